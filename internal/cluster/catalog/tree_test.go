package catalog

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

var treeSeeds = flag.Int("tree-seeds", 3, "compare trees with a flat list for so many seeds")

var tiny = Shape{Tail: 3, Leaf: 3, Fanout: 3, Flat: 12}

func startTiny(t *testing.T) (*Catalog, *Table) {
	c, table := start(t)
	c.SetShape(tiny)
	return c, table
}

func outline(t *testing.T, c *Catalog) *Table {
	t.Helper()
	table, err := c.Outline(t.Context(), "t")
	fixture.Must(t, err)
	return table
}

func storedPages(t *testing.T, c *Catalog) int {
	t.Helper()
	keys, err := c.keys(t.Context(), "page")
	fixture.Must(t, err)
	return len(keys)
}

// cold returns another process's way to the same catalog.
func cold(t *testing.T, c *Catalog) *Catalog {
	other, err := Open(t.Context(), c.js.Conn())
	fixture.Must(t, err)
	other.SetShape(c.shape)
	return other
}

// model is a table as one list.
type model struct {
	*testing.T
	*rand.Rand
	catalog *Catalog
	extents []Extent
	day     int64
}

var modelNodes = []string{"a", "b", "c", "d"}

func (m *model) newExtent(txn *Txn) Extent {
	m.day += m.Int64N(2)
	first := m.IntN(len(modelNodes) - 1)
	e := Extent{ID: NewExtentID(txn.ID), Nodes: modelNodes[first : first+1+m.IntN(2)], Rows: 1000 + m.Int64N(1000), Bytes: m.Int64N(1000), Staged: m.IntN(9) == 0}
	e.Partition = new(types.IntValue(m.day / 8))
	if m.IntN(20) > 0 {
		e.Bounds = []Bounds{{Min: types.IntValue(m.day - m.Int64N(3)), Max: types.IntValue(m.day), HasNulls: m.IntN(20) == 0}}
	}
	return e
}

// some returns a few extents, or now and then a long run of them.
func (m *model) some() (chosen []Extent) {
	at, n, step := m.IntN(len(m.extents)), 1+m.IntN(3), 1+m.IntN(9)
	if m.IntN(8) == 0 {
		n, step = 20, 1
	}
	for ; at < len(m.extents) && len(chosen) < n; at += step {
		chosen = append(chosen, m.extents[at])
	}
	return chosen
}

func (m *model) randomEdit(txn *Txn) (edit VersionEdit) {
	choice := m.IntN(8)
	if choice < 3 || len(m.extents) == 0 {
		for range 1 + m.IntN(12) {
			edit.Add = append(edit.Add, m.newExtent(txn))
		}
		return edit
	}
	old := m.some()
	rows := tallyOf(old).LiveRows()
	switch choice {
	case 3, 4:
		merged := m.newExtent(txn)
		merged.Rows = rows
		merged.Succeed(old[0])
		return VersionEdit{Kind: Merge, Remove: old, Add: []Extent{merged}}
	case 5:
		return marking(slices.DeleteFunc(old, Extent.IsMarked), 3)
	case 6:
		moved := slices.Clone(old)
		for i := range moved {
			moved[i].ID, moved[i].Nodes = MovedExtentID(txn.ID, moved[i].ID), modelNodes[2:]
		}
		return VersionEdit{Kind: Move, Remove: old, Add: moved}
	}
	return VersionEdit{Remove: old, Deleted: rows}
}

func (m *model) step() {
	before := outline(m.T, m.catalog)
	txn, _ := begin(m.T, m.catalog, before, 0)
	edit := m.randomEdit(txn)
	fixture.Must(m.T, txn.Commit(m.Context(), edit))
	m.extents = slices.DeleteFunc(m.extents, func(e Extent) bool { return slices.Contains(IDsOf(edit.Remove), e.ID) })
	for _, marking := range edit.Mark {
		m.extents[slices.Index(IDsOf(m.extents), marking.Extent.ID)].Marks = marking.Marks
	}
	for i, e := range edit.Add {
		if e.Commit == 0 {
			e.Commit, e.Ordinal = before.Version+1, int64(i)
		}
		m.extents = inOrder(append(m.extents, e))
	}
}

func (m *model) expect(what string, got, want []Extent) {
	m.Helper()
	if !slices.EqualFunc(got, want, func(a, b Extent) bool { a.MarkedAt = 0; return reflect.DeepEqual(a, b) }) {
		m.Fatalf("%s: got %+v, want %+v", what, got, want)
	}
}

