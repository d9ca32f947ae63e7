package pushdown

import (
	"slices"
	"sync"
	"time"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/ioengine"
	"github.com/scand-db/scand/layout"
)

const (
	// Reads that their own scans have finished with take up to one part in keptShare of the pool.
	keptShare = 4
	// A scan that has not come to a read within keptTime is left to read for itself.
	keptTime = 10 * time.Second
	// reviewEvery is how soon kept reads make way when the pool runs short.
	reviewEvery = 100 * time.Millisecond
)

// Sharing lets the scans of a process use one another's reads. A block is read once for all the
// scans that ask for it while it is on its way or in use. After that it is kept only while a
// running scan has yet to come to it, so a scan that starts late reads what it has missed and
// then catches up. No scan waits for another, and one whose borrowed read fails reads for itself.
type Sharing struct {
	limit  int64
	memory *memory.Reservation // for the reads that have outlived their own stripes

	mu        sync.Mutex
	members   []*member
	blocks    map[sharedRange]sharedBlock
	kept      []*sharedRead // oldest first
	charged   int64
	reviewing bool
}

// NewSharing returns a Sharing that reserves from pool.
func NewSharing(pool *memory.Pool) *Sharing {
	return &Sharing{limit: pool.Limit() / keptShare, memory: pool.Reserve("reads that scans share"), blocks: map[sharedRange]sharedBlock{}}
}

// extentName stands for an extent's bytes. The zero value is for one that is not shared.
type extentName struct{ folder, id string }

type sharedRange struct {
	extent extentName
	ioengine.Range
}

type sharedBlock struct {
	read  *sharedRead
	index int // among its ranges
}

// sharedRead is a read that several stripes may hold. Sharing.mu guards its last fields.
type sharedRead struct {
	extent extentName
	footer *layout.Footer
	ranges []ioengine.Range
	read   *ioengine.Read // nil until it has finished

	holders   int
	waiting   []func()
	isListed  bool      // in Sharing.blocks
	keptSince time.Time // zero while its own stripe holds it
}

// member is a scan's part in a Sharing.
type member struct {
	*Sharing
	folder  string
	ids     []string
	columns []fragment.Column
	// ahead has the extents that the scan has not finished, by ID. Each has the blocks that the
	// scan may yet read, or nil before its statistics have been seen. Sharing.mu guards it.
	ahead map[string]map[ioengine.Range]bool
}

// Share has a scan that has not started share its reads. ids are those of the extents of all its
// runs, and with their folder they stand for their bytes. The caller must then call Leave.
func (s *Scan) Share(with *Sharing, folder string, ids []string) {
	s.member = &member{Sharing: with, folder: folder, ids: ids, columns: s.columns}
}

// Leave frees the reads that are kept for the scan.
func (s *Scan) Leave() {
	m := s.member
	m.mu.Lock()
	defer m.mu.Unlock()
	m.members = slices.DeleteFunc(m.members, func(other *member) bool { return other == m })
	m.dropKept(func(r *sharedRead) bool { return !m.isWanted(r) })
}

// join has reads kept for the scan from its first run on.
func (m *member) join() {
	if m.ahead != nil {
		return
	}
	m.ahead = make(map[string]map[ioengine.Range]bool, len(m.ids))
	for _, id := range m.ids {
		m.ahead[id] = nil
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.members = append(m.members, m)
}

func (m *member) nameOf(extent int) extentName {
	if extent >= len(m.ids) {
		return extentName{}
	}
	return extentName{m.folder, m.ids[extent]}
}

// narrow notes the only sets of an extent that the scan may read.
func (m *member) narrow(extent extentName, sets []*blockSet) {
	blocks := make(map[ioengine.Range]bool, len(sets)*len(m.columns))
	for _, set := range sets {
		for _, b := range set.Blocks {
			blocks[b.Range] = true
		}
	}
	m.update(extent, func() { m.ahead[extent.id] = blocks })
}

// pass notes that the scan has finished with some sets.
func (m *member) pass(extent extentName, sets []*blockSet) {
	m.update(extent, func() {
		blocks := m.ahead[extent.id]
		for _, set := range sets {
			for _, b := range set.Blocks {
				delete(blocks, b.Range)
			}
		}
	})
}

func (m *member) finish(extent extentName) {
	m.update(extent, func() { delete(m.ahead, extent.id) })
}

// update has the scan want less of an extent.
func (m *member) update(extent extentName, edit func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	edit()
	m.dropKept(func(r *sharedRead) bool { return r.extent == extent && !m.isWanted(r) })
}

// release lets go of a stripe's reads, and keeps those of its own that others hold or want.
func (s *Sharing) release(reads []heldRead) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, h := range reads {
		r := h.sharedRead
		r.holders--
		switch {
		case h.isOwn && (r.holders > 0 || r.isListed && s.isWanted(r)):
			s.keep(r)
		case h.isOwn:
			s.unlist(r)
			r.read.Release()
		case r.holders == 0 && !r.isListed:
			s.free(r)
		}
	}
}

