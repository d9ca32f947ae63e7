// Package memory is the one budget of a process. A consumer reserves bytes before it
// allocates them. The package only counts: it allocates nothing itself.
//
// There are two kinds of request. An optional one, [Reservation.TryResize], is for what
// could go to disk instead, and leaves an eighth of the pool to the others. A required one,
// [Reservation.Resize] or [Reservation.Wait], fails or waits. Required requests can always
// have a quarter of the pool between them, so that rows which a statement keeps cannot
// shut out the same statement's scan or writer.
package memory

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/dustin/go-humanize"

	"github.com/scand-db/scand/internal/sys/errkind"
)

const (
	headroomShare   = 8
	guaranteedShare = 4
)

// Pool is the bytes that a process may hold. It is safe for concurrent use.
type Pool struct {
	limit   int64
	setting string // that sets the limit, for errors
	whole   *Pool  // that this is a part of, or nil
	// overdraft is held by the one Scratch of the process that may pass the limit.
	overdraft  chan struct{}
	overdrafts *atomic.Int64 // how often it has been taken

	mu       sync.Mutex
	used     int64
	required int64 // the part of used that required requests have
	peak     int64
	waiting  []*request
	caches   []func() int64
}

// request is a call of Wait that has not been granted.
type request struct {
	of      *Reservation
	size    int64
	granted chan struct{}
}

// NewPool returns a pool of so many bytes.
func NewPool(limit int64) *Pool {
	return &Pool{limit: limit, setting: "--memory", overdraft: make(chan struct{}, 1), overdrafts: new(atomic.Int64)}
}

// Part returns a pool with a lower limit, whose reservations must fit in p as well. Errors
// name the setting that the limit comes from.
func (p *Pool) Part(limit int64, setting string) *Pool {
	return &Pool{limit: limit, setting: setting, whole: p, overdraft: p.overdraft, overdrafts: p.overdrafts}
}

// Limit returns the size of the pool.
func (p *Pool) Limit() int64 { return p.limit }

// Used returns the bytes that are reserved now, and the most that ever were.
func (p *Pool) Used() (now, peak int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.used, p.peak
}

// AddCache counts a cache, whose size must be safe to ask for at any time. A cache keeps
// itself to a small share of the pool. It leaves optional requests less room, but never
// holds up a required one, since nothing would make it shrink.
func (p *Pool) AddCache(size func() int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.caches = append(p.caches, size)
}

// Cached returns the bytes in caches, which Used leaves out.
func (p *Pool) Cached() int64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.cached()
}

func (p *Pool) cached() (total int64) {
	for _, size := range p.caches {
		total += size()
	}
	return total
}

// Contended reports whether a request is waiting. Whoever can spill should then do so.
func (p *Pool) Contended() bool {
	if p.whole != nil && p.whole.Contended() {
		return true
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.waiting) > 0
}

// Reservation is what one consumer holds. It is safe for concurrent use.
type Reservation struct {
	pool     *Pool
	consumer string
	outer    *Reservation // of the same size in the whole, if the pool is a part

	// Guarded by pool.mu.
	size       int64
	isRequired bool
}

// Reserve returns an empty reservation, which the caller must release. The consumer is
// named in errors, as in "a join" or "a Parquet page".
func (p *Pool) Reserve(consumer string) *Reservation {
	r := &Reservation{pool: p, consumer: consumer}
	if p.whole != nil {
		r.outer = p.whole.Reserve(consumer)
	}
	return r
}

// Size returns the bytes that r holds.
func (r *Reservation) Size() int64 {
	r.pool.mu.Lock()
	defer r.pool.mu.Unlock()
	return r.size
}

// Room returns the greatest size that TryResize would grant now.
func (r *Reservation) Room() int64 {
	r.pool.mu.Lock()
	defer r.pool.mu.Unlock()
	if r.outer != nil {
		return min(r.room(), r.outer.Room())
	}
	return r.room()
}

func (r *Reservation) room() int64 {
	p := r.pool
	room := max(0, p.limit-p.limit/headroomShare-p.cached()-(p.used-r.size))
	if len(p.waiting) > 0 {
		return min(room, p.limit/headroomShare)
	}
	return room
}

