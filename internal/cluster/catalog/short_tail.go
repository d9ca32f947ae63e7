package catalog

import (
	"cmp"
	"context"
	"slices"
)

// Every query decodes a record's tail, and extents with bounds make that slow. So once the tail
// of a table that ages has over longTail extents, all but the newest shortTail go to pages.
const (
	longTail  = 48
	shortTail = 16
)

// shortenTail fills up the last page before it adds others, so that pages do not get small and many.
func (c *Catalog) shortenTail(ctx context.Context, r *record) error {
	if !r.Ages() || len(r.Tail) <= longTail {
		return nil
	}
	var last []Extent
	if n := len(r.Pages); n > 0 {
		p, err := c.readPage(ctx, r.Pages[n-1])
		if err != nil {
			return err
		}
		if len(p.Extents) < pageExtents {
			last, r.Pages = p.Extents, slices.Clip(r.Pages[:n-1])
		}
	}
	r.Tail = slices.Concat(last, r.Tail)
	slices.SortStableFunc(r.Tail, func(a, b Extent) int { return cmp.Compare(a.Commit, b.Commit) })
	for len(r.Tail) > shortTail {
		if err := c.pageFirst(ctx, r, fitPage(r.Tail[:len(r.Tail)-shortTail])); err != nil {
			return err
		}
	}
	return nil
}

// pageFirst moves the first n extents of a record's tail to a new page.
func (c *Catalog) pageFirst(ctx context.Context, r *record, n int) error {
	id, err := c.writePage(ctx, r, page{Extents: r.Tail[:n]})
	if err == nil {
		r.Pages, r.Tail = append(r.Pages, id), r.Tail[n:]
	}
	return err
}
