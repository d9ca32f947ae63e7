package replica

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/transport"
)

const (
	// pinGrace is how long a statement waits for more replicas once it has one of each extent.
	pinGrace = 250 * time.Millisecond
	// late is the slowness of a node that has missed it or has refused, which is then the last resort.
	late = 1e12
)

// pinReply is a node's answer to the pinning of a table's extents.
type pinReply struct {
	table *catalog.Table
	Assignment
	pinned *rpc.Pinned
	err    error
}

// Pin has every node keep its copies of some versions of tables until Release, or
// fails if an extent would have no copy.
func (p *Picker) Pin(ctx context.Context, tables ...*catalog.Table) error {
	ctx, stop := context.WithCancel(ctx)
	var asked []*pinReply
	p.mu.Lock()
	p.release = append(p.release, stop)
	unheld := map[string]bool{}
	for _, t := range tables {
		if p.pinned[t] {
			continue
		}
		p.pinned[t] = true
		for _, h := range ByNode(t.Extents) {
			asked = append(asked, &pinReply{table: t, Assignment: h})
		}
		for _, e := range t.Extents {
			unheld[e.ID] = true
		}
	}
	p.mu.Unlock()
	replies := make(chan *pinReply, len(asked))
	byNode := map[string][]*pinReply{}
	for _, r := range asked {
		byNode[r.Node] = append(byNode[r.Node], r)
	}
	for _, list := range byNode {
		p.pins.Go(func() { p.pinTogether(ctx, list, replies) })
	}
	answered := p.collect(asked, replies, unheld)
	if len(unheld) == 0 {
		return p.checkCurrent(ctx, answered)
	}
	return p.explain(ctx, asked, unheld)
}

// checkCurrent fails with ErrStale if a copy is lacking because its extent has just been
// replaced. The statement could go on, but would not outlive the one node that has it.
func (p *Picker) checkCurrent(ctx context.Context, replies []*pinReply) error {
	for _, r := range replies {
		if r.err != nil || len(r.pinned.Missing) == 0 {
			continue
		}
		if err := p.cluster.CheckPinned(ctx, r.table, r.Node, rpc.Pinned{FirstMissing: r.pinned.Missing[0]}); errors.Is(err, ErrStale) {
			return err
		}
	}
	return nil
}

func (r *pinReply) request() rpc.Pin {
	return rpc.Pin{Extents: r.In(r.table.Folder), AllowMissing: Replicated(r.table.Extents)}
}

// pinTogether asks one node, on one stream if it can.
func (p *Picker) pinTogether(ctx context.Context, list []*pinReply, replies chan<- *pinReply) {
	if len(list) == 1 {
		p.pinAlone(ctx, list[0], replies)
		return
	}
	var request rpc.Pin
	for _, r := range list {
		request.Each = append(request.Each, r.request())
	}
	rpc.Keep(ctx, p.cluster.Conn, list[0].Node, rpc.OpPin, &request, func(all *rpc.Pinned, err error) {
		for i, r := range list {
			switch {
			case err == nil && len(all.Each) == len(list):
				replies <- p.learn(r, &all.Each[i], nil)
			case mayAskSingly(ctx, err):
				p.pins.Go(func() { p.pinAlone(ctx, r, replies) })
			default:
				replies <- p.learn(r, nil, err)
			}
		}
	})
}

func (p *Picker) pinAlone(ctx context.Context, r *pinReply, replies chan<- *pinReply) {
	rpc.Keep(ctx, p.cluster.Conn, r.Node, rpc.OpPin, new(r.request()), func(pinned *rpc.Pinned, err error) {
		replies <- p.learn(r, pinned, err)
	})
}

// learn takes a node's answer, and returns r with it.
func (p *Picker) learn(r *pinReply, pinned *rpc.Pinned, err error) *pinReply {
	r.pinned, r.err = pinned, err
	p.mu.Lock()
	defer p.mu.Unlock()
	if r.err != nil {
		if errors.Is(r.err, transport.ErrDown) {
			p.copyErrors[copyOf{node: r.Node}] = r.err
		}
		p.slowness[r.Node] = late
		return r
	}
	for _, id := range r.pinned.Missing {
		p.copyErrors[copyOf{r.Node, id}] = lost(r.table, r.Node, id)
	}
	// The answer for a table without replicas shows only that the node is there.
	if r.pinned.Slowness > 0 || p.slowness[r.Node] == late {
		p.slowness[r.Node] = r.pinned.Slowness
	}
	p.joinMemory = min(p.joinMemory, r.pinned.JoinMemory)
	return r
}

// collect takes extents out of unheld as nodes answer.
func (p *Picker) collect(asked []*pinReply, replies <-chan *pinReply, unheld map[string]bool) (answered []*pinReply) {
	waiting := slices.Clone(asked)
	var grace <-chan time.Time
	for len(waiting) > 0 && (len(unheld) > 0 || !p.allLate(waiting)) {
		select {
		case r := <-replies:
			waiting = slices.DeleteFunc(waiting, func(w *pinReply) bool { return w == r })
			r.cover(unheld)
			answered = append(answered, r)
		case <-grace:
			p.markLate(waiting)
			return answered
		}
		if len(unheld) == 0 && grace == nil && len(waiting) > 0 {
			grace = time.After(pinGrace)
		}
	}
	return answered
}

func (r *pinReply) cover(unheld map[string]bool) {
	if r.err != nil || r.pinned.FirstMissing != "" {
		return
	}
	lacking := map[string]bool{}
	for _, id := range r.pinned.Missing {
		lacking[id] = true
	}
	for _, e := range r.Extents {
		if !lacking[e.ID] {
			delete(unheld, e.ID)
		}
	}
}

func (p *Picker) allLate(waiting []*pinReply) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return !slices.ContainsFunc(waiting, func(r *pinReply) bool { return p.slowness[r.Node] != late })
}

func (p *Picker) markLate(waiting []*pinReply) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, r := range waiting {
		p.slowness[r.Node] = late
	}
}

// explain says why extents have no copy, once every node has answered.
func (p *Picker) explain(ctx context.Context, replies []*pinReply, unheld map[string]bool) error {
	var failures []error
	for _, r := range replies {
		at := slices.IndexFunc(r.Extents, func(e catalog.Extent) bool { return unheld[e.ID] })
		if at < 0 {
			continue
		}
		err := r.err
		if err == nil {
			missing := rpc.Pinned{FirstMissing: r.pinned.FirstMissing}
			if missing.FirstMissing == "" {
				missing.FirstMissing = r.Extents[at].ID
			}
			err = p.cluster.CheckPinned(ctx, r.table, r.Node, missing)
		}
		if errors.Is(err, ErrStale) || ctx.Err() != nil {
			return err
		}
		if !slices.ContainsFunc(failures, func(f error) bool { return f.Error() == err.Error() }) {
			failures = append(failures, err)
		}
	}
	return errors.Join(failures...)
}

// JoinMemory returns the room for a fragment's build sides on the smallest node that holds anything.
func (p *Picker) JoinMemory() int64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.joinMemory
}

// Release lets go of all that is held.
func (p *Picker) Release() {
	for _, stop := range p.release {
		stop()
	}
	p.pins.Wait()
	p.release = nil
	clear(p.pinned)
}
