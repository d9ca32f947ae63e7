package repair

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/global"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/sys/safely"
)

// pass is one survey by a controller, and the moves that follow from it.
type pass struct {
	controller *Controller
	settings   global.Settings
	view       view
	began      time.Time
	surveyed   time.Duration // how long that took; to be read once the pass has ended
	// stopping ends when the pass is to begin no more moves. Those under way are still committed.
	stopping context.Context
	cancel   context.CancelFunc
	done     chan struct{}
}

func (c *Controller) startPass(ctx context.Context, settings global.Settings, v view, states []replica.NodeState) *pass {
	p := &pass{controller: c, settings: settings, view: v, began: time.Now(), done: make(chan struct{})}
	p.stopping, p.cancel = context.WithCancel(ctx)
	go func() {
		defer close(p.done)
		if err := safely.Run(func() error { return p.run(ctx, states) }); err != nil && p.stopping.Err() == nil {
			c.holdBack(err.Error())
		}
	}()
	return p
}

// stop also has the next pass begin as soon as this one has ended. A nil pass has ended.
func (p *pass) stop() {
	if p != nil {
		p.cancel()
	}
}

func (p *pass) hasEnded() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

func (p *pass) run(ctx context.Context, states []replica.NodeState) error {
	c := p.controller
	r := &repair{inventory: newInventory(c.cluster, remembered), pacer: c.pacer, stopping: p.stopping}
	tables, found, err := r.surveyAll(p.stopping, states)
	if err != nil {
		return err
	}
	census := found.Census
	p.surveyed = time.Since(p.began)
	c.update(func(s *State) { s.Census, s.PendingBytes = census, 0 })
	v, vanished := maps.Clone(p.view), p.view.vanished(tables)
	for _, node := range vanished {
		v[node] = standing{isDown: true}
	}
	var tasks []task
	if p.settings.RepairAfter > 0 {
		tasks = v.tasks(tables, disksOf(states), r.inventory)
	}
	switch {
	case len(tasks) > 0:
		return p.work(ctx, r, tasks)
	case found.damage != nil:
		return found.damage
	case len(vanished) > 0 && p.settings.RepairAfter > 0:
		return fmt.Errorf("%s have vanished at once; start them, or if they are lost, run frontend repair", names(vanished))
	}
	p.report(p.whyIdle(census), 0)
	return nil
}

func (p *pass) report(activity string, pendingBytes int64) {
	p.controller.update(func(s *State) {
		s.Activity, s.PendingBytes = activity, pendingBytes
		s.HoldsBack = false
	})
}

func (p *pass) whyIdle(census Census) string {
	switch {
	case p.settings.RepairAfter == 0:
		return "repair_after is off"
	case census.IsSafe():
		return nothingToRepair
	case census.Degraded == 0:
		return "nothing to copy from; bring the node or disk back, or run frontend restore --lost or frontend give-up"
	case !p.view.isSettled():
		return "waiting for repair_after, which is " + global.FormatTime(p.settings.RepairAfter)
	}
	return "waiting for a node with room that has no copy yet"
}

// work goes on after a failure, so that one table or node does not hold up the others.
func (p *pass) work(ctx context.Context, r *repair, tasks []task) (failure error) {
	c := p.controller
	for len(tasks) > 0 && p.stopping.Err() == nil {
		p.report(p.describe(tasks))
		moves := nextBatch(tasks, p.settings.RepairRate*int64(len(p.view))) // a few seconds' work
		before := r.Repaired
		if err := r.commit(ctx, tasks[0].table, moves); !errors.Is(err, catalog.ErrConflict) {
			failure = cmp.Or(failure, err)
		}
		c.update(func(s *State) {
			s.Copies += r.Restored + r.Moved - before.Restored - before.Moved
			s.Bytes += r.Written - before.Written
		})
		tasks = tasks[len(moves):]
	}
	if r.Restored+r.Moved+r.Dropped > 0 {
		c.cluster.Log.Info("repaired", "restored", r.Restored, "moved", r.Moved, "dropped", r.Dropped, "bytes", r.Written)
		p.stop() // the next pass counts what is left
	}
	if failure = cmp.Or(failure, r.failure); failure != nil && ctx.Err() == nil {
		c.cluster.Log.Warn("a repair has failed", "error", failure)
		return errors.New("a repair has failed; see the log of node " + c.node)
	}
	return nil
}

func (p *pass) describe(tasks []task) (activity string, bytes int64) {
	for _, t := range tasks {
		bytes += t.extent.Bytes
	}
	doing := "moving"
	if slices.ContainsFunc(tasks, task.restores) {
		doing = "repairing"
	}
	return fmt.Sprintf("%s %s (%s) at up to %s/s a node", doing, count(int64(len(tasks)), "extent"),
		humanize.Bytes(uint64(bytes)), humanize.Bytes(uint64(p.settings.RepairRate))), bytes
}
