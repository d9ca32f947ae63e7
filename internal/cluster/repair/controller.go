package repair

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/global"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
)

const (
	// TickEvery is how often a controller looks at the lease and at the nodes.
	TickEvery = time.Second
	// surveyEvery is how often all copies are counted while the nodes stay as they are,
	// unless repair_after is less.
	surveyEvery = time.Minute
	// surveyShare keeps the counting of very many copies to a part of the time, one in so many.
	surveyShare = 10
	// maxPass is how long one plan is followed, since tables change meanwhile.
	maxPass = 10 * time.Minute
	// maxGap is the longest break in watching after which a node that is down is still taken to
	// have been so all along. It covers a poll in which a node is silent.
	maxGap = 15 * time.Second
)

// These are activities that Health tells apart.
const (
	counting        = "counting the copies"
	nothingToRepair = "nothing to repair"
)

// Controller repairs a cluster unasked. Every daemon has one, and the one that has the lease acts.
type Controller struct {
	cluster replica.Cluster
	node    string
	pacer   *pacer

	// These belong to Tick.
	watch   watch
	watched time.Time
	members []catalog.Member
	listed  time.Time
	pass    *pass // the last one; may be nil

	mu    sync.Mutex
	state State
}

// State is what a controller knows. One that does not lead has only Settings and Down.
type State struct {
	Settings global.Settings
	Down     []string // nodes
	Leads    bool
	Census
	Activity     string
	HoldsBack    bool
	PendingBytes int64
	// These count since the process started.
	Copies, Bytes int64
}

// NewController returns that of a node.
func NewController(c replica.Cluster, node string) *Controller {
	return &Controller{cluster: c, node: node, pacer: newPacer(), watch: watch{}}
}

// State may be called at any time.
func (c *Controller) State() State {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.state
}

func (c *Controller) update(edit func(*State)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	edit(&c.state)
}

// holdBack says why nothing can be done.
func (c *Controller) holdBack(reason string) {
	activity := "holding back, since " + reason
	if c.State().Activity != activity {
		c.cluster.Log.Warn("repairs are held back", "reason", reason)
	}
	c.update(func(s *State) {
		s.Activity = activity
		s.HoldsBack = true
	})
}

// Tick must be called every TickEvery, by one goroutine. The work that it starts ends with ctx.
func (c *Controller) Tick(ctx context.Context) {
	err := c.tick(ctx)
	if err == nil || ctx.Err() != nil {
		return
	}
	c.pass.stop()
	clear(c.watch)
	if c.State().Leads {
		c.holdBack(err.Error())
	}
}

// Wait returns once the work of Tick has ended.
func (c *Controller) Wait() {
	if c.pass != nil {
		<-c.pass.done
	}
}

func (c *Controller) tick(ctx context.Context) error {
	texts, err := c.cluster.Catalog.PeekGlobals(ctx)
	if err != nil {
		return err
	}
	settings, err := texts.Settings()
	if err != nil {
		return err
	}
	leads, down, err := c.elect(ctx)
	if err != nil {
		return err
	}
	if leads && !c.State().Leads {
		c.cluster.Log.Info("this node is now the controller of repairs")
		c.listed = time.Time{}
		c.update(func(s *State) { s.Leads, s.Activity = true, counting })
	}
	if leads {
		return c.lead(ctx, settings)
	}
	c.pass.stop()
	clear(c.watch)
	c.update(func(s *State) { *s = State{Settings: settings, Down: down, Copies: s.Copies, Bytes: s.Bytes} })
	return nil
}

// elect takes the lease unless its holder answers. If it does, it tells which nodes are down.
func (c *Controller) elect(ctx context.Context) (leads bool, down []string, _ error) {
	lease, err := c.cluster.Catalog.Controller(ctx)
	if err != nil || lease.Node == c.node {
		return err == nil, nil, err
	}
	if lease.Node != "" {
		if status, err := ask(ctx, c.cluster, lease.Node); err == nil {
			return false, status.Down, nil
		}
	}
	leads, err = c.cluster.Catalog.TakeOver(ctx, lease, c.node)
	return leads, nil, err
}

func (c *Controller) lead(ctx context.Context, settings global.Settings) (err error) {
	interval := surveyEvery
	if settings.RepairAfter > 0 {
		interval = min(interval, settings.RepairAfter)
	}
	if time.Since(c.listed) >= interval { // listing is a write, in a NATS cluster
		if c.members, err = c.cluster.Catalog.Nodes(ctx); err != nil {
			return err
		}
		c.listed = time.Now()
	}
	states := c.cluster.Poll(ctx, c.members, &rpc.StatusRequest{Repair: true})
	if time.Since(c.watched) > maxGap {
		clear(c.watch)
	}
	c.watched = time.Now()
	v, busy := c.watch.update(states, settings.RepairAfter, c.watched)
	c.pacer.adjust(settings.RepairRate, busy)
	c.update(func(s *State) { s.Settings, s.Down = settings, v.down() })
	if p := c.pass; p != nil {
		isCurrent := maps.Equal(p.view, v) && p.settings == settings && time.Since(p.began) < maxPass
		if !isCurrent {
			p.stop()
		}
		if !p.hasEnded() || p.stopping.Err() == nil && time.Since(p.began) < max(interval, surveyShare*p.surveyed) {
			return nil
		}
	}
	c.pass = c.startPass(ctx, settings, v, slices.Clone(states))
	return nil
}
