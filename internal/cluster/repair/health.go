package repair

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
)

// Census counts the extents of all tables, by what their nodes know of the copies.
type Census struct {
	Extents     int64
	Degraded    int64 // with a whole copy, but fewer than their tables have replicas
	Unavailable int64 // with no whole copy on a node that is up
	// Unreplicated counts the tables with rows and only one replica.
	Unreplicated int64
}

// State returns safe, degraded or unavailable.
func (c Census) State() string {
	switch {
	case c.Unavailable > 0:
		return "unavailable"
	case c.Degraded > 0:
		return "degraded"
	}
	return "safe"
}

// IsSafe reports whether every extent has the copies that its table asks for.
func (c Census) IsSafe() bool { return c.Unavailable+c.Degraded == 0 }

// Health says whether the data is safe, and what is being done.
type Health struct {
	Census
	Down       []string // nodes
	DisksOut   int64
	Controller string // a node, or empty if none answers
	Activity   string
}

// CheckHealth asks the nodes what they know. It reads no file.
func CheckHealth(ctx context.Context, c replica.Cluster) (h Health, _ error) {
	states, err := c.Nodes(ctx)
	if err != nil {
		return h, err
	}
	_, found, err := newInventory(c, remembered).surveyAll(ctx, states)
	if err != nil {
		return h, err
	}
	if found.damage != nil {
		return h, found.damage
	}
	h.Census = found.Census
	h.Down = replica.Down(states)
	for _, state := range states {
		for i := 0; state.Err == nil && i < len(state.Status.Disks); i++ {
			if state.Status.Disks[i].IsOut() {
				h.DisksOut++
			}
		}
	}
	lease, err := c.Catalog.Controller(ctx)
	if err != nil {
		return h, err
	}
	h.Activity = "no node is looking after the copies"
	if c.Embedded != nil {
		h.Activity = "an embedded node repairs nothing by itself"
	} else if lease.Node != "" && !slices.Contains(h.Down, lease.Node) {
		if status, err := ask(ctx, c, lease.Node); err == nil && status.Activity != "" {
			h.Controller, h.Activity = lease.Node, status.Activity
		}
	}
	if h.Activity == nothingToRepair && !h.IsSafe() { // its last pass is older than this census
		h.Activity = counting
	}
	return h, nil
}

func ask(ctx context.Context, c replica.Cluster, node string) (rpc.RepairStatus, error) {
	status, err := rpc.Call[rpc.Status](ctx, c.Conn, node, rpc.OpStatus, &rpc.StatusRequest{Repair: true})
	if err != nil {
		return rpc.RepairStatus{}, err
	}
	return status.Repair, nil
}

// String is one line.
func (h Health) String() string {
	var parts []string
	if h.Unavailable > 0 {
		parts = append(parts, fmt.Sprintf("no whole copy of %s of %s", humanize.Comma(h.Unavailable), count(h.Extents, "extent")))
	}
	if h.Degraded > 0 {
		parts = append(parts, fmt.Sprintf("too few copies of %s of %s", humanize.Comma(h.Degraded), count(h.Extents, "extent")))
	}
	if h.IsSafe() {
		parts = append(parts, "no copy is lacking, of "+count(h.Extents, "extent"))
	}
	if h.Unreplicated > 0 {
		parts = append(parts, count(h.Unreplicated, "table")+" with only one replica")
	}
	if len(h.Down) > 0 {
		parts = append(parts, names(h.Down)+" down")
	}
	if h.DisksOut > 0 {
		parts = append(parts, count(h.DisksOut, "disk")+" taken out")
	}
	return h.State() + ": " + strings.Join(append(parts, h.Activity), "; ")
}

func count(n int64, thing string) string {
	return humanize.Comma(n) + " " + english.PluralWord(int(n), thing, "")
}

// names keeps a line short.
func names(nodes []string) string {
	const most = 3
	if len(nodes) > most {
		return count(int64(len(nodes)), "node")
	}
	return english.PluralWord(len(nodes), "node", "") + " " + english.WordSeries(nodes, "and")
}
