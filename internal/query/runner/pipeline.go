package runner

import (
	"context"
	"errors"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/exec"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/join"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/safely"
	"github.com/scand-db/scand/pushdown"
)

var errInputs = errors.New("the inputs of the fragment do not fit it")

// pipeline is a fragment or one of its inputs, at work.
type pipeline struct {
	*tree
	fragment *fragment.Fragment
	steps    *exec.Pipeline
	out      operator.Sink // set by what takes its rows

	// It has either a scan or branches.
	scan     *pushdown.Scan
	extents  []pushdown.Extent
	branches []*pipeline

	builds map[int]*pipeline // by operation: the input of each join that has one
	used   bool              // by another pipeline
}

// tree is the pipelines of a request: its inputs, and last its fragment.
type tree struct {
	Job
	exchange  spill.Exchange // nil unless the team has other nodes
	pipelines []*pipeline
	scans     chan struct{} // has room for those that may run at once
}

// add checks a fragment, and makes it the next pipeline.
func (t *tree) add(ctx context.Context, f *fragment.Fragment, extents []pushdown.Extent, firsts []int64, stored rpc.Extents, o pushdown.Options) (err error) {
	p := &pipeline{tree: t, fragment: f, extents: extents, builds: map[int]*pipeline{}}
	if len(stored.Marks) > 0 && len(stored.Marks) != len(extents) {
		return errors.New("the request does not have the row marks of each extent")
	}
	if slices.Contains(f.Outputs, nil) {
		return errors.New("an output of the fragment is missing")
	}
	p.steps, err = exec.New(ctx, exec.Config{
		Inputs: fragment.TypesOf(f.Outputs), Operations: f.Operations, Ordered: f.ScanPart().KeepsOrder(), Space: t.Space, Exchange: t.exchange,
		Out: func(worker int, batch *vector.Batch) error { return p.out(worker, batch) },
	})
	if err != nil {
		return err
	}
	defer func() { t.pipelines = append(t.pipelines, p) }()
	if !slices.Equal(p.steps.OutputTypes(), f.OutputTypes()) {
		return errors.New("a window's results do not have the types that were announced")
	}
	if err := p.linkInputs(); err != nil || len(f.Union) > 0 {
		return err
	}
	if p.scan, err = pushdown.New(f.ScanPart(), o); err != nil {
		return err
	}
	p.scan.Number(firsts)
	p.scan.Omit(stored.Marks)
	if t.Sharing != nil {
		p.scan.Share(t.Sharing, stored.Folder, stored.IDs)
	}
	return nil
}

func (p *pipeline) linkInputs() error {
	for _, number := range p.fragment.Union {
		branch := p.take(number)
		if branch == nil || !slices.Equal(branch.steps.OutputTypes(), p.steps.Inputs) {
			return errInputs
		}
		branch.out = func(_ int, batch *vector.Batch) error { return p.steps.Merge(0, batch) }
		p.branches = append(p.branches, branch)
	}
	for i, o := range p.fragment.Operations {
		if o.Input == 0 {
			continue
		}
		p.builds[i] = p.take(o.Input)
		if p.builds[i] == nil || o.Join == nil || !slices.Equal(p.builds[i].steps.OutputTypes(), o.Join.Build) {
			return errInputs
		}
	}
	return nil
}

// take returns an earlier pipeline, or nil if it cannot be an input.
func (t *tree) take(number int) *pipeline {
	if number < 1 || number > len(t.pipelines) {
		return nil
	}
	input := t.pipelines[number-1]
	if f := input.fragment; input.used || f.Grouping != nil || f.Limit != fragment.NoLimit {
		return nil
	}
	input.used = true
	return input
}

// keyFilter is what a join knows of a column on its probe side.
type keyFilter struct {
	column int
	keys   func(scanned int64) *join.KeyFilter // which may return nil
}

// run gives all the rows of an input. wanted has filters on its last columns.
func (p *pipeline) run(ctx context.Context, wanted []keyFilter) error {
	filters, err := p.build(ctx, wanted)
	if err != nil {
		return err
	}
	if err := p.feed(ctx, filters, p.extents); err != nil && !errors.Is(err, exec.ErrEnough) {
		return err
	}
	return p.steps.Finish()
}

// build runs the inputs of the joins, all at once. It gives a scan the filters of their keys,
// and returns those for the columns of a union.
func (p *pipeline) build(ctx context.Context, wanted []keyFilter) ([]keyFilter, error) {
	group, ctx := errgroup.WithContext(ctx)
	for i, input := range p.builds {
		group.Go(func() error {
			rows := spill.NewRows(p.Space, "a join", input.steps.OutputTypes())
			defer rows.Close()
			input.out = rows.Add
			return safely.Run(func() error {
				if err := input.run(ctx, nil); err != nil {
					return err
				}
				return p.steps.Join(i).Build(rows)
			})
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return p.keyFilters(wanted), nil
}

// keyFilters follows the keys of p's joins, and some of its last columns, back to its source.
func (p *pipeline) keyFilters(wanted []keyFilter) (filters []keyFilter) {
	f := p.fragment
	follow := func(operation int, filter keyFilter) {
		var ok bool
		if filter.column, ok = f.InputOf(operation, filter.column); ok {
			filters = append(filters, filter)
		}
	}
	for i, o := range f.Operations {
		for key := 0; o.Join != nil && key < len(o.Join.Keys); key++ {
			follow(i, keyFilter{o.Join.Keys[key].Probe, p.steps.Join(i).KeyFilter(key)})
		}
	}
	for _, filter := range wanted {
		follow(len(f.Operations), filter)
	}
	if p.scan == nil {
		return filters
	}
	for _, filter := range filters {
		if keys := filter.keys(f.TableRows); keys != nil {
			p.scan.Prune(filter.column, keys)
		}
	}
	return nil
}

// feed adds the rows of a union's branches, or else of some of the extents.
func (p *pipeline) feed(ctx context.Context, filters []keyFilter, extents []pushdown.Extent) error {
	if p.scan == nil {
		return p.steps.Union(ctx, len(p.branches), func(ctx context.Context, i int) error { return p.branches[i].run(ctx, filters) })
	}
	select {
	case p.scans <- struct{}{}:
		defer func() { <-p.scans }()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	sinks := make([]pushdown.Sink, p.Space.Workers.Count())
	for worker := range sinks {
		if p.steps.Ordered {
			sinks[worker] = sinkOf(p.steps, 0) // the scan calls one at a time
		} else {
			sinks[worker] = sinkOf(p.steps, worker)
		}
	}
	return p.scan.Run(ctx, extents, sinks)
}

func sinkOf(steps *exec.Pipeline, worker int) pushdown.Sink {
	return func(batch *vector.Batch, weights []int64) error { return steps.Add(worker, batch, weights) }
}

// stats returns the totals of the pipeline's scan, and all its steps, of which the last is what takes its rows.
func (p *pipeline) stats() (stats fragment.Stats) {
	if p.scan != nil {
		stats = p.scan.Stats()
	}
	stats.Steps = append(stats.Steps, p.steps.Steps()...)
	return stats
}
