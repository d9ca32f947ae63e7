// Package follow adds the JSON messages of a JetStream stream to a table, each once.
// The position in the stream is committed with the rows, so a follower keeps no state
// of its own and acknowledges nothing: it may die at any moment, and several may race.
package follow

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/sys/memory"
)

// The pause after a failure doubles from the first to the second.
const (
	firstPause = 100 * time.Millisecond
	lastPause  = 10 * time.Second
)

// A batch of messages gets a share of the memory, within these bounds. The upper one is well
// under what makes a server drop a slow connection.
const (
	batchShare    = 16
	minBatchBytes = 1 << 20
	maxBatchBytes = 16 << 20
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
	// Create makes the table if it is missing, with Storage as the SQL after its columns.
	Create  bool
	Storage string
	// AddColumns gives new keys columns, while the table has fewer than MaxColumns.
	AddColumns bool
	MaxColumns int
	// Extra, unless it is empty, names a JSON column that gathers the keys which have none.
	Extra string
	// Select, unless it is empty, is a query of the relation messages, and gives the rows.
	Select string
	// Key, unless it is empty, names the columns by which a row replaces an earlier one.
	Key []string
	// Conn, unless nil, reaches the stream in place of the engine's connection.
	Conn *nats.Conn
	// Status, unless nil, is kept up to date.
	Status *Status
	// Once stops at the messages that the stream had at the start, and at any failure but a silent consumer.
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
	// batchBytes bounds a commit's messages, beyond its first.
	batchBytes int
	// setAsideTo is the position that the table of rejects had when the session began, or at the last fence.
	setAsideTo int64
	// fenced is the version of the table whose columns the session's last fence was for, or nil.
	fenced *catalog.Table
	// uncounted is the messages that were set aside while there was no table to count them in.
	uncounted int64
}

func newFollower(e *engine.Engine, o Options) (*follower, error) {
	if err := types.ValidateName(RejectsOf(o.Table)); err != nil {
		return nil, err
	}
	o.Conn, o.Status = cmp.Or(o.Conn, e.Conn()), cmp.Or(o.Status, &Status{})
	js, err := jetstream.New(o.Conn)
	if err != nil {
		return nil, err
	}
	f := &follower{Options: o, engine: e, js: js, source: o.Stream, end: -1, pause: firstPause}
	f.batchBytes = int(min(max(minBatchBytes, e.Memory/batchShare), maxBatchBytes))
	if o.Subject != "" {
		f.source += " " + o.Subject
	}
	if o.Select != "" {
		if f.Select, err = checkSelect(o.Select); err != nil {
			return nil, err
		}
	}
	if _, err := sql.Parse(f.createStatement(rejectColumns)); err != nil {
		return nil, fmt.Errorf("--storage: %w", withoutPlace(err))
	}
	return f, nil
}

// reserve takes the memory of two batches, and of the rows of one.
func (f *follower) reserve() *memory.Reservation {
	r := f.engine.Pool().Reserve("a follower")
	r.Force(4 * int64(f.batchBytes))
	return r
}

// Run follows until ctx ends, which is no error, or until waiting cannot help.
func Run(ctx context.Context, e *engine.Engine, o Options) (Progress, error) {
	f, err := newFollower(e, o)
	if err != nil {
		return Progress{}, err
	}
	defer f.reserve().Release()
	for ctx.Err() == nil {
		switch err := f.session(ctx); {
		case err == nil:
			return f.Progress, nil
		case ctx.Err() != nil, errors.Is(err, errAfresh), errors.Is(err, catalog.ErrRepeated), errors.Is(err, catalog.ErrColumnsChanged):
		case errors.Is(err, jetstream.ErrNoHeartbeat): // as from a server that is busy storing a burst
			f.backOff(ctx, err)
		case f.Once || f.end < 0 || isLasting(ctx, err):
			return f.Progress, err
		default:
			f.backOff(ctx, err)
		}
	}
	return f.Progress, nil
}

func isLasting(ctx context.Context, err error) bool {
	lasting := []errcode.Code{errcode.BadRequest, errcode.InvalidSQL, errcode.NotFound, errcode.Denied}
	return slices.Contains(lasting, errcode.Of(ctx, err).Code) || errors.Is(err, jetstream.ErrConnectionClosed)
}

