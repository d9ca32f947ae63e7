package server

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
)

// ErrData is wrapped by a Problem, which a restart would not cure.
var ErrData = errors.New("the disks and the catalog disagree")

// tableState is what a node knows of a table name beyond its files.
type tableState struct {
	lock     chan struct{} // held while its commit record is compared and saved
	isMarked bool          // the store knows which of its extents may hold deleted rows

	isAhead atomic.Bool  // the disks have a commit that the catalog lacks
	missing atomic.Int64 // extents, at the last sweep
}

type tableStates struct {
	mu       sync.Mutex
	byDigest map[string]*tableState
}

func (s *tableStates) of(digest string) *tableState {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.byDigest == nil {
		s.byDigest = map[string]*tableState{}
	}
	if s.byDigest[digest] == nil {
		s.byDigest[digest] = &tableState{lock: make(chan struct{}, 1)}
	}
	return s.byDigest[digest]
}

func (s *tableStates) problems() (missingExtents, tablesAhead int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, t := range s.byDigest {
		missingExtents += t.missing.Load()
		if t.isAhead.Load() {
			tablesAhead++
		}
	}
	return missingExtents, tablesAhead
}

// Problem says how the node's disks and the catalog disagreed when it last compared them,
// or returns nil. It names no table.
func (n *Node) Problem() error {
	var problems []string
	missing, ahead := n.tables.problems()
	if ahead > 0 {
		problems = append(problems, fmt.Sprintf("the catalog is behind in %d of the tables (run frontend recover)", ahead))
	}
	if missing > 0 {
		problems = append(problems, fmt.Sprintf("the disks lack %d of the node's extents (run frontend repair)", missing))
	}
	if len(problems) == 0 {
		return nil
	}
	return fmt.Errorf("%w: %s", ErrData, strings.Join(problems, ", and "))
}
