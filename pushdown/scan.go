// Package pushdown is the scan: it prunes block sets by their statistics, filters
// encoded blocks, and decodes and projects the rows that are left. It knows nothing
// of SQL or of the network, nor what becomes of the rows.
//
// Work moves in stripes, each a few block sets of one extent. A stripe alternates
// between a read and the computing that the read allows. Whichever thread is free
// takes the next stripe whose read has finished, so reading overlaps computing.
// A thread has a turn of the process's scheduler only while it computes on a stripe.
package pushdown

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/scand-db/scand/internal/data/rowmarks"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/sys/sched"
	"github.com/scand-db/scand/ioengine"
	"github.com/scand-db/scand/layout"
)

// Extent opens an extent for a scan, which closes the file.
type Extent func(ctx context.Context) (*ioengine.File, *layout.Footer, error)

// Sink receives a fragment's outputs. Only one that groups them directly gets weights,
// which, unless nil, say how many rows each row stands for.
type Sink func(batch *vector.Batch, weights []int64) error

// Materialisation says when columns are decoded.
type Materialisation int

// Late decodes what survives the predicates; Early decodes before filtering.
const (
	ByCost Materialisation = iota
	Late
	Early
)

// Options tune a scan. None of them changes its result.
type Options struct {
	// Memory bounds the bytes of blocks held at once, though a block set is always
	// held whole. Zero means 32 MiB.
	Memory          int64
	Materialisation Materialisation
	// Disks is how many the extents lie on. Zero means one.
	Disks int
	// Workers gives the threads their turns to compute. If it is nil they take none.
	Workers *sched.Workers
	// Passed, unless nil, is called for each extent in turn, once all its work is under way.
	Passed func() error
}

// Scan is one run of a fragment's reading, filtering and projection.
type Scan struct {
	fragment *fragment.Fragment
	options  Options
	columns  []fragment.Column // of the table; the fragment's go on with JSON paths
	inputs   []types.Type
	all      []int // the position of every input
	stored   int   // how many of them have blocks
	outputs  *projection

	json           []*jsonInput // by input; nil if there is none
	generalOutputs *projection  // for block sets that lack a typed path

	predicates []*predicate
	order      []types.SortKey // of a top-k, as far as it is over inputs
	cutoff     *predicate      // on its first key; nil if there can be none
	bound      atomic.Pointer[span]
	last       atomic.Pointer[types.Value]
	listen     func(sink int, section Section) error // may be nil
	summary    []need                                // by input; nil if statistics can never stand for the rows

	firsts []int64        // the position of each extent's first row
	marks  []rowmarks.Set // of each extent; may be nil
	opened int            // extents, over all runs
	member *member

	survivors           atomic.Int64 // block sets in a row that the predicates have left rows in
	meters              meters
	candidates, sampled int64 // block sets for a sample, and the rows taken
}

// projection is a fragment's outputs.
type projection struct {
	exprs    []*expr.Expr
	inputs   []int // that they use
	volatile bool  // each row must be computed, and only once
}

func newProjection(exprs []*expr.Expr) *projection {
	p := &projection{exprs: exprs, volatile: slices.ContainsFunc(exprs, (*expr.Expr).IsVolatile)}
	for _, e := range exprs {
		p.inputs = append(p.inputs, e.Columns()...)
	}
	slices.Sort(p.inputs)
	p.inputs = slices.Compact(p.inputs)
	return p
}

func validate(f *fragment.Fragment) error {
	for _, c := range f.Columns {
		if c.Position < 0 && !isPosition(c) || c.Type.Validate() != nil {
			return fmt.Errorf("there can be no column %d of type %s", c.Position, c.Type)
		}
	}
	if err := expr.Validate(f.Outputs, f.InputTypes()); err != nil || f.Filter == nil {
		return err
	}
	if err := expr.Validate([]*expr.Expr{f.Filter}, f.InputTypes()); err != nil {
		return err
	}
	if f.Filter.Type.Kind != types.Boolean {
		return errors.New("a filter must be BOOLEAN")
	}
	return nil
}

// New checks a fragment and prepares its scan.
func New(f *fragment.Fragment, o Options) (*Scan, error) {
	if err := validate(f); err != nil {
		return nil, err
	}
	s := &Scan{options: o, columns: f.Columns, member: &member{Sharing: &Sharing{}}}
	f, s.json = withPathInputs(f)
	s.fragment, s.inputs, s.outputs = f, f.InputTypes(), newProjection(f.Outputs)
	if s.options.Memory <= 0 {
		s.options.Memory = 32 << 20
	}
	if s.options.Workers == nil {
		s.options.Workers = sched.Serial()
	}
	for i, c := range s.columns {
		s.all = append(s.all, i)
		if c.Position >= 0 {
			s.stored++
		}
	}
	if f.Filter != nil {
		s.predicates = split(f.Filter)
	}
	s.generalize()
	s.order = s.inputOrder()
	if len(s.order) > 0 {
		s.cutoff = &predicate{columns: []int{s.order[0].Column}}
	}
	if len(f.Operations) == 0 && !s.outputs.volatile { // otherwise its keys and aggregates are not of the outputs
		s.summary = needsOf(f)
	}
	return s, nil
}

// Run scans extents with one thread for each sink. If the fragment keeps their
// order, rows come in that of the extents, to one sink at a time. The first
// error, a sink's too, ends the scan and is returned.
func (s *Scan) Run(ctx context.Context, extents []Extent, sinks []Sink) error {
	if s.fragment.NumbersRows() && len(s.firsts) < s.opened+len(extents) {
		return errUnnumbered
	}
	ctx, cancel := context.WithCancelCause(sched.WithWorkers(ctx, s.options.Workers))
	defer cancel(nil)
	s.member.join()
	sc := newScheduler(ctx, s, len(sinks), len(extents))
	var threads sync.WaitGroup
	for i, sink := range sinks {
		threads.Go(func() {
			w := newWorker(sc, i, sink)
			defer w.release()
			for st := range sc.ready {
				if err := s.options.Workers.Turn(ctx, func() error { return sc.advance(w, st) }); err != nil {
					cancel(err)
					sc.retire(st)
				}
				if w.decoding.HasBorrowed() {
					w.release()
				}
			}
			s.meters.project.add(w.projected)
		})
	}
	if err := sc.produce(extents); err != nil {
		cancel(err)
	}
	sc.inFlight.Wait()
	close(sc.ready)
	threads.Wait()
	if ctx.Err() != nil {
		s.Leave()
	}
	return context.Cause(ctx)
}