func (m *model) where(keeps func(*Extent) bool, withPositions bool) (kept []Extent) {
	var skipped int64
	for _, e := range m.extents {
		if !keeps(&e) {
			skipped += e.Rows
			continue
		}
		if withPositions {
			e.Skipped = skipped
		}
		kept = append(kept, e)
		skipped = 0
	}
	return kept
}

func (m *model) check(c *Catalog) {
	t := outline(m.T, c)
	list := func(f Filter) []Extent {
		listed, err := c.List(m.Context(), t, f)
		fixture.Must(m.T, err)
		return listed.Extents
	}
	m.expect("all", list(Filter{}), m.extents)
	day := m.Int64N(m.day + 1)
	onDay := Having(func(c *Contents) bool {
		b := c.BoundsOf(ColumnRef{})
		return b == nil || b.Min.Int.Lo <= day && day <= b.Max.Int.Lo
	})
	m.expect("a day", list(onDay), m.where(onDay.Extents, true))
	m.expect("a node", list(Filter{Node: "b"}), m.where(func(e *Extent) bool { return slices.Contains(e.Nodes, "b") }, false))
	key := types.IntValue(day / 8)
	has, err := c.HasPartition(m.Context(), t, key)
	if err != nil || has != slices.ContainsFunc(m.extents, func(e Extent) bool { return *e.Partition == key }) {
		m.Fatalf("partition %d is there: %v, %v", day/8, has, err)
	}
	expired := Horizons{{Through: day}}
	if tally := t.Tally(); expired.coverSome(&tally) != slices.ContainsFunc(m.extents, func(e Extent) bool { return expired.Cover(&e.Contents) }) {
		m.Fatalf("the tally is wrong on what has expired by day %d", day)
	}
	m.checkSums(t)
	sample, err := c.Sample(m.Context(), t, 3)
	if fixture.Must(m.T, err); len(m.extents) > 3 {
		last := len(m.extents) - 1
		m.expect("a sample", sample.Extents, []Extent{m.extents[0], m.extents[last/2], m.extents[last]})
	}
}

func (m *model) checkSums(t *Table) {
	rows, copies := map[string]int64{}, map[string]int64{}
	var live, bytes int64
	for _, e := range m.extents {
		live += e.LiveRows()
		bytes += e.Bytes
		for _, node := range e.Nodes {
			rows[node] += e.Rows
			copies[node]++
		}
	}
	tally := t.Tally()
	if tally.LiveRows() != live || tally.Bytes != bytes || tally.Extents != int64(len(m.extents)) || t.MarkBytes() != MarkBytes(m.extents) {
		m.Fatalf("the tally is %+v, for %d rows in %d bytes", tally, live, bytes)
	}
	if !maps.Equal(t.RowsByNode(), rows) || !maps.Equal(t.CopiesByNode(), copies) {
		m.Fatalf("the nodes have %v, want %v", t.RowsByNode(), rows)
	}
}

// checkRecovery loses the catalog, and restores it from what a node would have saved.
func (m *model) checkRecovery() {
	c, ctx := m.catalog, m.Context()
	fixture.Must(m.T, c.SweepPagesAfterCrash(ctx))
	saved, isWhole, err := c.Inspect(ctx, outline(m.T, c).Stamp.Digest())
	fixture.Must(m.T, err)
	pages, err := saved.ReadPages(func(id string) ([]byte, error) { return c.Page(ctx, id) })
	fixture.Must(m.T, err)
	if stored := storedPages(m.T, c); !isWhole || stored != len(pages) || stored > 3+len(m.extents) {
		m.Fatalf("%d pages are stored, and %d used, for %d extents", stored, len(pages), len(m.extents))
	}
	fixture.Must(m.T, c.stream.Purge(ctx))
	_, err = c.Restore(ctx, saved, pages, Stamp{}, Stamp{})
	fixture.Must(m.T, err)
	m.check(cold(m.T, c))
}

func TestATreeIsAFlatListUnderRandomEdits(t *testing.T) {
	for seed := range uint64(*treeSeeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			c, table := start(t)
			m := &model{T: t, Rand: rand.New(rand.NewPCG(seed, 0)), catalog: c}
			c.SetShape(Shape{Tail: 1 + m.IntN(4), Leaf: 2 + m.IntN(3), Fanout: 2 + m.IntN(3), Flat: m.IntN(60)})
			fixture.Must(t, c.alter(t.Context(), table, func(_ context.Context, r *record) error {
				r.HadTTL = true // so that it has bounds from the start
				return nil
			}))
			var height int64
			for step := range 100 {
				m.step()
				m.check(c)
				if tree := outline(t, c).own().tree; tree != nil {
					height = max(height, tree.Root.Height)
				}
				if step%50 == 49 {
					m.checkRecovery()
				}
			}
			if height < 2 {
				t.Errorf("the tree has only had %d levels", height)
			}
		})
	}
}

