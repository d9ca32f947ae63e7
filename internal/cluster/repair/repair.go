package repair

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
)

const (
	// movesPerCommit bounds the room that a repair takes, and the work that a conflict wastes.
	movesPerCommit = 32
	// transfers is how many extents are on their way at once, unless a pacer says.
	transfers = 4
	// repairRounds is how often a repair starts over for extents that were replaced under it.
	repairRounds = 10
	// commitAttempts is how often a commit is tried whose extents keep changing just before it.
	commitAttempts = 100
)

// Repaired is what a repair has done, and the state that it has left.
type Repaired struct {
	Restored, Moved, Dropped int64 // copies
	Written                  int64 // bytes
	Report
}

type repair struct {
	*inventory
	Repaired
	failure error // the first of a copy; the others go on
	// pacer and stopping are those of a controller's pass, or else nil.
	pacer    *pacer
	stopping context.Context
}

// errPutOff is the outcome of a move that was not begun, since its pass has been stopped.
var errPutOff = errors.New("the move has been put off")

// Repair gives each of a table's extents its copies on nodes that are up and not being
// drained, and evens them out over the disks. It waits for no node, and goes at full speed.
func Repair(ctx context.Context, c replica.Cluster, t *catalog.Table, quick bool) (Repaired, error) {
	r := &repair{inventory: newInventory(c, depthOf(quick))}
	err := r.run(ctx, t)
	return r.Repaired, err
}

func (r *repair) run(ctx context.Context, t *catalog.Table) error {
	for rounds, again := 0, true; ; {
		states, err := r.Nodes(ctx)
		if err != nil {
			return err
		}
		kept, found, err := r.surveyOne(ctx, t, states)
		if err != nil {
			return err
		}
		if !again || rounds == repairRounds {
			return r.failure
		}
		before := r.Restored + r.Moved + r.Dropped
		if again, err = r.round(ctx, kept); err != nil {
			return err
		}
		if found.isCut && r.Restored+r.Moved+r.Dropped > before {
			again = true
		} else {
			rounds++
		}
	}
}

// surveyOne sets the report, and returns t as it is now, with the extents to plan for.
func (r *repair) surveyOne(ctx context.Context, t *catalog.Table, states []replica.NodeState) (*catalog.Table, *survey, error) {
	t, err := r.current(ctx, t)
	if err != nil {
		return nil, nil, err
	}
	tables := []*catalog.Table{t}
	found := r.newSurvey(tables, states)
	r.Report = Report{}
	err = r.look(ctx, t, func(e catalog.Extent) {
		r.report(&r.Report, t, e)
		found.add(t, e)
	})
	if found.share < 1 { // the nodes remember what has been forgotten here, so nothing is read twice
		r.depth = remembered
	}
	return found.kept(tables)[0], found, err
}

func (r *repair) round(ctx context.Context, t *catalog.Table) (again bool, _ error) {
	states, err := r.Nodes(ctx)
	if err != nil {
		return false, err
	}
	all := disksOf(states)
	for _, projection := range t.WithProjections() {
		g := goal{copies: t.Copies(), tolerance: evenTolerance, fixed: r.fixed[partOf{t.Folder, projection.ProjectionID()}]}
		for moves := range slices.Chunk(all.plan(projection.Extents, g, r.copies), movesPerCommit) {
			if err := r.commit(ctx, t, moves); errors.Is(err, catalog.ErrConflict) {
				again = true
			} else if err != nil {
				return false, err
			}
		}
	}
	return again, nil
}

func (r *repair) commit(ctx context.Context, t *catalog.Table, moves []*move) error {
	txn, err := r.Catalog.Begin(ctx, t)
	if err != nil {
		return err
	}
	if err := r.checkTargets(ctx, moves); err != nil {
		txn.End()
		return err
	}
	made, failures := r.copyAll(ctx, txn, moves)
	touched := replica.NodesOf(made)
	copied := map[string]catalog.Extent{}
	for i, m := range moves {
		if failures[i] == nil {
			copied[m.extent.ID] = made[i]
			touched = append(touched, r.reached(m.extent)...)
		}
	}
	committed, err := r.commitMoves(ctx, txn, extentsOf(moves), copied)
	for i, m := range moves {
		if slices.Contains(committed, m.extent.ID) {
			r.count(m, made[i].ID)
		}
	}
	if err == nil && len(committed) < len(copied) {
		err = catalog.ErrConflict
	}
	txn.End()
	r.Sweep(ctx, t.Folder, touched)
	unfinished := r.noteFailures(ctx, t.Folder, moves, failures)
	return cmp.Or(err, unfinished)
}

func extentsOf(moves []*move) (extents []catalog.Extent) {
	for _, m := range moves {
		extents = append(extents, m.extent)
	}
	return extents
}

func (r *repair) copyAll(ctx context.Context, txn *catalog.Txn, moves []*move) (made []catalog.Extent, failures []error) {
	made, failures = make([]catalog.Extent, len(moves)), make([]error, len(moves))
	var copying errgroup.Group
	if r.pacer == nil {
		copying.SetLimit(transfers)
	}
	for i, m := range moves {
		copying.Go(func() error {
			failures[i] = r.pacer.run(r.stopping, m, func() (err error) {
				made[i], err = r.copy(ctx, txn, m)
				if err != nil && r.depth == remembered {
					r.checkSources(ctx, txn.Folder, m)
				}
				return err
			})
			return nil
		})
	}
	_ = copying.Wait() // the failures are kept apart
	return made, failures
}

