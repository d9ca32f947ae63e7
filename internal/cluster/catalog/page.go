package catalog

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/cluster/msgpack"
)

const (
	// pageExtents is the most extents in a page or in a record's tail. At 100,000
	// extents a record then has some 400 page IDs, and stays under 40 KB.
	pageExtents = 256
	// tailMarks is the most bytes of marks in a record, which every statement reads. A page,
	// which is cached, has up to MaxExtentMarks.
	tailMarks = 4 << 10
	// maxCachedPages bounds the cache at about a million extents, and maxCachedMarks bounds their marks.
	maxCachedPages = 4096
	maxCachedMarks = 4 * MaxTableMarks
	// ownerHeader, on a page's message, has the key of the record that it was written for.
	ownerHeader = "Scand-Record"
)

// page is a list of extents, or of requests, that never changes. It is written before the record
// that refers to it, and removed after the one that no longer does.
type page struct {
	Format   int            `msgpack:"format"`
	Extents  []Extent       `msgpack:"extents"`
	Requests requestDigests `msgpack:"requests,omitempty"`

	markBytes int // of a page in the cache
}

// readPage fails with errRevision if the page is gone: the record has moved on.
func (c *Catalog) readPage(ctx context.Context, id string) (*page, error) {
	c.mu.Lock()
	p := c.pages[id]
	c.mu.Unlock()
	if p != nil {
		return p, nil
	}
	p, err := c.fetchPage(ctx, id)
	if err != nil {
		return nil, err
	}
	c.cachePage(id, p)
	return p, nil
}

func (c *Catalog) cachePage(id string, p *page) {
	p.markBytes = MarkBytes(p.Extents)
	c.mu.Lock()
	defer c.mu.Unlock()
	marks := p.markBytes
	for _, cached := range c.pages {
		marks += cached.markBytes
	}
	// Forgetting any at random suits readers that go round more pages than fit.
	for other, cached := range c.pages {
		if len(c.pages) < maxCachedPages && marks <= maxCachedMarks {
			break
		}
		marks -= cached.markBytes
		delete(c.pages, other)
	}
	c.pages[id] = p
}

func (c *Catalog) fetchPage(ctx context.Context, id string) (*page, error) {
	key, err := pageKey(id)
	if err != nil {
		return nil, err
	}
	p := &page{}
	revision, err := get(ctx, c, key, p)
	if err == nil && revision == 0 {
		return nil, errRevision
	}
	return p, err
}

func (c *Catalog) writePage(ctx context.Context, r *record, p page) (id string, _ error) {
	id, p.Format = newID(), formatOf(p.Extents)
	if len(p.Requests) > 0 {
		p.Format = designFormat
	}
	data, err := msgpack.Marshal(&p)
	if err != nil {
		return "", err
	}
	m := &nats.Msg{Subject: subjectPrefix + "page." + id, Data: data, Header: nats.Header{ownerHeader: {folderKey(r.Folder)}}}
	_, err = c.publish(ctx, m)
	return id, err
}

func (r *record) pageIDs() []string { return slices.Concat(r.Pages, r.RequestPages) }

// explainMissingPage returns errRevision if the record has indeed moved on.
func (c *Catalog) explainMissingPage(ctx context.Context, key string, revision uint64) error {
	var r record
	if now, err := get(ctx, c, key, &r); err != nil || now != revision {
		return cmp.Or(err, errRevision)
	}
	return damaged("it has lost a page of the extents of table %q", r.Name)
}

// checkpoint moves extents from a long tail into pages.
func (c *Catalog) checkpoint(ctx context.Context, r *record) error {
	if err := c.shortenTail(ctx, r); err != nil {
		return err
	}
	for len(r.Tail) > pageExtents || MarkBytes(r.Tail) > tailMarks {
		if err := c.pageFirst(ctx, r, fitPage(r.Tail)); err != nil {
			return err
		}
	}
	return nil
}

// fitPage returns how many of the first extents fill a page.
func fitPage(extents []Extent) int {
	n, marks := 1, len(extents[0].Marks)
	for n < min(len(extents), pageExtents) && marks+len(extents[n].Marks) <= MaxExtentMarks {
		marks += len(extents[n].Marks)
		n++
	}
	return n
}

// unpage gives a record a tail of its own, which has the extents of each page with any that is to change.
func (c *Catalog) unpage(ctx context.Context, r *record, changes func(Extent) bool) error {
	var kept []string
	tail := slices.Clone(r.Tail)
	for _, id := range r.Pages {
		p, err := c.readPage(ctx, id)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(p.Extents, changes) {
			tail = append(tail, p.Extents...)
		} else {
			kept = append(kept, id)
		}
	}
	r.Pages, r.Tail = kept, tail
	return nil
}

// remove takes extents out of a record and returns them.
func (c *Catalog) remove(ctx context.Context, r *record, toRemove func(Extent) bool) (removed []Extent, _ error) {
	if err := c.unpage(ctx, r, toRemove); err != nil {
		return nil, err
	}
	removed = slices.DeleteFunc(slices.Clone(r.Tail), func(e Extent) bool { return !toRemove(e) })
	r.Tail = slices.DeleteFunc(r.Tail, toRemove)
	return removed, nil
}

// dropPages removes the pages that are not kept. What it fails to is left to SweepPages.
func (c *Catalog) dropPages(ctx context.Context, pages, kept []string) {
	ctx, cancel := context.WithTimeout(ctx, c.timeout/2)
	defer cancel()
	for _, id := range pages {
		if !slices.Contains(kept, id) && c.purgePage(ctx, id) != nil {
			return
		}
	}
}

func (c *Catalog) purgePage(ctx context.Context, id string) error {
	key, err := pageKey(id)
	if err != nil {
		return err
	}
	return c.purge(ctx, key)
}

func (c *Catalog) purge(ctx context.Context, key string) error {
	return c.retry(ctx, func(ctx context.Context) error {
		return c.stream.Purge(ctx, jetstream.WithPurgeSubject(subjectPrefix+key))
	})
}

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
