package store

import (
	"sync"

	"github.com/scand-db/scand/layout"
)

// maxCachedBlocks bounds the cache at about 50 MB: the footers of 1,000 full
// extents of 16 columns.
const maxCachedBlocks = 1 << 18

// cached is a footer, with the size of its file.
type cached struct {
	*layout.Footer
	size int64
}

// footerCache holds footers by path. When it is full it forgets any at random,
// which suits scans that go round more extents than fit.
type footerCache struct {
	mu      sync.Mutex
	footers map[string]cached
	blocks  int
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
	c.footers[path], c.blocks = f, c.blocks+len(f.Columns)*len(f.SetRows)
	for other := range c.footers {
		if c.blocks <= maxCachedBlocks {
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
		c.blocks -= len(f.Columns) * len(f.SetRows)
		delete(c.footers, path)
	}
}
