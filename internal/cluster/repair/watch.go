package repair

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/transport"
)

// damageDelay lets a scan finish meeting damage, so that one commit mends it all.
const damageDelay = 10 * time.Second

// standing is what the controller makes of a node.
type standing struct {
	isUp, isDown bool // a node that answers with an error is neither
	// isSettled says that it has been as it is for repair_after. One that is down is then gone.
	isSettled bool
	isDamaged bool // it has had damaged copies for long enough to mend them
}

// view is the standing of each member.
type view map[string]standing

func (v view) isSettled() bool {
	return !slices.ContainsFunc(slices.Collect(maps.Values(v)), func(s standing) bool { return !s.isSettled })
}

func (v view) down() (nodes []string) {
	for _, node := range slices.Sorted(maps.Keys(v)) {
		if v[node].isDown {
			nodes = append(nodes, node)
		}
	}
	return nodes
}

// sighting is the history of a node, as far as this controller has seen it without a break.
type sighting struct {
	shape        string
	since        time.Time // it has had that shape
	damagedSince time.Time
	fragments    int64
}

// watch has a sighting of each member.
type watch map[string]*sighting

// shapeOf changes with anything that may make a node's copies worth moving, or prove them not lost.
func shapeOf(s replica.NodeState) string {
	if s.Err != nil {
		return fmt.Sprint(errors.Is(s.Err, transport.ErrDown))
	}
	shape := fmt.Sprint(s.Status.Repair.Started, s.Draining)
	for _, d := range s.Status.Disks {
		shape += fmt.Sprint(d.IsOut())
	}
	return shape
}

// update takes the answers to a poll, and also returns the nodes that have had queries since the last.
func (w watch) update(states []replica.NodeState, after time.Duration, now time.Time) (v view, busy map[string]bool) {
	v, busy = view{}, map[string]bool{}
	for _, s := range states {
		if w[s.Name] == nil || w[s.Name].shape != shapeOf(s) {
			w[s.Name] = &sighting{shape: shapeOf(s), since: now}
		}
		seen := w[s.Name]
		n := standing{isUp: s.Err == nil, isDown: errors.Is(s.Err, transport.ErrDown)}
		n.isSettled = after > 0 && now.Sub(seen.since) >= after && (n.isUp || n.isDown)
		if n.isUp {
			if s.Status.Repair.Damaged == 0 || seen.damagedSince.IsZero() {
				seen.damagedSince = now
			}
			n.isDamaged = after > 0 && now.Sub(seen.damagedSince) >= min(after, damageDelay)
			busy[s.Name] = s.Status.Fragments > 0 || s.Status.Repair.Accepted != seen.fragments
			seen.fragments = s.Status.Repair.Accepted
		}
		v[s.Name] = n
	}
	maps.DeleteFunc(w, func(node string, _ *sighting) bool { _, isMember := v[node]; return !isMember })
	return v, busy
}