// load commits so many extents, and returns all that the table then has.
func load(t *testing.T, c *Catalog, extents int) []Extent {
	txn, edit := begin(t, c, outline(t, c), extents)
	fixture.Must(t, txn.Commit(t.Context(), edit))
	return current(t, c).Extents
}

func TestACommitWritesOnePathAndAFilterReadsOne(t *testing.T) {
	c, _ := startTiny(t)
	extents := load(t, c, 3*3*3*3*3+1)
	const path = 5
	before := storedPages(t, c)
	writer := cold(t, c)
	txn, _ := begin(t, writer, outline(t, writer), 0)
	fixture.Must(t, txn.Commit(t.Context(), marking(extents[100:101], 1)))
	if written := storedPages(t, c) - before; written != path || len(writer.pages) > 2*path {
		t.Errorf("the commit has written %d pages, and cached %d", written, len(writer.pages))
	}
	reader := cold(t, c)
	found, err := reader.Current(t.Context(), txn.Folder, extents[100:101])
	if err != nil || len(found) != 1 || !found[0].IsMarked() || len(reader.pages) != path {
		t.Errorf("found %v in %d pages: %v", found, len(reader.pages), err)
	}
}

func TestReplacedPagesWaitForTheirReaders(t *testing.T) {
	c, _ := startTiny(t)
	extents := load(t, c, 40)
	old := outline(t, c)
	fixture.Must(t, commitEdit(t, c, marking(extents[20:21], 1)))
	for range 2 {
		fixture.Must(t, c.SweepPages(t.Context()))
	}
	_, err := cold(t, c).List(t.Context(), old, Filter{})
	fixture.Must(t, err)

	var walked []string
	fixture.Must(t, cold(t, c).Walk(t.Context(), old, func(some []Extent) error {
		walked = append(walked, IDsOf(some)...)
		return c.SweepPagesReadSince(t.Context(), time.Now().Add(pageGrace))
	}))
	if !slices.Equal(walked, IDsOf(extents)) {
		t.Errorf("a walk that outlasted its version has met %d of %d extents", len(walked), len(extents))
	}
	if _, err := cold(t, c).List(t.Context(), old, Filter{}); !errors.Is(err, ErrStale) {
		t.Errorf("a version whose pages are gone gives %v", err)
	}
	fixture.Must(t, c.purge(t.Context(), "page.*"))
	if _, err := cold(t, c).Table(t.Context(), "t"); !errors.Is(err, ErrDamaged) {
		t.Errorf("a tree that has lost its pages gives %v", err)
	}
}

// dying is a writer's JetStream, which takes so many writes and then fails all.
type dying struct {
	jetstream.JetStream
	left atomic.Int64
}

func (d *dying) PublishMsg(ctx context.Context, m *nats.Msg, options ...jetstream.PublishOpt) (*jetstream.PubAck, error) {
	if d.left.Add(-1) < 0 {
		return nil, errors.New("the writer has been killed")
	}
	return d.JetStream.PublishMsg(ctx, m, options...)
}

// storeFlat gives the table pages as earlier releases leave them: some follow one another, and
// others are unsorted or overlap.
func storeFlat(t *testing.T, c *Catalog, table *Table) (want []string) {
	var extents []Extent
	for i := range int64(20) {
		extents = append(extents, Extent{ID: NewExtentID(newID()), Nodes: []string{"a"}, Rows: 1, Commit: 1, Ordinal: i})
	}
	pick := func(positions ...int) (some []Extent) {
		for _, at := range positions {
			some = append(some, extents[at])
		}
		return some
	}
	fixture.Must(t, c.alter(t.Context(), table, func(ctx context.Context, r *record) (err error) {
		r.Tail = pick(19, 7)
		for _, some := range [][]Extent{pick(0, 1, 2), pick(9, 6, 8), pick(3, 4, 5), pick(10, 12, 15), pick(11, 13, 14), pick(16, 17, 18)} {
			r.Pages = append(r.Pages, newID())
			err = errors.Join(err, c.publishPage(ctx, r.Folder, r.Pages[len(r.Pages)-1], &page{Format: firstFormat, Extents: some}))
		}
		return err
	}))
	return IDsOf(extents)
}

