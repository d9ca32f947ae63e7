package ioengine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/ncw/directio"

	"github.com/scand-db/scand/internal/sys/slab"
)

const (
	// alignment is what direct I/O asks of offsets, lengths and addresses.
	alignment = directio.BlockSize
	// maxGap is the longest stretch of unwanted bytes that is read to join two
	// ranges. A request costs about as much as transferring this many.
	maxGap = 16 << 10
	// maxPiece is the largest single request, so that one long range still keeps
	// several in flight.
	maxPiece = 1 << 20
)

func alignUp(n int64) int64 { return (n + alignment - 1) &^ (alignment - 1) }

// Range is a stretch of a file's bytes.
type Range struct{ Offset, Length int64 }

// Read is some ranges of a file, on their way into one pooled buffer.
type Read struct {
	ctx     context.Context
	file    *File
	buffer  slab.Buffer
	ranges  [][]byte
	fetched int64
	done    func(*Read)

	mu      sync.Mutex
	pending int
	err     error
}

// run is an aligned stretch of the file that covers one or more ranges.
type run struct{ from, to, at int64 } // at is its place in the buffer

// piece is one request to the device.
type piece struct {
	read   *Read
	offset int64
	into   []byte
}

// Start queues the reading of ranges, which may come in any order and overlap.
// Neighbours are merged into larger requests. done is called once, on any
// goroutine, when no request is in flight any more, and must not block.
func (f *File) Start(ctx context.Context, ranges []Range, done func(*Read)) {
	r := &Read{ctx: ctx, file: f, done: done, pending: 1}
	for _, x := range ranges {
		if x.Offset < 0 || x.Length < 0 || x.Length > f.size-x.Offset {
			r.finish(fmt.Errorf("%s has %d bytes, too few to read %d at %d", f.Name(), f.size, x.Length, x.Offset))
			return
		}
	}
	runs, places := coalesce(ranges)
	for _, x := range runs {
		r.fetched += x.to - x.from
	}
	var err error
	if r.buffer, err = slab.Take(int(r.fetched)); err != nil {
		r.finish(err)
		return
	}
	r.ranges = make([][]byte, len(ranges))
	for i, x := range ranges {
		r.ranges[i] = slices.Clip(r.buffer.Bytes[places[i] : places[i]+x.Length])
	}
	for _, x := range runs {
		r.enqueue(x)
	}
	r.finish(nil)
}

// Fetch is Start for a caller that has nothing to do meanwhile.
func (f *File) Fetch(ctx context.Context, ranges ...Range) (*Read, error) {
	done := make(chan *Read, 1)
	f.Start(ctx, ranges, func(r *Read) { done <- r })
	r := <-done
	if r.err != nil {
		r.Release()
		return nil, r.err
	}
	return r, nil
}

// coalesce covers ranges with runs, and says where each range falls in the buffer.
func coalesce(ranges []Range) (runs []run, places []int64) {
	order := make([]int, len(ranges))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(ranges[a].Offset, ranges[b].Offset) })
	places = make([]int64, len(ranges))
	for _, i := range order {
		x := ranges[i]
		from, to := x.Offset&^(alignment-1), alignUp(x.Offset+x.Length)
		if len(runs) == 0 {
			runs = append(runs, run{from: from, to: to})
		} else if last := runs[len(runs)-1]; from > last.to+maxGap {
			runs = append(runs, run{from: from, to: to, at: last.at + last.to - last.from})
		}
		last := &runs[len(runs)-1]
		last.to = max(last.to, to)
		places[i] = last.at + x.Offset - last.from
	}
	return runs, places
}

func (r *Read) enqueue(x run) {
	for offset := x.from; offset < x.to; offset += maxPiece {
		r.mu.Lock()
		r.pending++
		r.mu.Unlock()
		into := r.buffer.Bytes[x.at+offset-x.from:][:min(maxPiece, x.to-offset)]
		r.file.disk.queue <- piece{read: r, offset: offset, into: into}
	}
}

func (p piece) run() { p.read.finish(p.transfer()) }

func (p piece) transfer() error {
	ctx, f := p.read.ctx, p.read.file
	if err := ctx.Err(); err != nil {
		return err
	}
	if f.disk.limiter != nil {
		if err := f.disk.limiter.WaitN(ctx, len(p.into)); err != nil {
			return err
		}
	}
	// The request for a file's tail is rounded up, and so comes back short.
	n, err := f.file.ReadAt(p.into, p.offset)
	if int64(n) >= min(int64(len(p.into)), f.size-p.offset) {
		return nil
	}
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("%s has shrunk while it was open", f.Name())
	}
	return err
}

func (r *Read) finish(err error) {
	r.mu.Lock()
	r.err = cmp.Or(r.err, err)
	r.pending--
	last := r.pending == 0
	r.mu.Unlock()
	if last {
		r.done(r)
	}
}

// Err returns the first error of a finished read.
func (r *Read) Err() error { return r.err }

// Bytes returns the i-th range of a read that has succeeded, valid until Release.
func (r *Read) Bytes(i int) []byte { return r.ranges[i] }

// Fetched returns the bytes asked of the device, with alignment and gaps.
func (r *Read) Fetched() int64 { return r.fetched }

// Release gives a finished read's buffer back, whether it succeeded or not. The buffer
// lies outside Go's heap, so nothing else frees it.
func (r *Read) Release() {
	slab.Give(r.buffer)
	r.buffer, r.ranges = slab.Buffer{}, nil
}
