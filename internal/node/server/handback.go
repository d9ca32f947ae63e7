package server

import (
	"context"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/runner"
	"github.com/scand-db/scand/internal/sys/machine"
	"github.com/scand-db/scand/layout"
	"github.com/scand-db/scand/pushdown"
	"github.com/scand-db/scand/transport"
)

// HandBack says when a node offers a frontend its blocks in place of their results.
// It can be the value of a flag.
type HandBack string

// The zero value is WhenSaturated.
const (
	WhenSaturated HandBack = "auto"
	Never         HandBack = "never"
	Always        HandBack = "always"
)

// Set parses the flag.
func (h *HandBack) Set(text string) error {
	*h = HandBack(text)
	if *h != WhenSaturated && *h != Never && *h != Always {
		return fmt.Errorf("write %s, %s or %s", WhenSaturated, Never, Always)
	}
	return nil
}

func (h *HandBack) String() string { return string(*h) }

// Type names the flag's value in the help.
func (*HandBack) Type() string { return "WHEN" }

// The CPUs are saturated if others take this share of them, or if this share is used
// and fragments are waiting.
const (
	saturatedTaken = 0.75
	saturatedBusy  = 0.9
)

// handBack tells the frontend that the extents are held. If the CPUs are saturated it
// offers it the scan, and if that is taken, waits until the frontend is done.
func (n *Node) handBack(ctx context.Context, s *transport.Stream, j runner.Job, isShort func() bool) (handed bool, _ error) {
	var reply rpc.Pinned
	request := j.Request
	if seat := n.offer(); request.MayHandBack && seat != nil && (n.HandBack == Always || worthHandingBack(&request.Fragment) && !isShort()) {
		if callerReadsAll(ctx, request, j.Extents) {
			reply.HandBack = seat
		}
	}
	if err := transport.Send(s, &reply); err != nil || reply.HandBack == nil {
		return false, err
	}
	decision, err := rpc.Expect[rpc.Decision](s)
	if err != nil || !decision.Take {
		return false, err
	}
	n.budget.count(func(c *Counters) { c.HandedBack++ })
	<-ctx.Done()
	return true, ctx.Err()
}

// callerReadsAll reports whether the sender of a request knows the formats of the extents.
// It reports false for one that cannot be opened, whose scan will say why.
func callerReadsAll(ctx context.Context, request *rpc.Scan, extents []pushdown.Extent) bool {
	const withoutSummaries, withSummaries = 2, 3
	known := max(request.ReadsFormat, withoutSummaries)
	if request.ReadsSummaries {
		known = max(known, withSummaries)
	}
	return known >= layout.LatestVersion || !slices.ContainsFunc(extents, func(open pushdown.Extent) bool {
		file, footer, err := open(ctx)
		if err != nil {
			return true
		}
		defer file.Close()
		return footer.Version() > known
	})
}

// offer returns the CPUs that are saturated, or nil to run a fragment here.
func (n *Node) offer() *machine.Seat {
	load := n.gauge.Load()
	switch {
	case n.HandBack == Always:
		return &machine.Seat{}
	case n.HandBack == Never:
		return nil
	case load.Taken >= saturatedTaken || load.Busy >= saturatedBusy && n.budget.counters().Waiting > 0:
		return new(machine.OwnSeat())
	default:
		return nil
	}
}

// Rough costs for each row, where an operator on numbers is 1.
const (
	sendingCost = 4 // a column's blocks through NATS
	lookupCost  = 8 // a function of text, a probe, a set of values, or a column of a result
)

// worthHandingBack reports whether running a fragment would cost a node more than sending
// its blocks. For sums and comparisons it would not, however busy the node is.
func worthHandingBack(f *fragment.Fragment) bool {
	work := costOf(f.Filter) + costOf(f.Outputs...)
	for _, o := range f.Operations {
		switch {
		case o.Join != nil:
			work += lookupCost
		case o.Project != nil:
			work += costOf(o.Project.Outputs...)
		default:
			work += costOf(o.Filter)
		}
	}
	if f.Grouping != nil {
		work += f.Grouping.Keys
		for _, a := range f.Grouping.Aggregates {
			if a.Distinct || a.Function.IsHolistic() {
				work += lookupCost
			}
		}
	} else if f.Filter == nil && f.Limit == fragment.NoLimit {
		work += lookupCost * len(f.Outputs)
	}
	return work > sendingCost*len(f.Columns)
}

// costOf takes expressions that may not have been validated yet.
func costOf(list ...*expr.Expr) (cost int) {
	isText := func(e *expr.Expr) bool { return e != nil && e.Type.IsBytes() }
	for _, e := range list {
		if e == nil || len(e.Args) == 0 {
			continue
		}
		// Equality is answered on the codes of a dictionary.
		cost += 1 + costOf(e.Args...)
		if isText(e) || e.Op != expr.Eq && e.Op != expr.In && slices.ContainsFunc(e.Args, isText) {
			cost += lookupCost
		}
	}
	return cost
}
