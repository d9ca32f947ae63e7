package follow

import (
	"context"
	"errors"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/internal/write/arrange"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// valueBytes is the least that a value takes in a vector, with its flag for NULL.
const valueBytes = 9

// ledger makes sure that messages are added once, whether they come from the stream or from the rejects.
type ledger interface {
	// check fails with catalog.ErrRepeated if another process has committed meanwhile.
	check(t *catalog.Table) error
	// key returns what is committed with the rows of the messages that are not rejected.
	key(ctx context.Context, t *catalog.Table, messages []message, rejects []reject) (catalog.IdempotencyKey, error)
	committed(ctx context.Context, c committed) error
}

// committed is one commit to the table.
type committed struct {
	messages []message
	rejects  []reject
	rows     int64
	key      catalog.IdempotencyKey
}

// converter gives emit the rows of t that messages make, and returns the messages that make none.
// It may instead fail with missingColumns.
type converter func(ctx context.Context, t *catalog.Table, messages []message, emit operator.Emit) ([]reject, error)

func (f *follower) converter() converter {
	if f.Select != "" {
		return f.selectRows
	}
	return f.parseRecords
}

// refusing returns a converter that rejects every message.
func refusing(reason error) converter {
	return func(_ context.Context, _ *catalog.Table, messages []message, _ operator.Emit) ([]reject, error) {
		return rejectAll(messages, reason), nil
	}
}

func rejectAll(messages []message, reason error) (rejects []reject) {
	for _, m := range messages {
		rejects = append(rejects, reject{m, reason})
	}
	return rejects
}

// add commits messages to the table as it is now: in one commit, unless they are too many for that.
func (f *follower) add(ctx context.Context, messages []message, l ledger) error {
	for convert := f.converter(); ; {
		t, err := f.table(ctx)
		if err != nil {
			return err
		}
		if err := l.check(t); err != nil {
			return err
		}
		// An upsert holds all its rows, whose NULLs can outweigh their messages.
		if len(f.Key) > 0 && len(messages) > 1 && len(messages)*len(t.Columns)*valueBytes > f.batchBytes {
			return f.addHalves(ctx, messages, l)
		}
		done, err := f.store(ctx, t, messages, convert, l)
		missing, lacksColumns := errors.AsType[missingColumns](err)
		switch {
		case err == nil:
			return l.committed(ctx, done)
		case lacksColumns:
			if err := f.addColumns(ctx, missing); err != nil {
				return err
			}
		case isOfSomeRow(err) && len(messages) > 1, errors.Is(err, errManyAccepted):
			return f.addHalves(ctx, messages, l)
		case isOfSomeRow(err):
			convert = refusing(err)
		default:
			return err
		}
	}
}

// isOfSomeRow reports whether a write has failed since a row has no partition, or no group in a materialized view.
func isOfSomeRow(err error) bool {
	_, isOfSummary := errors.AsType[*engine.SummaryError](err)
	return errors.Is(err, arrange.ErrPartition) || isOfSummary && errors.Is(err, errkind.Query)
}

func (f *follower) addHalves(ctx context.Context, messages []message, l ledger) error {
	if err := f.add(ctx, messages[:len(messages)/2], l); err != nil {
		return err
	}
	return f.add(ctx, messages[len(messages)/2:], l)
}

func (f *follower) store(ctx context.Context, t *catalog.Table, messages []message, convert converter, l ledger) (committed, error) {
	done := committed{messages: messages}
	produce := func(emit operator.Emit) (err error) {
		if done.rejects, err = convert(ctx, t, messages, emit); err == nil {
			done.key, err = l.key(ctx, t, messages, done.rejects)
		}
		return err
	}
	var added engine.Added
	var err error
	if len(f.Key) == 0 {
		added, err = f.engine.AppendOnce(ctx, t, &done.key, func(w *extentwriter.Writer) error { return produce(w.AddBatch) })
	} else {
		added, err = f.upsert(ctx, t, &done.key, produce)
	}
	done.rows = added.Rows
	return done, err
}

func (f *follower) upsert(ctx context.Context, t *catalog.Table, key *catalog.IdempotencyKey, produce func(operator.Emit) error) (engine.Added, error) {
	rows := vector.NewBatch(types.OfColumns(t.Columns))
	err := produce(func(b *vector.Batch) error {
		rows.AppendRange(b, 0, b.Rows)
		return nil
	})
	if err != nil {
		return engine.Added{}, err
	}
	positions, err := f.keyColumns(t.Columns)
	if err != nil {
		return engine.Added{}, err
	}
	return f.engine.Upsert(ctx, t, positions, *key, lastOfEachKey(rows, positions))
}