func TestAFlatTableBecomesATreeWhateverWriteItsWriterDiesAt(t *testing.T) {
	c, table := startTiny(t)
	want := storeFlat(t, c, table)
	flat, err := c.fetchRecord(t.Context(), tableKey("t"))
	fixture.Must(t, err)
	for writes := int64(0); !outline(t, c).IsTree(); writes++ {
		writer := cold(t, c)
		txn, edit := begin(t, writer, table, 1)
		js := &dying{JetStream: writer.js}
		js.left.Store(writes)
		writer.js = js
		if txn.Commit(t.Context(), edit) == nil {
			want = append(want, edit.Add[0].ID)
		} else if writes > 20 {
			t.Fatal("no commit succeeds")
		}
		_, err := c.AuditAfterCrash(t.Context(), "a", table.Folder, nil)
		fixture.Must(t, errors.Join(err, c.SweepPagesAfterCrash(t.Context())))
		now := current(t, cold(t, c))
		if !slices.Equal(IDsOf(now.Extents), want) || !now.IsTree() && storedPages(t, c) != len(flat.Pages) {
			t.Fatalf("after %d writes the table has %d of %d extents, or another order, in %d pages", writes, len(now.Extents), len(want), storedPages(t, c))
		}
	}
	if u, err := c.usageOf(t.Context(), tableKey("t")); err != nil || !u.pages[flat.Pages[0]] || len(u.pages) != storedPages(t, c) {
		t.Errorf("the tree lacks the first old page, or not all pages are its own: %v", err)
	}
}

func TestOnlyAFrontendsWriteRaisesTheFormat(t *testing.T) {
	c, table := startTiny(t)
	storeFlat(t, c, table)
	format := func() int {
		r, err := c.fetchRecord(t.Context(), tableKey("t"))
		fixture.Must(t, err)
		for _, id := range r.Pages {
			p, err := cold(t, c).readPage(t.Context(), id)
			fixture.Must(t, err)
			r.Format = max(r.Format, p.Format)
		}
		return r.Format
	}
	txn, merge := begin(t, c, table, 1)
	merge.Kind, merge.Remove = Merge, current(t, c).Extents[3:5]
	merge.Add[0].Rows, merge.Add[0].Bounds = 2, []Bounds{{}}
	merge.Add[0].Succeed(merge.Remove[0])
	if fixture.Must(t, txn.Commit(t.Context(), merge)); format() != firstFormat {
		t.Errorf("a node's merge has left format %d", format())
	}
	if load(t, c, 1); format() != manifestFormat {
		t.Errorf("a load has left format %d", format())
	}
}

func TestPackedExtentsComeBackOrAreRefused(t *testing.T) {
	odd := types.Value{Int: int128.Int{Hi: 7, Lo: -1 << 63}, Float: -0.5, Text: "é"}
	extents := []Extent{
		{
			ID: "any name", Nodes: []string{"a", "b"}, Rows: 500, Bytes: 2, Staged: true, Projection: "p", Commit: 1 << 50, Ordinal: 4,
			Marks: marking([]Extent{{}}, 2).Mark[0].Marks, MarkedAt: 5,
			Contents: Contents{Partition: &odd, Bounds: []Bounds{{ID: 3, Min: types.Value{Null: true}, Max: odd, HasNulls: true}}},
		},
		{ID: NewExtentID(newID()), Nodes: []string{"b"}, Projection: "p"},
	}
	for field, value := range reflect.ValueOf(extents[0]).Fields() {
		if value.IsZero() {
			t.Errorf("the test leaves out the field %s", field.Name)
		}
	}
	packed := pack(extents)
	if got, err := unpack(packed); err != nil || !reflect.DeepEqual(got, extents) {
		t.Errorf("got %+v: %v", got, err)
	}
	for end := 1; end < len(packed); end++ {
		data, err := msgpack.Marshal(&page{Format: manifestFormat, Packed: packed[:end]})
		fixture.Must(t, err)
		if _, err := decodePage(newID(), data); !errors.Is(err, ErrDamaged) {
			t.Errorf("%d of %d bytes give %v", end, len(packed), err)
		}
		flipped := slices.Clone(packed)
		flipped[end] ^= 0xff
		_, _ = unpack(flipped) // which must not panic
	}
}
