package store

import (
	"sync"

	"github.com/scand-db/scand/layout"
)

// maxCachedBlocks bounds the cache at about 50 MB: the footers of 1,000 full
// extents of 16 columns.
const maxCachedBlocks = 1 << 18

// footerCache holds footers by path. When it is full it forgets any at random,
// which suits scans that go round more extents than fit.
type footerCache struct {
	mu      sync.Mutex
	footers map[string]*layout.Footer
	blocks  int
}

func (c *footerCache) get(path string) *layout.Footer {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.footers[path]
}

func (c *footerCache) put(path string, f *layout.Footer) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.footers == nil {
		c.footers = map[string]*layout.Footer{}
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
	if f := c.footers[path]; f != nil {
		c.blocks -= len(f.Columns) * len(f.SetRows)
		delete(c.footers, path)
	}
}