// checkSources has nodes find out whether a move has failed on damage that they did not know of.
func (r *repair) checkSources(ctx context.Context, folder string, m *move) {
	for _, d := range m.from {
		_, _ = r.verify(ctx, d.node, rpc.Extents{Folder: folder, IDs: []string{m.extent.ID}}, checksums) // the next survey hears of it
	}
}

// commitMoves takes the copies by the IDs of their extents, and returns the IDs of those that it has
// replaced. It takes all else from the table as it is now, and leaves out the extents that have
// gone, since a steady flow of changes and merges would otherwise keep a repair from committing.
func (r *repair) commitMoves(ctx context.Context, txn *catalog.Txn, read []catalog.Extent, copied map[string]catalog.Extent) (ids []string, _ error) {
	for range commitAttempts {
		current, err := r.Catalog.Current(ctx, txn.Folder, read)
		if err != nil {
			return nil, err
		}
		edit := catalog.VersionEdit{Kind: catalog.Move}
		for _, e := range current {
			if made, ok := copied[e.ID]; ok {
				edit.Remove = append(edit.Remove, e)
				e.ID, e.Nodes = made.ID, made.Nodes
				edit.Add = append(edit.Add, e)
			}
		}
		if len(edit.Add) == 0 {
			return nil, nil
		}
		err = txn.Commit(ctx, edit)
		if err == nil {
			return catalog.IDsOf(edit.Remove), nil
		}
		if !errors.Is(err, catalog.ErrConflict) {
			return nil, err
		}
	}
	return nil, catalog.ErrConflict
}

// checkTargets fails with a conflict if a node that is to gain a copy has begun to drain
// since the plan. A drain waits only for the transactions that had their lease by then.
func (r *repair) checkTargets(ctx context.Context, moves []*move) error {
	members, err := r.Catalog.Nodes(ctx)
	if err != nil {
		return err
	}
	for _, m := range moves {
		for _, d := range m.to {
			if !onNode(m.from, d.node) && !slices.Contains(members, catalog.Member{Name: d.node, Draining: false}) {
				return catalog.ErrConflict
			}
		}
	}
	return nil
}

// noteFailures keeps the first failure of a copy. That of an extent which a merge or a
// delete has replaced since the plan is a mere conflict, which it returns.
func (r *repair) noteFailures(ctx context.Context, folder string, moves []*move, failures []error) error {
	if cmp.Or(failures...) == nil {
		return nil
	}
	current, err := r.Catalog.Current(ctx, folder, extentsOf(moves))
	if err != nil {
		return err
	}
	for i, m := range moves {
		if errors.Is(failures[i], errPutOff) {
			continue
		}
		if slices.ContainsFunc(current, func(e catalog.Extent) bool { return e.ID == m.extent.ID }) {
			r.failure = cmp.Or(r.failure, failures[i])
		} else if failures[i] != nil {
			err = catalog.ErrConflict
		}
	}
	return err
}

func (r *repair) reached(e catalog.Extent) []string {
	return slices.DeleteFunc(slices.Clone(e.Nodes), func(node string) bool { return r.copies[copyOf{node, e.ID}].unreached })
}

func (r *repair) copy(ctx context.Context, txn *catalog.Txn, m *move) (catalog.Extent, error) {
	e := m.extent
	e.ID, e.Nodes = catalog.MovedExtentID(txn.ID, e.ID), nil
	request := rpc.Copy{Folder: txn.Folder, ID: e.ID, Source: m.extent.ID, Size: e.Bytes}
	for _, d := range m.from {
		request.From = append(request.From, d.node)
	}
	for _, d := range m.to {
		request.Disk, e.Nodes = d.number, append(e.Nodes, d.node)
		stored, err := rpc.Call[catalog.Extent](ctx, r.Conn, d.node, rpc.OpCopy, &request)
		if err != nil {
			return e, err
		}
		if stored.Rows != e.Rows {
			return e, fmt.Errorf("node %s has copied %d rows of extent %s, which has %d", d.node, stored.Rows, m.extent.ID, e.Rows)
		}
	}
	return e, nil
}

// count notes a move that has been committed. Its copies were checked as they were made.
func (r *repair) count(m *move, id string) {
	var written int64
	for _, d := range m.to {
		r.copies[copyOf{d.node, id}] = state{disk: d.number}
		if !slices.Contains(m.from, d) {
			written++
		}
	}
	gained := int64(len(m.to) - len(m.from))
	r.Restored, r.Dropped = r.Restored+max(0, gained), r.Dropped+max(0, -gained)
	r.Moved, r.Written = r.Moved+written-max(0, gained), r.Written+written*m.extent.Bytes
}

// Held returns how many copies of extents the catalog has on a node.
func Held(ctx context.Context, c replica.Cluster, node string) (copies int64, _ error) {
	tables, err := c.Catalog.Outlines(ctx)
	for _, t := range tables {
		copies += t.CopiesByNode()[node]
	}
	return copies, err
}
