// Package arrange puts rows in the order that a table's layout asks for, in bounded
// memory. It does not know how they are encoded or where they go.
package arrange

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/sched"
	"github.com/scand-db/scand/internal/write/arrange/heuristic"
	"github.com/scand-db/scand/internal/write/arrange/packing"
)

// defaultMemory is the pool of a caller that gives none.
const defaultMemory = 256 << 20

// Config describes an arrangement.
type Config struct {
	Columns []types.Column
	Layout  types.Layout
	// Partitioning, unless nil, keeps the rows of each partition together. Each is arranged by itself.
	Partitioning *Partitioning
	Space        spill.Config
	Threads      int

	// MinRows is the fewest rows that are worth arranging, if nothing relies on their order.
	MinRows int
	// A block set has up to SetRows rows and about SetBytes in memory.
	SetRows, SetBytes int
	// An extent ends once it has ExtentRows rows or ExtentBytes.
	ExtentRows, ExtentBytes int
	// Spread is the number of disks that extents go to in turn.
	Spread int
	// StoredSize returns the bytes that a block set of some rows would take.
	StoredSize func(*vector.Batch) int64
}

// Output takes the arranged rows. Its calls never overlap.
type Output interface {
	// Partition says that the rows from here on have a key, and whether they are worth only staging.
	Partition(key types.Value, few bool) error
	Rows(*vector.Batch) error
	// Container is called instead of Rows, if the rows are clustered.
	Container(*Container) error
}

// Arranger takes rows from one goroutine, and has given them all to its Output when
// Finish returns.
type Arranger interface {
	Add(*vector.Batch) error
	Finish() error
	// Close frees the memory and the disk space.
	Close()
}

// kind is what there is to know of a kind of layout.
type kind struct {
	clause  string
	hasKeys bool
	methods []string
	start   func(context.Context, Config, Output) (Arranger, error)
}

var kinds = map[types.LayoutKind]kind{
	types.Sorted:    {"ORDER BY", true, nil, newSorted},
	types.Auto:      {"ORDER BY AUTO", false, heuristic.Names(), newAuto},
	types.Clustered: {"CLUSTER BY", true, packing.Methods(), newClustered},
}

// New returns an arranger for partitions, or for a layout other than Loaded. It stops when ctx ends.
func New(ctx context.Context, c Config, out Output) (Arranger, error) {
	if err := Check(c.Layout, c.Columns); err != nil {
		return nil, err
	}
	if c.Space.Pool == nil {
		c.Space.Pool = memory.NewPool(defaultMemory)
	}
	// An Output waits for encoders and disks, which it could not do in a turn of the process's scheduler.
	c.Space.Workers = sched.New(c.Threads).Workers(c.Threads)
	if c.Partitioning != nil {
		return newPartitioned(ctx, c, out)
	}
	return kinds[c.Layout.Kind].start(ctx, c, out)
}

// Check reports whether a table of some columns can have a layout.
func Check(l types.Layout, columns []types.Column) error {
	k, known := kinds[l.Kind]
	switch {
	case l.IsZero() && len(l.Keys) == 0 && l.Method == "":
		return nil
	case l.IsZero():
		return errors.New("rows that stay as they were loaded have no keys and no method")
	case !known:
		return fmt.Errorf("there is no layout %q in this release; upgrade scand", l.Kind)
	case l.Method != "" && len(k.methods) == 0:
		return fmt.Errorf("%s has no methods, so it cannot use %q", k.clause, l.Method)
	case l.Method != "" && !slices.Contains(k.methods, l.Method):
		return fmt.Errorf("%s has no method %q; choose from %s", k.clause, l.Method, strings.Join(k.methods, ", "))
	case !k.hasKeys && len(l.Keys) > 0:
		return fmt.Errorf("%s takes no columns", k.clause)
	case k.hasKeys && (len(l.Keys) == 0 || len(l.Keys) > types.MaxLayoutKeys):
		return fmt.Errorf("%s takes from 1 to %d columns, not %d", k.clause, types.MaxLayoutKeys, len(l.Keys))
	}
	return k.checkKeys(l, columns)
}

func (k kind) checkKeys(l types.Layout, columns []types.Column) error {
	for i, key := range l.Keys {
		switch {
		case key.Column < 0 || key.Column >= len(columns):
			return fmt.Errorf("%s refers to column %d of a table that has %d", k.clause, key.Column+1, len(columns))
		case slices.ContainsFunc(l.Keys[:i], func(other types.SortKey) bool { return other.Column == key.Column }):
			return fmt.Errorf("%s names the column %q twice", k.clause, columns[key.Column].Name)
		case l.Kind == types.Clustered && key != types.SortKey{Column: key.Column}:
			return fmt.Errorf("the dimension %q of %s cannot have a direction", columns[key.Column].Name, k.clause)
		}
	}
	return nil
}
