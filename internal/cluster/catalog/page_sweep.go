package catalog

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/cluster/msgpack"
)

// pageGrace is how long a tree's page outlasts its last record at least, for statements that have yet to open it.
const pageGrace = 30 * time.Second

// pageIDs lists the pages that their writer removes once it has replaced them: all but those of trees.
// The pages of a record that has just become a tree stay among them, lest they seem replaced.
func (r *record) pageIDs() []string { return slices.Concat(r.Pages, r.flatPages, r.RequestPages) }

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

// usage is the pages that a record leads to.
type usage struct {
	// revision is that of the record. It is zero if the record has moved on before its pages could be read.
	revision uint64
	isTree   bool
	pages    map[string]bool
}

// usageOf opens no leaf.
func (c *Catalog) usageOf(ctx context.Context, key string) (u usage, err error) {
	var r record
	if u.revision, err = get(ctx, c, key, &r); err != nil {
		return u, err
	}
	u.isTree, u.pages = r.isTree(), map[string]bool{}
	for _, id := range r.pageIDs() {
		u.pages[id] = true
	}
	for _, t := range r.Trees {
		if err := c.noteUsed(ctx, &t.Root, u.pages); errors.Is(err, errRevision) {
			return usage{}, nil
		} else if err != nil {
			return u, err
		}
	}
	return u, nil
}

func (c *Catalog) noteUsed(ctx context.Context, m *manifest, used map[string]bool) error {
	used[m.ID] = true
	if m.Height == 0 {
		return nil
	}
	inner, err := c.reader().open(ctx, m)
	for i := 0; err == nil && i < len(inner.Children); i++ {
		err = c.noteUsed(ctx, &inner.Children[i], used)
	}
	return err
}

// SweepPages is SweepPagesReadSince for a caller that knows of no open transaction.
func (c *Catalog) SweepPages(ctx context.Context) error {
	return c.SweepPagesReadSince(ctx, time.Now())
}

// SweepPagesReadSince removes the pages that commits have replaced in trees, and those that writers have
// left behind by dying in a commit. It keeps the trees that were current at some time, or a little
// before. To learn when a page was replaced, it must have seen so in an earlier call.
func (c *Catalog) SweepPagesReadSince(ctx context.Context, since time.Time) error {
	return c.sweepPages(ctx, func(found time.Time) bool { return found.After(since.Add(-pageGrace)) })
}

// SweepPagesAfterCrash is SweepPages for a caller that knows no reader of an old version to be alive.
func (c *Catalog) SweepPagesAfterCrash(ctx context.Context) error {
	return c.sweepPages(ctx, func(time.Time) bool { return false })
}

// sweepPages is told, by when a tree's page was first found unused, whether it may still be read.
func (c *Catalog) sweepPages(ctx context.Context, mayBeRead func(found time.Time) bool) error {
	c.sweeping.Lock()
	defer c.sweeping.Unlock()
	ids, err := c.unusedPages(ctx)
	if err != nil {
		return err
	}
	owners, spared := map[string]usage{}, map[string]time.Time{}
	for _, id := range ids {
		found, isKnown := c.spared[id]
		if isKnown && mayBeRead(found) {
			spared[id] = found
			continue
		}
		isOrphan, isOfTree, err := c.inspectPage(ctx, id, owners)
		switch {
		case isOrphan && isOfTree && !isKnown && mayBeRead(time.Now()):
			spared[id] = time.Now()
		case isOrphan:
			err = c.purgePage(ctx, id)
		}
		if err != nil {
			return err
		}
	}
	c.spared = spared
	return nil
}

// unusedPages lists those that no record seems to lead to.
func (c *Catalog) unusedPages(ctx context.Context) ([]string, error) {
	ids, err := c.keys(ctx, "page")
	if err != nil || len(ids) == 0 {
		return nil, err
	}
	for i := range ids {
		ids[i] = strings.TrimPrefix(ids[i], "page.")
	}
	tables, err := c.keys(ctx, "table")
	if err != nil {
		return nil, err
	}
	for _, key := range tables {
		u, err := c.usageOf(ctx, key)
		if err != nil {
			return nil, err
		}
		if len(u.pages) > 0 {
			ids = slices.DeleteFunc(ids, func(id string) bool { return u.pages[id] })
		}
	}
	return ids, nil
}

// inspectPage rests on this: the write that would lead to a page expects a record that is older than
// the page. Once the record is newer, that write has happened or never can. owners has the records read so far.
func (c *Catalog) inspectPage(ctx context.Context, id string, owners map[string]usage) (isOrphan, isOfTree bool, _ error) {
	m, err := c.fetch(ctx, "page."+id)
	if err != nil {
		return false, false, err
	}
	key := m.Header.Get(ownerHeader)
	if !recordKey.MatchString(key) {
		return false, false, nil
	}
	owner, isRead := owners[key]
	if !isRead {
		if owner, err = c.usageOf(ctx, key); err != nil {
			return false, false, err
		}
		owners[key] = owner
	}
	var v versioned
	_ = msgpack.Peek(m.Data, &v) // what cannot be decoded has no reader
	return owner.revision > m.Sequence && !owner.pages[id], owner.isTree || v.Format >= manifestFormat, nil
}
