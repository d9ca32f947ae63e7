package replica

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/transport"
)

// Assignment is the extents that one node is asked to work on.
type Assignment struct {
	Node    string
	Extents []catalog.Extent
}

// In names the extents for a request.
func (h Assignment) In(folder string) rpc.Extents {
	return rpc.Extents{Folder: folder, IDs: catalog.IDsOf(h.Extents)}
}

// WithMarksIn is In for a request that reads rows.
func (h Assignment) WithMarksIn(folder string) rpc.Extents {
	extents := h.In(folder)
	extents.Marks = catalog.MarksOf(h.Extents)
	return extents
}

// ByNode returns for each node all that it has of some extents, in their order.
func ByNode(extents []catalog.Extent) []Assignment {
	byNode := map[string][]catalog.Extent{}
	for _, e := range extents {
		for _, node := range e.Nodes {
			byNode[node] = append(byNode[node], e)
		}
	}
	return assignments(byNode)
}

func assignments(byNode map[string][]catalog.Extent) (list []Assignment) {
	for _, node := range slices.Sorted(maps.Keys(byNode)) {
		list = append(list, Assignment{Node: node, Extents: byNode[node]})
	}
	return list
}

// Replicated reports whether any of some extents has a second copy.
func Replicated(extents []catalog.Extent) bool {
	return slices.ContainsFunc(extents, func(e catalog.Extent) bool { return len(e.Nodes) > 1 })
}

// copyOf is one node's copy of an extent, or with an empty ID all of its copies.
type copyOf struct{ node, id string }

// copyErrors says why copies are of no use.
type copyErrors map[copyOf]error

func (f copyErrors) of(node, id string) error {
	return cmp.Or(f[copyOf{node: node}], f[copyOf{node, id}])
}

// Picker chooses the copies that one statement reads, and learns from the nodes' answers.
type Picker struct {
	cluster Cluster
	pins    sync.WaitGroup
	release []context.CancelFunc

	mu         sync.Mutex
	slowness   map[string]float64 // by node
	copyErrors copyErrors
	pinned     map[*catalog.Table]bool
	joinMemory int64
}

// NewPicker returns a picker, on which the caller must call Release.
func (c Cluster) NewPicker() *Picker {
	return &Picker{cluster: c, slowness: map[string]float64{}, copyErrors: copyErrors{}, pinned: map[*catalog.Table]bool{}, joinMemory: 1 << 62}
}

// Assign gives each extent to one of its nodes, so that all would finish at about the
// same time. It keeps their order.
func (p *Picker) Assign(extents []catalog.Extent) ([]Assignment, error) {
	return p.assign(extents, nil)
}

func (p *Picker) assign(extents []catalog.Extent, tried copyErrors) ([]Assignment, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	byNode, work := map[string][]catalog.Extent{}, map[string]float64{}
	for _, e := range extents {
		var best string
		var finish float64
		var failures []error
		for _, node := range e.Nodes {
			if err := cmp.Or(tried.of(node, e.ID), p.copyErrors.of(node, e.ID)); err != nil {
				failures = append(failures, err)
			} else if at := work[node] + float64(e.Bytes)*cmp.Or(p.slowness[node], 1); best == "" || at < finish {
				best, finish = node, at
			}
		}
		if best == "" {
			return nil, errors.Join(failures...)
		}
		byNode[best], work[best] = append(byNode[best], e), finish
	}
	return assignments(byNode), nil
}

// Work is done on an assignment. If it fails, it says how many of the first extents it
// has finished; it must have left no trace of the others.
type Work func(ctx context.Context, h Assignment) (finished int, _ error)

// Each does work on one copy of each extent.
func (p *Picker) Each(ctx context.Context, extents []catalog.Extent, work Work) error {
	list, err := p.Assign(extents)
	if err != nil {
		return err
	}
	return p.Run(ctx, list, work)
}

// Run works on all assignments at once. What a node fails to finish goes to other copies,
// and if there are none, or the failure is the query's own, all work is stopped.
func (p *Picker) Run(ctx context.Context, list []Assignment, work Work) error {
	group, ctx := errgroup.WithContext(ctx)
	var start func(list []Assignment, tried copyErrors)
	start = func(list []Assignment, tried copyErrors) {
		for _, h := range list {
			group.Go(func() error {
				finished, err := work(ctx, h)
				if err == nil || ctx.Err() != nil || errkind.Final(err) {
					return err
				}
				tried := p.blame(tried, h, err)
				others, failure := p.assign(h.Extents[finished:], tried)
				if failure == nil && !errors.Is(err, ErrStale) {
					p.cluster.Log.Warn("another replica takes over", "error", err)
				}
				start(others, tried)
				return failure
			})
		}
	}
	start(list, nil)
	return group.Wait()
}

// blame returns tried with one more error. Only a node that is down is avoided for the
// rest of the statement, since other failures may be those of the work itself.
func (p *Picker) blame(tried copyErrors, h Assignment, err error) copyErrors {
	culprit := copyOf{node: h.Node}
	if errors.Is(err, transport.ErrDown) {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.copyErrors[culprit] = err
		return tried
	}
	_, id := errkind.Of(err)
	if slices.ContainsFunc(h.Extents, func(e catalog.Extent) bool { return e.ID == id }) && tried.of(h.Node, id) == nil {
		culprit.id = id
	}
	more := copyErrors{culprit: err}
	maps.Copy(more, tried)
	return more
}

// Live returns those of some nodes that have not been found down or late.
func (p *Picker) Live(nodes []string) []string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.DeleteFunc(nodes, func(node string) bool { return p.copyErrors[copyOf{node: node}] != nil || p.slowness[node] == late })
}