// The functions below need Sharing.mu.

func (s *Sharing) isWanted(r *sharedRead) bool {
	return slices.ContainsFunc(s.members, func(m *member) bool { return m.wants(r) })
}

func (m *member) wants(r *sharedRead) bool {
	blocks, isAhead := m.ahead[r.extent.id]
	switch {
	case !isAhead || m.folder != r.extent.folder:
		return false
	case blocks != nil:
		return slices.ContainsFunc(r.ranges, func(x ioengine.Range) bool { return blocks[x] })
	default:
		return slices.ContainsFunc(m.columns, r.hasPartOf)
	}
}

// hasPartOf goes by where a column lies in the file. The parts of JSON lie anywhere.
func (r *sharedRead) hasPartOf(c fragment.Column) bool {
	at := r.footer.Find(max(0, c.StoredID()))
	if c.Position < 0 || at < 0 {
		return false
	}
	column := r.footer.Blocks[at]
	from, to := column[0].Range.Offset, column[len(column)-1].Range.Offset
	return c.Type.Kind == types.JSON || slices.ContainsFunc(r.ranges, func(x ioengine.Range) bool { return from <= x.Offset && x.Offset <= to })
}

func (s *Sharing) list(r *sharedRead) {
	if r.extent == (extentName{}) {
		return
	}
	r.isListed = true
	for i, x := range r.ranges {
		s.blocks[sharedRange{r.extent, x}] = sharedBlock{r, i}
	}
}

func (s *Sharing) unlist(r *sharedRead) {
	if !r.isListed {
		return
	}
	r.isListed = false
	for _, x := range r.ranges {
		delete(s.blocks, sharedRange{r.extent, x})
	}
}

// keep takes a read over from its own stripe. Where room is short, the oldest reads stay, for
// a scan that is catching up, and so do the latest, for those that are just behind.
func (s *Sharing) keep(r *sharedRead) {
	r.keptSince = time.Now()
	s.charged += r.read.Fetched()
	if r.isListed {
		s.kept = append(s.kept, r)
	}
	for len(s.kept) > 0 && (s.charged > s.limit || !s.memory.TryResize(s.charged)) {
		at := len(s.kept) * 3 / 4
		s.drop(s.kept[at])
		s.kept = slices.Delete(s.kept, at, at+1)
	}
	s.memory.Force(s.charged)
	s.reviewLater()
}

func (s *Sharing) dropKept(isDropped func(*sharedRead) bool) {
	s.kept = slices.DeleteFunc(s.kept, func(r *sharedRead) bool {
		if !isDropped(r) {
			return false
		}
		s.drop(r)
		return true
	})
}

// drop frees a kept read, or leaves that to its last holder.
func (s *Sharing) drop(r *sharedRead) {
	s.unlist(r)
	if r.holders == 0 {
		s.free(r)
	}
}

func (s *Sharing) free(r *sharedRead) {
	s.charged -= r.read.Fetched()
	r.read.Release()
	s.memory.Force(s.charged)
}

func (s *Sharing) reviewLater() {
	if s.reviewing || len(s.kept) == 0 {
		return
	}
	s.reviewing = true
	time.AfterFunc(reviewEvery, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.dropKept(func(r *sharedRead) bool { return time.Since(r.keptSince) > keptTime || s.charged > s.memory.Room() })
		s.reviewing = false
		s.reviewLater()
	})
}
