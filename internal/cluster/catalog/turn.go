package catalog

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"
)

// Changes and merges of one table run side by side until they conflict. Whoever loses then waits
// in a line, and so does whoever finds a line, so that none can lose for ever. The line only
// saves work: no commit rests on it. A place in it is a lease that owns no file.

const (
	turnPrefix = "turn-" // of such a lease's Txn
	// turnTime is how long the place of a writer that has vanished holds up the line.
	turnTime = 6 * time.Second
	// turnPoll is the time between two looks at the line, for each place ahead.
	turnPoll    = 3 * time.Millisecond
	maxTurnPoll = 200 * time.Millisecond
)

// Turn is a place in a table's line.
type Turn struct {
	catalog *Catalog
	key, id string
	stop    context.CancelFunc
}

// line returns the IDs of the places, in order.
func (r *record) line() (ids []string) {
	for _, l := range r.Leases {
		if strings.HasPrefix(l.Txn, turnPrefix) && l.Expires >= time.Now().Unix() {
			ids = append(ids, l.Txn)
		}
	}
	return ids
}

// AwaitTurn joins the line of a table, and returns at its head, or once the line has not moved for
// some time. The caller must call End, and should read the table again.
func (c *Catalog) AwaitTurn(ctx context.Context, t *Table, patience time.Duration) (*Turn, error) {
	turn := &Turn{catalog: c, key: folderKey(t.Folder), id: turnPrefix + newID()}
	r, err := c.update(ctx, turn.key, "", func(r *record) error {
		if err := r.is(t); err != nil {
			return err
		}
		r.expire(time.Now())
		switch {
		case r.lease(turn.id) >= 0:
			return errUnchanged
		case len(r.Leases) >= maxLeases/2: // the rest are for the transactions themselves
			return fmt.Errorf("table %q has %d changes under way; try again later", t.Name, len(r.Leases))
		}
		r.Leases = append(r.Leases, lease{Txn: turn.id, Expires: time.Now().Add(turnTime).Unix()})
		return nil
	})
	if err != nil {
		return nil, err
	}
	ctx, turn.stop = context.WithCancel(ctx)
	go turn.renew(ctx)
	if err := turn.await(ctx, r.line(), patience); err != nil {
		turn.End()
		return nil, err
	}
	return turn, nil
}

func (turn *Turn) await(ctx context.Context, line []string, patience time.Duration) error {
	moved := time.Now()
	for ahead := slices.Index(line, turn.id); ahead > 0 && time.Since(moved) < patience; {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(min(time.Duration(ahead)*turnPoll+time.Since(moved)/10, maxTurnPoll)):
		}
		var r record
		if _, err := get(ctx, turn.catalog, turn.key, &r); err != nil {
			return err
		}
		if now := slices.Index(r.line(), turn.id); now != ahead {
			ahead = now
			moved = time.Now()
		}
	}
	return nil
}

func (turn *Turn) renew(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(turnTime / 3):
		}
		turn.edit(ctx, func(r *record, at int) { r.Leases[at].Expires = time.Now().Add(turnTime).Unix() })
	}
}

// End leaves the line. A nil Turn is in none.
func (turn *Turn) End() {
	if turn == nil {
		return
	}
	turn.stop()
	turn.edit(context.Background(), func(r *record, at int) { r.Leases = slices.Delete(r.Leases, at, at+1) })
}

// edit changes the lease if it is there. If that fails, it expires.
func (turn *Turn) edit(ctx context.Context, change func(r *record, at int)) {
	_, _ = turn.catalog.update(ctx, turn.key, "", func(r *record) error {
		at := r.lease(turn.id)
		if at < 0 {
			return errUnchanged
		}
		change(r, at)
		return nil
	})
}
