package replica

import (
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
)

// Attempts picks the copies for work that has no checkpoints, and so starts again as a whole.
type Attempts struct {
	picker *Picker
	tried  copyErrors
	blamed []string
}

// NewAttempts returns one that avoids only what the statement has found to be down.
func (p *Picker) NewAttempts() *Attempts { return &Attempts{picker: p} }

// Assign is [Picker.Assign] without the copies that have failed.
func (a *Attempts) Assign(extents []catalog.Extent) ([]Assignment, error) {
	return a.picker.assign(extents, a.tried)
}

// Blame notes why a node has failed at an assignment.
func (a *Attempts) Blame(h Assignment, err error) {
	a.tried, a.blamed = a.picker.blame(a.tried, h, err), append(a.blamed, h.Node)
}

// Unblamed returns those of some nodes that have not failed.
func (a *Attempts) Unblamed(nodes []string) []string {
	return slices.DeleteFunc(a.picker.Live(slices.Clone(nodes)), func(node string) bool { return slices.Contains(a.blamed, node) })
}
