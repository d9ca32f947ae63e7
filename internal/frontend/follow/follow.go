// Package follow adds the JSON messages of a JetStream stream to a table, each once.
// The position in the stream is committed with the rows, so a follower keeps no state
// of its own and acknowledges nothing: it may die at any moment, and several may race.
package follow

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/ingest"
)

// The pause after a failure doubles from the first to the second.
const (
	firstPause = 100 * time.Millisecond
	lastPause  = 10 * time.Second
)

// Options say what is followed, and how.
type Options struct {
	Table, Stream string
	// Subject, unless it is empty, chooses among the messages. Each has its own position.
	Subject string
	// From, unless it is zero, is where to begin in a stream that is new to the table.
	From int64
	// Every is how long messages gather for one commit.
	Every time.Duration
	// IgnoreExtra drops the keys that name no column.
	IgnoreExtra bool
	// Once stops at the messages that the stream had at the start, and at any failure.
	Once bool
	// Ready is called when the table and the stream have been found.
	Ready func()
}

// Progress is what one run has committed, and where the table then stood.
type Progress struct {
	Rows, Rejected int64
	Position       catalog.Position
}

type follower struct {
	Options
	Progress
	engine *engine.Engine
	js     jetstream.JetStream
	// source is the key of the position.
	source string
	// end is the stream's last sequence at the start, or negative before that.
	end   int64
	pause time.Duration
}

// Run follows until ctx ends, which is no error, or until waiting cannot help.
func Run(ctx context.Context, e *engine.Engine, o Options) (Progress, error) {
	js, err := jetstream.New(e.Conn())
	if err != nil {
		return Progress{}, err
	}
	if err := types.ValidateName(RejectsOf(o.Table)); err != nil {
		return Progress{}, err
	}
	f := &follower{Options: o, engine: e, js: js, source: o.Stream, end: -1, pause: firstPause}
	if o.Subject != "" {
		f.source += " " + o.Subject
	}
	for ctx.Err() == nil {
		switch err := f.session(ctx); {
		case err == nil:
			return f.Progress, nil
		case ctx.Err() != nil, errors.Is(err, errAfresh), errors.Is(err, catalog.ErrRepeated):
		case f.Once || f.end < 0 || isLasting(ctx, err):
			return f.Progress, err
		default:
			f.backOff(ctx, err)
		}
	}
	return f.Progress, nil
}

func isLasting(ctx context.Context, err error) bool {
	code := errcode.Of(ctx, err).Code
	return code == errcode.BadRequest || code == errcode.NotFound || code == errcode.Denied || errors.Is(err, jetstream.ErrConnectionClosed)
}

func (f *follower) backOff(ctx context.Context, err error) {
	f.engine.Log.Warn("following failed, and will be tried again", "table", f.Table, "stream", f.Stream, "error", err)
	select {
	case <-ctx.Done():
	case <-time.After(f.pause):
	}
	f.pause = min(2*f.pause, lastPause)
}

// session follows from the table's position for as long as all goes well.
func (f *follower) session(ctx context.Context) error {
	t, err := f.engine.Table(ctx, f.Table)
	if err != nil {
		return err
	}
	if t.Kind != types.Table {
		return errcode.New(errcode.BadRequest, "%q is a %s, which takes no rows", t.Name, t.Kind)
	}
	f.Position = t.Positions[f.source]
	r, err := f.open(ctx)
	if err != nil {
		return err
	}
	defer r.close()
	if f.end < 0 {
		f.end = r.end
		f.Ready()
	}
	for !f.Once || r.pending > 0 && r.sequence < f.end {
		messages, err := r.gather(ctx, f.Every)
		if len(messages) > 0 {
			if err := f.commit(ctx, r, messages); err != nil {
				return err
			}
		}
		if err != nil {
			return err
		}
		f.pause = firstPause
	}
	return nil
}

// commit adds the messages that follow f.Position.
func (f *follower) commit(ctx context.Context, r *reader, messages []message) error {
	t, err := f.engine.Table(ctx, f.Table) // it may have gained a column
	if err != nil {
		return err
	}
	if t.Positions[f.source] != f.Position {
		return catalog.ErrRepeated
	}
	key := &catalog.IdempotencyKey{Source: f.source, From: f.Position, To: r.position(messages[len(messages)-1])}
	key.To.Rejected = f.Position.Rejected
	rows := ingest.NewJSONRows(t.Columns)
	rows.IgnoreExtra, rows.Documents = f.IgnoreExtra, ingest.AllDocuments
	var rejects []reject
	added, err := f.engine.AppendRecords(ctx, t, key, func(dst *vector.Batch) (bool, error) {
		if len(messages) == 0 {
			key.To.Rejected += int64(len(rejects))
			return false, f.setAside(ctx, t, r.created, rejects)
		}
		if err := rows.Append(dst, messages[0].data); err != nil {
			rejects = append(rejects, reject{messages[0], err})
		}
		messages = messages[1:]
		return true, nil
	})
	if err != nil {
		return err
	}
	f.Progress = Progress{Rows: f.Rows + added.Rows, Rejected: f.Rejected + int64(len(rejects)), Position: key.To}
	if len(rejects) > 0 {
		f.engine.Log.Warn("messages were set aside", "in", RejectsOf(t.Name), "count", len(rejects), "total", f.Position.Rejected,
			"sequence", rejects[0].sequence, "reason", rejects[0].reason)
	}
	return nil
}
