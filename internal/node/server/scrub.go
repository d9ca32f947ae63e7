package server

import (
	"context"
	"hash/crc32"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/sys/errkind"
)

const (
	// maxSuspects bounds the extents that wait to be checked. The next read finds any other again.
	maxSuspects = 1024
	// scrubStep is how often the extents that are due are looked for, unless scrub_every is short.
	scrubStep = time.Minute
)

// suspect has the extent checked that a read has failed on, if any.
func (n *Node) suspect(failure error) {
	if kind, id := errkind.Of(failure); kind == errkind.Unreadable {
		select {
		case n.suspects <- id:
		default:
		}
	}
}

// checkSuspects tells damage from a read that has failed by chance.
func (n *Node) checkSuspects(ctx context.Context) error {
	for len(n.suspects) > 0 && ctx.Err() == nil {
		id := <-n.suspects
		if folder := n.Store.FolderOf(id); n.Store.Recall(folder, id).Fault == "" {
			n.checkSlowly(ctx, folder, id)
		}
	}
	return nil
}

// scrub checks the extents whose turn has come since it last did.
func (n *Node) scrub(ctx context.Context) error {
	period, now := n.controller.State().Settings.ScrubEvery, time.Now()
	if period == 0 || n.scrubbed.IsZero() {
		n.scrubbed = now
		return nil
	}
	if now.Sub(n.scrubbed) < min(scrubStep, period/4) {
		return nil
	}
	for _, folder := range n.Store.Folders() {
		for _, id := range n.Store.Extents(folder) {
			if ctx.Err() == nil && isDueForScrub(id, n.scrubbed, now, period) && n.controller.State().Settings.ScrubEvery == period {
				n.checkSlowly(ctx, folder, id)
			}
		}
	}
	n.scrubbed = now
	return nil
}

// isDueForScrub reports whether an extent's turn is after one time and no later than another. Its
// ID fixes its turn in every period, so a node need not remember how far it has come.
func isDueForScrub(id string, after, until time.Time, period time.Duration) bool {
	share := float64(crc32.ChecksumIEEE([]byte(catalog.Identity(id)))) / (1 << 32)
	offset := int64(share * float64(period))
	return (after.UnixNano()+offset)/int64(period) != (until.UnixNano()+offset)/int64(period)
}

// checkSlowly checks all of an extent, and then rests as after a repair.
func (n *Node) checkSlowly(ctx context.Context, folder, id string) {
	before, began := n.budget.counters(), time.Now()
	found := n.inspect(ctx, folder, id, &rpc.Verify{})
	n.budget.count(func(c *Counters) { c.BytesScrubbed += found.Bytes })
	rate, after := n.controller.State().Settings.RepairRate, n.budget.counters()
	if rate == 0 { // the settings have not been read yet
		return
	}
	isBusy := before.Running > 0 || after.Accepted > before.Accepted
	select {
	case <-ctx.Done():
	case <-time.After(time.Until(began.Add(repair.Period(found.Bytes, rate, time.Since(began), isBusy)))):
	}
}
