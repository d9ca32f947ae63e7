package store

import (
	"context"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/scand-db/scand/layout"
)

const (
	// footerShare is the part of the process's memory that cached footers may take.
	footerShare = 16
	// maxFooterBytes holds the footers of 4,000 full extents of 16 columns.
	maxFooterBytes = 256 << 20
	// minFooterBytes holds those of a small table.
	minFooterBytes = 1 << 20
	// blockBytes is about what a decoded footer takes for each block.
	blockBytes = 256
)

func footerCacheLimit(memory int64) int64 {
	if memory == 0 {
		return maxFooterBytes
	}
	return min(max(minFooterBytes, memory/footerShare), maxFooterBytes)
}

// FooterBytes returns the memory that cached footers take.
func (s *Store) FooterBytes() int64 { return s.footers.bytes.Load() }

// cached is a footer, with the size of its file.
type cached struct {
	*layout.Footer
	size int64
}

func (f cached) footprint() int64 {
	return int64((len(f.Columns)*len(f.SetRows)+f.PartCount())*blockBytes + len(f.Summaries)*int(unsafe.Sizeof(layout.Summary{})))
}

// footerCache holds footers by path. When it is full it forgets any at random,
// which suits scans that go round more extents than fit.
type footerCache struct {
	limit int64
	bytes atomic.Int64

	mu      sync.Mutex
	footers map[string]cached
	reading map[string]chan struct{} // each is closed when the read has ended
}

// await returns a footer, if need be once another caller has read it. Without one, the caller
// is to read it, and must then call done.
func (c *footerCache) await(ctx context.Context, path string) (_ cached, done func()) {
	c.mu.Lock()
	known, underWay := c.footers[path], c.reading[path]
	if known.Footer == nil && underWay == nil {
		defer c.mu.Unlock()
		return cached{}, c.beginRead(path)
	}
	c.mu.Unlock()
	if known.Footer != nil {
		return known, nil
	}
	select {
	case <-underWay:
	case <-ctx.Done():
	}
	return c.get(path), func() {}
}

// beginRead needs c.mu.
func (c *footerCache) beginRead(path string) (done func()) {
	if c.reading == nil {
		c.reading = map[string]chan struct{}{}
	}
	ended := make(chan struct{})
	c.reading[path] = ended
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.reading, path)
		close(ended)
	}
}

func (c *footerCache) get(path string) cached {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.footers[path]
}

func (c *footerCache) put(path string, f cached) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.footers == nil {
		c.footers = map[string]cached{}
	}
	c.forget(path)
	c.footers[path] = f
	c.bytes.Add(f.footprint())
	for other := range c.footers {
		if c.bytes.Load() <= c.limit {
			break
		}
		c.forget(other)
	}
}

func (c *footerCache) drop(path string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.forget(path)
}

func (c *footerCache) forget(path string) {
	if f := c.footers[path]; f.Footer != nil {
		c.bytes.Add(-f.footprint())
		delete(c.footers, path)
	}
}