// TryResize sets the size, unless the pool is short. The consumer should then spill. It can
// be refused the size that it has, since others may have come to need the memory.
func (r *Reservation) TryResize(size int64) bool {
	r.pool.mu.Lock()
	defer r.pool.mu.Unlock()
	if size > r.room() || r.outer != nil && !r.outer.TryResize(size) {
		return false
	}
	r.set(size, false)
	r.pool.grantWaiting()
	return true
}

// Force sets the size whatever the pool has left. It is for shrinking, and for the small
// minimum without which a consumer cannot go on.
func (r *Reservation) Force(size int64) {
	r.pool.mu.Lock()
	defer r.pool.mu.Unlock()
	if r.outer != nil {
		r.outer.Force(size)
	}
	r.set(size, r.isRequired)
	r.pool.grantWaiting()
}

// Release gives everything back. The reservation can be used again.
func (r *Reservation) Release() { r.Force(0) }

// Resize sets the size, or returns an error that names the consumer.
func (r *Reservation) Resize(size int64) error {
	r.pool.mu.Lock()
	defer r.pool.mu.Unlock()
	if !r.fits(size) {
		return r.refusal(size)
	}
	if r.outer != nil {
		if err := r.outer.Resize(size); err != nil {
			return err
		}
	}
	r.set(size, true)
	r.pool.grantWaiting()
	return nil
}

// Wait is Resize, but waits in line until others have given enough back. It fails at once
// if the whole pool is too small. A caller that holds other memory must be sure that those
// ahead of it do not wait for that.
func (r *Reservation) Wait(ctx context.Context, size int64) error {
	if err := r.wait(ctx, size); err != nil || r.outer == nil {
		return err
	}
	err := r.outer.Wait(ctx, size)
	if err != nil {
		r.Force(r.outer.Size())
	}
	return err
}

func (r *Reservation) wait(ctx context.Context, size int64) error {
	w, err := r.enqueue(size)
	if w == nil {
		return err
	}
	select {
	case <-w.granted:
		return nil
	case <-ctx.Done():
	}
	p := r.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	p.waiting = slices.DeleteFunc(p.waiting, func(other *request) bool { return other == w })
	p.grantWaiting()
	return context.Cause(ctx)
}

// enqueue returns no request if there is no need to wait, or no point.
func (r *Reservation) enqueue(size int64) (*request, error) {
	p := r.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case size > p.limit:
		return nil, r.refusal(size)
	case size <= r.size || len(p.waiting) == 0 && r.fits(size):
		r.set(size, true)
		p.grantWaiting()
		return nil, nil
	}
	w := &request{of: r, size: size, granted: make(chan struct{})}
	p.waiting = append(p.waiting, w)
	return w, nil
}

// The functions below need pool.mu.

func (r *Reservation) fits(size int64) bool {
	p := r.pool
	required := p.required + size
	if r.isRequired {
		required -= r.size
	}
	return size <= r.size || p.used-r.size+size <= p.limit || required <= p.limit/guaranteedShare
}

func (r *Reservation) set(size int64, required bool) {
	p := r.pool
	if r.isRequired {
		p.required -= r.size
	}
	if required {
		p.required += size
	}
	p.used += size - r.size
	p.peak = max(p.peak, p.used)
	r.size, r.isRequired = size, required
}

func (p *Pool) grantWaiting() {
	for len(p.waiting) > 0 && p.waiting[0].of.fits(p.waiting[0].size) {
		w := p.waiting[0]
		p.waiting = p.waiting[1:]
		w.of.set(w.size, true)
		close(w.granted)
	}
}

func (r *Reservation) refusal(size int64) error {
	p := r.pool
	wanted, limit := humanize.IBytes(uint64(size)), humanize.IBytes(uint64(p.limit))
	if size > p.limit {
		return errkind.Query.Errorf("out of memory: %s needs %s, and %s is %s", r.consumer, wanted, p.setting, limit)
	}
	left := humanize.IBytes(uint64(max(0, p.limit-p.used+r.size)))
	return errkind.Busy.Errorf("out of memory: %s needs %s, and other work leaves %s of %s; try again, or raise %s", r.consumer, wanted, left, limit, p.setting)
}
