package follow

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// A replay cannot change both tables in one commit. So the commit that adds rows also lists their
// messages in the table's record, and every replay first deletes the listed rejects.

// Replay tries the rejects of a stream again. Those that fit now become rows, and leave the table of rejects.
// Of its result, Rejected counts those that still do not fit.
func Replay(ctx context.Context, e *engine.Engine, o Options) (Progress, error) {
	f, err := newFollower(e, o)
	if err != nil {
		return Progress{}, err
	}
	defer f.reserve().Release()
	r := &replay{follower: f}
	for {
		err := r.run(ctx)
		if !errors.Is(err, catalog.ErrRepeated) && !errors.Is(err, catalog.ErrColumnsChanged) {
			return f.Progress, err
		}
	}
}

// replay is a ledger.
type replay struct {
	*follower
	at    catalog.Position // for catalog.ReplaySource
	after int64            // the last sequence that has been tried
}

func (r *replay) run(ctx context.Context) error {
	t, err := r.table(ctx)
	if err != nil {
		return err
	}
	r.Position, r.at = t.Positions[r.source], t.Positions[catalog.ReplaySource]
	if rejects, err := r.rejectsTable(ctx); rejects == nil {
		return err
	}
	if err := r.markAccepted(ctx); err != nil {
		return err
	}
	if err := r.deleteReplayed(ctx); err != nil {
		return err
	}
	// A reject beyond the position is of a batch that was not committed, and will come from the stream again.
	for r.after < r.Position.Sequence {
		last, err := r.endOfPage(ctx)
		if err != nil {
			return err
		}
		messages, err := r.read(ctx, last)
		if err == nil && len(messages) > 0 {
			err = r.add(ctx, messages, r)
		}
		if err != nil {
			return err
		}
		r.after = last
	}
	return r.forgetReplayed(ctx)
}

func (r *replay) query(ctx context.Context, items, rest string, last int64, visit func(b *vector.Batch, row int) error) error {
	query := fmt.Sprintf(`SELECT %s FROM %s WHERE "stream" = ? AND "sequence" > ? AND "sequence" <= ? AND NOT starts_with(reason, ?) ORDER BY "sequence" %s`,
		items, sql.QuoteName(RejectsOf(r.Table)), rest)
	return r.follower.run(ctx, query, func(b *vector.Batch) error {
		for row := range b.Rows {
			if err := visit(b, row); err != nil {
				return err
			}
		}
		return nil
	}, text(r.Stream), number(r.after), number(last), text(addedPrefix))
}

// endOfPage returns the last sequence of as many rejects as make a batch.
func (r *replay) endOfPage(ctx context.Context) (int64, error) {
	last, room := r.Position.Sequence, int64(r.batchBytes)
	err := r.query(ctx, `"sequence", strlen(message)`, fmt.Sprint("LIMIT ", maxIDs), last, func(b *vector.Batch, row int) error {
		if room > 0 {
			last = b.Columns[0].Ints[row]
			room -= b.Columns[1].Ints[row]
		}
		return nil
	})
	return last, err
}

func (r *replay) read(ctx context.Context, last int64) (messages []message, _ error) {
	err := r.query(ctx, `"sequence", "stored", subject, message, is_base64`, "", last, func(b *vector.Batch, row int) (err error) {
		m := message{
			sequence: b.Columns[0].Ints[row], stored: time.UnixMicro(b.Columns[1].Ints[row]),
			subject: b.Columns[2].Value(row).Text, data: []byte(b.Columns[3].Value(row).Text),
		}
		if b.Columns[4].Value(row).Int.Lo != 0 {
			if m.data, err = base64.StdEncoding.AppendDecode(nil, m.data); err != nil {
				return fmt.Errorf("message %d in %q: %w", m.sequence, RejectsOf(r.Table), err)
			}
		}
		if r.Subject == "" || matches(r.Subject, m.subject) {
			messages = append(messages, m)
		}
		return nil
	})
	return messages, err
}

// matches reports whether a subject is one of those that a filter, with its wildcards, stands for.
func matches(filter, subject string) bool {
	wanted, tokens := strings.Split(filter, "."), strings.Split(subject, ".")
	if last := len(wanted) - 1; wanted[last] == ">" && len(tokens) > last {
		wanted, tokens = wanted[:last], tokens[:last]
	}
	return slices.EqualFunc(wanted, tokens, func(want, token string) bool { return want == "*" || want == token })
}

func (r *replay) check(t *catalog.Table) error {
	if t.Positions[catalog.ReplaySource] != r.at {
		return catalog.ErrRepeated
	}
	return nil
}

func (r *replay) key(_ context.Context, _ *catalog.Table, messages []message, rejects []reject) (catalog.IdempotencyKey, error) {
	rejected := map[string]bool{}
	for _, m := range rejects {
		rejected[m.id()] = true
	}
	replayed := []string{r.Stream}
	for _, m := range messages {
		if !rejected[m.id()] {
			replayed = append(replayed, m.id())
		}
	}
	return r.next(strings.Join(replayed, " ")), nil
}

func (r *replay) next(replayed string) catalog.IdempotencyKey {
	return catalog.IdempotencyKey{Source: catalog.ReplaySource, From: r.at, To: catalog.Position{Sequence: r.at.Sequence + 1, Replayed: replayed}}
}

func (r *replay) committed(ctx context.Context, c committed) error {
	r.at = c.key.To
	r.Rows += c.rows
	r.Rejected += int64(len(c.rejects))
	if len(c.rejects) > 0 {
		r.engine.Log.Warn("messages still do not fit", "count", len(c.rejects), "sequence", c.rejects[0].sequence, "reason", c.rejects[0].reason)
	}
	return r.deleteReplayed(ctx)
}

func (r *replay) deleteReplayed(ctx context.Context) error {
	stream, ids, _ := strings.Cut(r.at.Replayed, " ")
	return r.changeRejects(ctx, "DELETE FROM "+sql.QuoteName(RejectsOf(r.Table)), stream, strings.Fields(ids))
}

// forgetReplayed takes the list out of the record, which every query reads.
func (r *replay) forgetReplayed(ctx context.Context) error {
	if r.at.Replayed == "" {
		return nil
	}
	t, err := r.table(ctx)
	if err == nil {
		_, err = r.engine.AppendOnce(ctx, t, new(r.next("")), noRows)
	}
	return err
}
