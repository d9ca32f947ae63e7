package server

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/sys/safely"
)

const (
	announceEvery = 5 * time.Second
	sampleEvery   = 250 * time.Millisecond
	sweepEvery    = time.Minute
	compactEvery  = 100 * time.Millisecond
	// idleAfter is how long a table goes without a new extent before what is staged
	// is sealed, however little it is.
	idleAfter = 5 * time.Second
)

func (n *Node) startBackgroundTasks(ctx context.Context, membership *catalog.Membership) {
	for _, folder := range n.Store.Folders() {
		n.dirty.mark(folder)
	}
	n.repeat(ctx, "sampling", sampleEvery, nil, func(context.Context) error { n.gauge.Sample(); return nil })
	n.repeat(ctx, "announcing", announceEvery, nil, n.announce)
	n.repeat(ctx, "joining", replica.RejoinInterval, nil, func(ctx context.Context) error { return n.rejoin(ctx, membership) })
	n.repeat(ctx, "compacting", compactEvery, nil, n.Maintain)
	n.repeat(ctx, "sweeping", sweepEvery, n.sweepSoon, n.Sweep)
	n.repeat(ctx, "repairing", repair.TickEvery, nil, n.control)
	n.repeat(ctx, "checking", repair.TickEvery, nil, n.checkSuspects)
	n.repeat(ctx, "scrubbing", repair.TickEvery, nil, n.scrub)
	n.background.Go(func() { n.watchDisks(ctx) })
}

// control also has the node look for the extents that it has become the keeper of.
func (n *Node) control(ctx context.Context) error {
	before := n.controller.State().Down
	n.controller.Tick(ctx)
	if !slices.Equal(before, n.controller.State().Down) {
		for _, folder := range n.Store.Folders() {
			n.dirty.mark(folder)
		}
	}
	return nil
}

// rejoin has the disks compared with a catalog that may have been replaced.
func (n *Node) rejoin(ctx context.Context, membership *catalog.Membership) error {
	if !n.Conn.IsConnected() {
		return nil
	}
	replaced, err := membership.Renew(ctx)
	if replaced {
		select {
		case n.sweepSoon <- struct{}{}:
		default:
		}
	}
	return err
}

// repeat runs a task at an interval, and at once when it is woken.
func (n *Node) repeat(ctx context.Context, name string, interval time.Duration, wake <-chan struct{}, task func(context.Context) error) {
	n.background.Go(func() {
		for ctx.Err() == nil {
			pause := interval
			if err := safely.Run(func() error { return task(ctx) }); err != nil && ctx.Err() == nil {
				n.Log.Error(name+" failed", "error", err)
				pause = max(pause, idleAfter)
			}
			select {
			case <-ctx.Done():
			case <-wake:
			case <-time.After(pause):
			}
		}
	})
}

// Maintain runs the compactions that are due in the tables that have had new extents, and drops what has expired.
// A daemon does this by itself; an embedded node's frontend calls it after writing.
func (n *Node) Maintain(ctx context.Context) (err error) {
	for folder, mark := range n.dirty.snapshot() {
		u, marked := whenDue, mark.made
		if time.Since(marked) > idleAfter {
			u = whenIdle
		} else if !n.Embedded && time.Now().Before(mark.due) {
			continue
		}
		n.dirty.putOff(folder, marked)
		_, failure := n.compact(ctx, folder, u)
		if errors.Is(failure, errPaused) {
			continue
		}
		if errors.Is(failure, catalog.ErrBehind) {
			n.dirty.clear(folder, marked)
		}
		err = errors.Join(err, failure)
		if u == whenIdle && failure == nil {
			n.dirty.clear(folder, marked)
		}
	}
	return errors.Join(err, n.expireDue(ctx))
}

// dirtySet remembers when each folder last got an extent.
type dirtySet struct {
	mu     sync.Mutex
	marked map[string]dirtyMark
}

type dirtyMark struct {
	made time.Time
	due  time.Time // of the next look at the table's record
}

func (d *dirtySet) mark(folder string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.marked == nil {
		d.marked = map[string]dirtyMark{}
	}
	d.marked[folder] = dirtyMark{made: time.Now()}
}

// putOff doubles the time between looks at a folder, unless it has been marked again. They
// wait for the commit of its last extent, which mostly comes at once.
func (d *dirtySet) putOff(folder string, marked time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.marked[folder].made.Equal(marked) {
		d.marked[folder] = dirtyMark{made: marked, due: time.Now().Add(time.Since(marked))}
	}
}

func (d *dirtySet) snapshot() map[string]dirtyMark {
	d.mu.Lock()
	defer d.mu.Unlock()
	return maps.Clone(d.marked)
}

// clear forgets a folder, unless it has been marked again.
func (d *dirtySet) clear(folder string, marked time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.marked[folder].made.Equal(marked) {
		delete(d.marked, folder)
	}
}