func (f *follower) backOff(ctx context.Context, err error) {
	f.Status.update(func(c *Counters) { c.Failures++ })
	f.engine.Log.Warn("following failed, and will be tried again", "table", f.Table, "stream", f.Stream, "error", err)
	select {
	case <-ctx.Done():
	case <-time.After(f.pause):
	}
	f.pause = min(2*f.pause, lastPause)
}

// session follows from the table's position for as long as all goes well. It gathers each
// batch while it commits the one before.
func (f *follower) session(ctx context.Context) error {
	if err := f.readPositions(ctx); err != nil {
		return err
	}
	r, err := f.open(ctx)
	if err != nil {
		return err
	}
	defer r.close()
	if err := f.prepareTable(ctx); err != nil {
		return err
	}
	f.Status.opened(f.Position.Sequence, int64(r.pending))
	if f.end < 0 {
		f.end = r.end
		f.Ready()
	}
	batches := make(chan []message)
	gathering, stop := context.WithCancel(ctx)
	defer stop()
	var failure, gatherFailure error
	go func() {
		defer close(batches)
		gatherFailure = f.gatherAll(gathering, r, batches)
	}()
	for messages := range batches {
		if failure != nil {
			continue
		}
		if failure = f.commit(ctx, r, messages); failure != nil {
			stop()
		}
	}
	return cmp.Or(failure, gatherFailure)
}

func (f *follower) readPositions(ctx context.Context) error {
	f.Position, f.setAsideTo, f.uncounted = catalog.Position{}, 0, 0
	f.fenced = nil // the columns may have changed, and changed back
	t, err := f.table(ctx)
	if err == nil {
		f.Position = t.Positions[f.source]
	} else if !f.mayCreate(err) {
		return err
	}
	rejects, err := f.rejectsTable(ctx)
	if rejects == nil {
		return err
	}
	f.setAsideTo = rejects.Positions[f.source].Sequence
	return f.markAccepted(ctx)
}

func (f *follower) gatherAll(ctx context.Context, r *reader, batches chan<- []message) error {
	for !f.Once || r.pending > 0 && r.sequence < f.end {
		known := r.delivered + r.pending
		messages, err := r.gather(ctx, f.Every)
		if len(messages) > 0 {
			f.Status.gathered(int64(r.delivered+r.pending)-int64(known), messages[0].stored)
			batches <- messages
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// commit adds the messages that follow f.Position.
func (f *follower) commit(ctx context.Context, r *reader, messages []message) error {
	l := &streamLedger{follower: f, reader: r}
	err := f.add(ctx, messages, l)
	if f.mayCreate(err) {
		err = f.createAndAdd(ctx, messages, l)
	}
	if err == nil {
		f.pause = firstPause
	}
	return err
}

// streamLedger accounts for messages by the table's position in their stream.
type streamLedger struct {
	*follower
	reader *reader
}

func (l *streamLedger) check(t *catalog.Table) error {
	if t.Positions[l.source] != l.Position {
		return catalog.ErrRepeated
	}
	return nil
}

func (l *streamLedger) key(ctx context.Context, t *catalog.Table, messages []message, rejects []reject) (catalog.IdempotencyKey, error) {
	key := catalog.IdempotencyKey{Source: l.source, From: l.Position, To: l.reader.position(messages[len(messages)-1])}
	key.To.Rejected = l.Position.Rejected + l.uncounted + int64(len(rejects))
	if err := l.fence(ctx, t); err != nil {
		return key, err
	}
	accepted, err := l.accepted(ctx, messages, rejects)
	if err != nil {
		return key, err
	}
	key.To.Replayed = strings.Join(accepted, " ")
	return key, l.setAside(ctx, t, l.reader.created, rejects)
}

func (l *streamLedger) committed(ctx context.Context, c committed) error {
	l.Position, l.uncounted = c.key.To, 0
	l.count(c)
	return l.markAccepted(ctx)
}

func (f *follower) count(c committed) {
	f.Rows += c.rows
	f.Rejected += int64(len(c.rejects))
	f.Status.committed(c)
	if len(c.rejects) > 0 {
		f.engine.Log.Warn("messages were set aside", "in", RejectsOf(f.Table), "count", len(c.rejects), "total", f.Position.Rejected+f.uncounted,
			"sequence", c.rejects[0].sequence, "reason", c.rejects[0].reason)
	}
}
