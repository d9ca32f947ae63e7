package catalog

import (
	"context"
	"regexp"
	"slices"
	"strings"
)

var recordKey = regexp.MustCompile(`^table\.[0-9a-f]{32}$`)

// SweepPages removes the pages that writers have left behind by dying in a commit.
func (c *Catalog) SweepPages(ctx context.Context) error {
	pages, err := c.keys(ctx, "page")
	if err != nil || len(pages) == 0 {
		return err
	}
	tables, err := c.keys(ctx, "table")
	if err != nil {
		return err
	}
	used := map[string]bool{}
	for _, key := range tables {
		var r record
		if _, err := get(ctx, c, key, &r); err != nil {
			return err
		}
		for _, id := range r.pageIDs() {
			used[id] = true
		}
	}
	for _, key := range pages {
		if id := strings.TrimPrefix(key, "page."); !used[id] {
			if err := c.dropIfOrphan(ctx, id); err != nil {
				return err
			}
		}
	}
	return nil
}

// dropIfOrphan rests on this: the write that would list a page expects a record that
// is older than the page. Once the record is newer, that write has happened or never can.
func (c *Catalog) dropIfOrphan(ctx context.Context, id string) error {
	m, err := c.fetch(ctx, "page."+id)
	if err != nil {
		return err
	}
	owner := m.Header.Get(ownerHeader)
	if !recordKey.MatchString(owner) {
		return nil
	}
	var r record
	revision, err := get(ctx, c, owner, &r)
	if err != nil || revision < m.Sequence || slices.Contains(r.pageIDs(), id) {
		return err
	}
	return c.purgePage(ctx, id)
}
