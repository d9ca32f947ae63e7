package store

import (
	"maps"
	"slices"
)

// maxChanges bounds what is remembered of a folder between two calls of Changes.
const maxChanges = 1 << 18

// Changes returns the extents that have come to a folder or gone from it since the last call. If
// those are not known, as at the first call or after a disk was taken out, it reports false.
func (s *Store) Changes(folder string) (ids []string, areKnown bool) {
	disksOut := s.DisksOut()
	s.mu.Lock()
	defer s.mu.Unlock()
	last := s.changes[folder]
	s.changes[folder] = &changes{ids: map[string]bool{}, disksOut: disksOut}
	if last == nil || last.disksOut != disksOut {
		return nil, false
	}
	return slices.Collect(maps.Keys(last.ids)), true
}

// changes is what has happened to a folder since a call of Changes.
type changes struct {
	ids      map[string]bool
	disksOut int // at that call
}

// noteChange takes an extent that has come or gone. The caller holds s.mu.
func (s *Store) noteChange(folder, id string) {
	switch c := s.changes[folder]; {
	case c == nil:
	case len(c.ids) == maxChanges:
		delete(s.changes, folder)
	default:
		c.ids[id] = true
	}
}

// ForgetChanges stops the noting of a folder's changes, until the next call of Changes.
func (s *Store) ForgetChanges(folder string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.changes, folder)
}

// Has reports whether an extent is among those that Extents lists.
func (s *Store) Has(folder, id string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.find(folder, id) != nil
}
