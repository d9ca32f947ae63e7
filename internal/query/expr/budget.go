package expr

import (
	"context"
	"errors"

	"github.com/dustin/go-humanize"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/sched"
)

// This file bounds the memory of an evaluation, and the time between its pauses. An
// evaluation that passes a bound is interrupted, and starts again on fewer rows.

const (
	// pieceText bounds the text that is built for several rows, and that of their results.
	pieceText = 4 << 20
	// pieceReading bounds the text that one operator reads for several rows. They may all
	// share one long value, so their memory says nothing of it.
	pieceReading = 16 << 20
	// pieceValues bounds the rows of a piece times the nodes of the program.
	pieceValues = 2 << 20
	// memoBytes is for all the memos of a program.
	memoBytes = 32 << 20
	// One row may build text up to half of the pool, within these bounds. The least lets
	// a function take the longest value from another.
	minRowText = 40 << 20
	maxRowText = 1 << 30

	// growAfter is how many pieces must fit before one twice as large is tried.
	growAfter = 64
	// pauseEvery is in bytes read or steps of a pattern, and is a few milliseconds at most.
	pauseEvery = 1 << 18
)

var errManyRows = errors.New("the rows are too many to be computed at once")

// interruption unwinds an evaluation, as a panic that attempt recovers. The loops over
// rows therefore have no error to check.
type interruption struct{ cause error }

// budget is what a program holds and has done.
type budget struct {
	ctx     context.Context
	workers *sched.Workers
	held    memory.Holding
	limit   int64 // of held, while there are other rows to fall back on
	rowText int64 // of held, when there are not
	work    int   // since the last pause
}

func newBudget(ctx context.Context, limit int64) *budget {
	scratch := memory.ScratchOf(ctx)
	return &budget{
		ctx: ctx, workers: sched.WorkersOf(ctx), held: scratch.NewHolding(),
		limit: limit, rowText: min(max(scratch.Limit()/2, minRowText), maxRowText),
	}
}

// spend counts work that is about to be done. Now and then it lets other statements
// compute, and ends the evaluation if this one has been cancelled.
func (b *budget) spend(work int) {
	b.work += work
	if b.work > pauseEvery {
		b.pause()
	}
}

func (b *budget) pause() {
	b.work = 0
	if err := b.workers.Yield(b.ctx); err != nil {
		panic(interruption{err})
	}
}

// hold reserves more memory.
func (p *Program) hold(bytes int64) {
	b := p.budget
	b.spend(int(bytes))
	switch size := b.held.Size() + bytes; {
	case size <= b.limit && b.held.TryKeep(bytes):
	case p.divisible:
		panic(interruption{errManyRows})
	case size > b.rowText:
		panic(interruption{errkind.Query.Errorf("out of memory: the text that is computed for one row takes more than %s; the limit is half of --memory, from %s to %s",
			humanize.IBytes(uint64(b.rowText)), humanize.IBytes(minRowText), humanize.IBytes(maxRowText))})
	default:
		if err := b.workers.Blocking(func() error { return b.held.Borrow(b.ctx, bytes) }); err != nil {
			panic(interruption{err})
		}
	}
}

// holdText lets the buffer of a node's text have so many bytes.
func (n *node) holdText(bytes int) {
	if bytes > n.heldText {
		n.program.hold(int64(bytes - n.heldText))
		n.heldText = bytes
	}
}

// spendOnArguments precedes an operator whose arguments have been evaluated.
func (n *node) spendOnArguments() {
	text := 0
	if n.Op != IsNull && n.Op != IsNotNull {
		text = textSize(n.args)
	}
	if text > pieceReading && n.program.divisible {
		panic(interruption{errManyRows})
	}
	n.program.budget.spend(n.rows() + text)
}

