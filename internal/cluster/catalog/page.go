package catalog

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync/atomic"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/cluster/msgpack"
)

const (
	// maxCachedBytes holds the inner pages of four million extents, and a fiftieth of their leaves.
	maxCachedBytes = 96 << 20
	// About what these take in memory, without their text and their marks.
	pageBytes     = 256
	extentBytes   = 256
	boundsBytes   = 112
	manifestBytes = 384
	// pagesAtOnce is how many one reader or writer has on their way.
	pagesAtOnce = 16
	// ownerHeader, on a page's message, has the key of the record that it was written for.
	ownerHeader = "Scand-Record"
)

// page is a list of extents, of manifests or of requests, that never changes. It is written before
// the record that leads to it, and removed after the one that no longer does.
type page struct {
	Format   int            `msgpack:"format"`
	Extents  []Extent       `msgpack:"extents"` // in order, once it is decoded
	Requests requestDigests `msgpack:"requests,omitempty"`
	Packed   []byte         `msgpack:"packed,omitempty"` // stands for Extents until it is decoded
	Children []manifest     `msgpack:"children,omitempty"`

	digested atomic.Pointer[leafDigest]
}

func (p *page) entries() int { return len(p.Extents) + len(p.Children) }

// size returns about how much memory p takes.
func (p *page) size() int64 {
	size := int64(pageBytes + len(p.Requests))
	for i := range p.Extents {
		size += p.Extents[i].size()
	}
	for i := range p.Children {
		size += manifestBytes + p.Children[i].size()
	}
	return size
}

func (e *Extent) size() int64 { return extentBytes + int64(len(e.Marks)) + e.Contents.size() }

func (c *Contents) size() (size int64) {
	if c.Partition != nil {
		size = int64(boundsBytes/2 + len(c.Partition.Text))
	}
	for i := range c.Bounds {
		size += int64(boundsBytes + len(c.Bounds[i].Min.Text) + len(c.Bounds[i].Max.Text))
	}
	return size
}

func decodePage(id string, data []byte) (*page, error) {
	p := &page{}
	_, err := decode(&jetstream.RawStreamMsg{Subject: "page." + id, Sequence: 1, Data: data}, p)
	if err != nil {
		return nil, err
	}
	if len(p.Packed) > 0 {
		p.Extents, err = unpack(p.Packed)
		p.Packed = nil
	}
	if slices.ContainsFunc(p.Extents, Extent.isNowhere) {
		err = errors.New("it names no node for an extent")
	}
	if err != nil {
		return nil, damaged("its entry page.%s cannot be read: %v", id, err)
	}
	p.Extents = inOrder(p.Extents)
	return p, nil
}

// Page returns a page of a record that WithCommitRecord has given, encoded.
func (c *Catalog) Page(ctx context.Context, id string) ([]byte, error) {
	key, err := pageKey(id)
	if err != nil {
		return nil, err
	}
	m, err := c.fetch(ctx, key)
	if err != nil {
		return nil, err
	}
	if m.Sequence == 0 {
		return nil, errRevision
	}
	return m.Data, nil
}

func (c *Catalog) cachePage(key string, p *page) {
	size := p.size()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.pages[key] != nil {
		return
	}
	c.cachedBytes += size
	// Forgetting any at random suits readers that go round more pages than fit.
	for other, cached := range c.pages {
		if c.cachedBytes <= maxCachedBytes {
			break
		}
		c.cachedBytes -= cached.size()
		delete(c.pages, other)
	}
	c.pages[key] = p
}

// pageReader gets pages. It fails with errRevision if one is gone: the record has moved on.
type pageReader struct {
	catalog *Catalog
	// node, unless empty, lets it leave out of a leaf the extents that have no copy there. It caches
	// only the rest, so that a node's upkeep reads each leaf of a large table once.
	node string
	// isPassing keeps the leaves of a walk over everything from pushing all else out of the cache.
	isPassing bool
	saved     Pages // unless nil, stands for JetStream
}

func (c *Catalog) reader() pageReader { return pageReader{catalog: c} }

