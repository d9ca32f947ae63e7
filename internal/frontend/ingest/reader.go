package ingest

import (
	"errors"
	"io"
	"sync"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// Reader cuts the files of a load into chunks, one file after another. It is for one goroutine.
type Reader struct {
	pass    *pass
	sources []*source // those that are not done
	rejects *rejects
	chunks  int
}

// Chunk is some consecutive records of one file, not yet parsed.
type Chunk struct {
	chunk   chunk
	source  *source
	rejects *rejects
	number  int
}

// Budget is the memory of whoever takes the chunks.
type Budget interface {
	// ChunkBytes returns how large the next chunk may be.
	ChunkBytes() int
	// Shrink gives back what can be spared, since the pages of a Parquet file need it.
	Shrink()
}

// fixedBudget is a Budget that has nothing to give back.
type fixedBudget int

func (b fixedBudget) ChunkBytes() int { return int(b) }

func (fixedBudget) Shrink() {}

// SetBudget bounds the chunks to come.
func (r *Reader) SetBudget(b Budget) { r.pass.budget = b }

// Next returns the next 65,536 records, or io.EOF. There are fewer at the end of a
// file, past 16 MiB, and past the budget.
func (r *Reader) Next() (*Chunk, error) {
	for ; len(r.sources) > 0; r.sources = r.sources[1:] {
		c, err := r.pass.next(r.sources[0])
		if err == nil {
			r.chunks++
			return &Chunk{chunk: c, source: r.sources[0], rejects: r.rejects, number: r.chunks - 1}, nil
		}
		if !errors.Is(err, io.EOF) {
			return nil, err
		}
	}
	return nil, io.EOF
}

// Size returns the bytes that the records take now.
func (c *Chunk) Size() int { return c.chunk.size() }

// Fill parses the records into dst, an empty batch of the table's types. It is
// called once, on any goroutine. After an error dst must be reset.
func (c *Chunk) Fill(dst *vector.Batch) error {
	if c.rejects == nil {
		return c.chunk.fill(dst, c.source.rowError)
	}
	return c.rejects.gather(c.number, c.source, func(bad badRowFunc) error { return c.chunk.fill(dst, bad) })
}

// Progress is how far a pass over the files of a load has come. A load that has to
// infer types makes more than one, and each starts from zero.
type Progress struct {
	InferringTypes bool  // the pass only looks at the values
	Bytes, Total   int64 // of the files as they are stored
	Rows           int64
}

// pass is one reading of the files of a load.
type pass struct {
	*job
	budget  Budget
	buffers bufferPool
	file    file
	done    Progress // without the bytes of the open file
}

func (j *job) newPass(inferring bool) *pass {
	p := &pass{job: j, budget: fixedBudget(ampleBudget), done: Progress{InferringTypes: inferring}}
	for _, s := range j.sources {
		p.done.Total += s.size
	}
	return p
}

// limit is where a chunk ends. It has at least one record, however long.
type limit struct{ records, bytes int }

func (l limit) isReached(records, bytes int) bool { return records >= l.records || bytes >= l.bytes }

// limitFor returns that of the next chunk of a table of so many columns.
func (p *pass) limitFor(columns int) limit {
	bytes := p.budget.ChunkBytes()
	return limit{records: max(1, min(chunkRecords, bytes/valueBytes/max(columns, 1))), bytes: min(chunkBytes, bytes)}
}

// textLimit is limitFor CSV and JSON, where {} is a NULL for each field of a STRUCT.
func (p *pass) textLimit(columns []types.Column) limit {
	most, widest := p.limitFor(len(columns)), 0
	for _, c := range columns {
		widest = max(widest, widestStruct(c.Type))
	}
	most.bytes = max(1, most.bytes/max(1, widest/valueBytes))
	return most
}

func widestStruct(t types.Type) int {
	members := t.Members()
	widest := len(members)
	for _, m := range members {
		widest = max(widest, widestStruct(m.Type))
	}
	return widest
}

// next returns a chunk of s, or io.EOF, after which it can go on to another source.
func (p *pass) next(s *source) (chunk, error) {
	if p.file == nil {
		file, err := s.open(p)
		if err != nil {
			return nil, err
		}
		p.file = file
	}
	c, err := p.file.nextChunk()
	if err != nil {
		p.close()
		p.done.Bytes += s.size
		return nil, err
	}
	p.done.Rows += int64(c.rows())
	if p.options.Progress != nil {
		now := p.done
		now.Bytes += p.file.position()
		p.options.Progress(now)
	}
	return c, nil
}

// close closes the file that is being read. Chunks already cut stay valid.
func (p *pass) close() {
	if p.file != nil {
		_ = p.file.Close() // nothing was written
		p.file = nil
	}
}

// inOrder does the last steps of chunks in the order of the chunks, whichever is ready first.
type inOrder struct {
	mu      sync.Mutex
	next    int
	waiting map[int]func() error
	err     error // of the first step that failed, after which none is done
}

// do has step done, now or in a later call, once those of all lower numbers are.
func (o *inOrder) do(number int, step func() error) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.waiting == nil {
		o.waiting = map[int]func() error{}
	}
	o.waiting[number] = step
	for ; o.err == nil && o.waiting[o.next] != nil; o.next++ {
		o.err = o.waiting[o.next]()
		delete(o.waiting, o.next)
	}
	return o.err
}