// textSize returns about the bytes of text that evaluated nodes have, counted for each row.
func textSize(nodes []*node) (size int) {
	for _, n := range nodes {
		switch {
		case !n.Type.IsBytes():
		case n.Op == Const:
			size += n.rows() * len(n.Value.Text)
		case n.value.Dict != nil:
			size += n.codedSize()
		default:
			size += flatSize(n.value.Spans)
		}
	}
	return size
}

func flatSize(spans []vector.Span) (size int) {
	for ; len(spans) >= 8; spans = spans[8:] {
		size += spans[0].Len() + spans[1].Len() + spans[2].Len() + spans[3].Len() + spans[4].Len() + spans[5].Len() + spans[6].Len() + spans[7].Len()
	}
	for _, span := range spans {
		size += span.Len()
	}
	return size
}

// codedSize looks at no row if all entries are short, and then errs upwards.
func (n *node) codedSize() (size int) {
	const shortText, entriesPerRow = 256, 64
	dict, codes := n.value.Dict, n.value.Ints
	spans := dict.Values.Spans
	if n.measured != dict.ID && len(spans) <= entriesPerRow*len(codes) {
		n.measured, n.longest = dict.ID, 0
		for _, span := range spans {
			n.longest = max(n.longest, span.Len())
		}
	}
	if n.measured == dict.ID && n.longest <= shortText {
		return n.longest * len(codes)
	}
	for _, code := range codes {
		size += spans[code].Len()
	}
	return size
}

// attempt evaluates over in, unless that is interrupted.
func (p *Program) attempt(in *vector.Batch, divisible bool, evaluate func() error) (err error) {
	byRows := p.byRows
	defer func() {
		switch r := recover().(type) {
		case nil:
		case interruption:
			p.byRows, err = byRows, r.cause
		default:
			panic(r)
		}
	}()
	p.in, p.divisible = in, divisible
	p.round++
	return evaluate()
}

// inPieces evaluates over as many rows of in at a time as the budget allows, and calls use
// after each piece. Both are told the piece's first row.
func (p *Program) inPieces(in *vector.Batch, evaluate, use func(from int) error) error {
	for from := 0; ; {
		rows := min(p.pieceRows, in.Rows-from)
		err := p.attempt(p.slice(in, from, from+rows), rows > 1, func() error { return evaluate(from) })
		if errors.Is(err, errManyRows) {
			p.dropBuffers()
			p.pieceRows, p.fitted = max(1, rows/4), 0
			continue
		}
		if err == nil {
			err = use(from)
		}
		p.afterPiece()
		from += rows
		if err != nil || from == in.Rows {
			return err
		}
	}
}

func (p *Program) afterPiece() {
	p.fitted++
	switch {
	case p.budget.held.HasBorrowed():
		p.dropBuffers()
		p.fitted = 0
	case p.fitted == growAfter:
		p.pieceRows, p.fitted = min(2*p.pieceRows, p.mostRows()), 0
	}
}

func (p *Program) mostRows() int { return pieceValues / max(1, len(p.nodes)) }

// slice returns some rows of the columns that p reads. The others may have any length.
func (p *Program) slice(in *vector.Batch, from, to int) *vector.Batch {
	if to-from == in.Rows {
		return in
	}
	p.piece.Rows, p.piece.Columns = to-from, vector.Sized(p.piece.Columns, len(in.Columns))
	for _, n := range p.nodes {
		if n.Op == Column {
			n.out = in.Columns[n.Column].Slice(from, to)
			p.piece.Columns[n.Column] = &n.out
		}
	}
	return &p.piece
}

func (p *Program) dropBuffers() {
	for _, n := range p.nodes {
		n.out, n.value, n.heldText = vector.Vector{}, nil, 0
	}
	p.budget.held.Release()
}

// Release frees the program's memory, and lets go of its last input. The program can be
// used again. One that is not released keeps a few megabytes until its statement ends.
func (p *Program) Release() {
	p.dropBuffers()
	for _, n := range p.nodes {
		n.memo = nil
	}
	if p.memos != nil {
		p.memos.held.Release()
	}
}