func (c *Catalog) readPage(ctx context.Context, id string) (*page, error) {
	return c.reader().open(ctx, &manifest{ID: id})
}

func (p pageReader) cacheKey(m *manifest) string {
	if p.node == "" || m.Height > 0 {
		return m.ID
	}
	return m.ID + " " + p.node
}

// atHand returns nil if the page of m has to be fetched.
func (p pageReader) atHand(m *manifest) *page {
	if m.held != nil || p.saved != nil {
		return m.held
	}
	key := p.cacheKey(m)
	p.catalog.mu.Lock()
	defer p.catalog.mu.Unlock()
	return p.catalog.pages[key]
}

func (p pageReader) open(ctx context.Context, m *manifest) (*page, error) {
	if known := p.atHand(m); known != nil {
		return known, nil
	}
	fetched, err := p.fetch(ctx, m)
	if err != nil || p.saved != nil || p.isPassing && m.Height == 0 {
		return fetched, err
	}
	if p.node != "" && m.Height == 0 {
		fetched.Extents = slices.Clone(slices.DeleteFunc(fetched.Extents, func(e Extent) bool { return !slices.Contains(e.Nodes, p.node) }))
	}
	p.catalog.cachePage(p.cacheKey(m), fetched)
	return fetched, nil
}

func (p pageReader) fetch(ctx context.Context, m *manifest) (_ *page, err error) {
	data := p.saved[m.ID]
	if p.saved == nil {
		if data, err = p.catalog.Page(ctx, m.ID); err != nil {
			return nil, err
		}
	}
	fetched, err := decodePage(m.ID, data)
	if err != nil {
		return nil, err
	}
	return fetched, m.check(fetched)
}

// check keeps a damaged tree from giving a shorter answer, or leading in a circle. The pages of
// a flat record, and those of requests, have no tally to go by.
func (m *manifest) check(p *page) error {
	count, fits := int64(len(p.Extents)), m.Height == 0 || len(p.Extents) == 0 && len(p.Children) > 0
	for i := range p.Children {
		count += p.Children[i].Extents
		fits = fits && p.Children[i].Height == m.Height-1 && p.Children[i].Extents > 0 && m.Height > 0
	}
	if !fits || m.Extents > 0 && count != m.Extents {
		return damaged("its entry page.%s is not what its parent says", m.ID)
	}
	return nil
}

// openAll fetches several at once.
func (p pageReader) openAll(ctx context.Context, manifests []manifest) ([]*page, error) {
	pages := make([]*page, len(manifests))
	var reads errgroup.Group
	reads.SetLimit(pagesAtOnce)
	for i := range manifests {
		pages[i] = p.atHand(&manifests[i])
		if pages[i] == nil {
			reads.Go(func() (err error) {
				pages[i], err = p.open(ctx, &manifests[i])
				return err
			})
		}
	}
	return pages, reads.Wait()
}

func (c *Catalog) writeRequests(ctx context.Context, r *record, requests requestDigests) (id string, _ error) {
	id = newID()
	return id, c.publishPage(ctx, r.Folder, id, &page{Format: designFormat, Requests: requests})
}

func (c *Catalog) publishPage(ctx context.Context, folder, id string, p *page) error {
	data, err := msgpack.Marshal(p)
	if err != nil {
		return err
	}
	return c.publishEncoded(ctx, folder, id, data)
}

func (c *Catalog) publishEncoded(ctx context.Context, folder, id string, data []byte) error {
	_, err := c.publish(ctx, &nats.Msg{Subject: subjectPrefix + "page." + id, Data: data, Header: nats.Header{ownerHeader: {folderKey(folder)}}})
	return err
}

// explainMissingPage returns errRevision if the record has indeed moved on.
func (c *Catalog) explainMissingPage(ctx context.Context, key string, revision uint64) error {
	var r record
	if now, err := get(ctx, c, key, &r); err != nil || now != revision {
		return cmp.Or(err, errRevision)
	}
	return lostPage(r.Name)
}

func lostPage(table string) error {
	return damaged("it has lost a page of the extents of table %q", table)
}
