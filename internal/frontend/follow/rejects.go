package follow

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// maxKept is how much of a message is set aside: all that NATS recommends allowing.
const maxKept = 8 << 20

var rejectColumns = []types.Column{
	types.Named("stream", types.Text), types.Named("sequence", types.BigInt), types.Named("stored", types.Timestamp),
	types.Named("subject", types.Text), types.Named("reason", types.Text), types.Named("message", types.Text),
	types.Named("is_base64", types.Boolean),
}

// RejectsOf names the table that takes the messages which do not fit another.
func RejectsOf(table string) string { return table + "_rejects" }

type reject struct {
	message
	reason error
}

// setAside commits rejects, ahead of the rows that came with them. A crash between the
// two commits brings them again, which the rejects' own position shows.
func (f *follower) setAside(ctx context.Context, followed *catalog.Table, created int64, rejects []reject) error {
	if len(rejects) == 0 {
		return nil
	}
	t, err := f.engine.Outline(ctx, RejectsOf(f.Table))
	if errors.Is(err, catalog.ErrNoTable) {
		t, err = f.createRejects(ctx, followed.Replicas)
	}
	switch {
	case err != nil:
		return err
	case !holdsRejects(t):
		return errcode.New(errcode.BadRequest, "message %d does not fit (%v), and cannot be set aside: %s %q has other columns than are needed; drop it",
			rejects[0].sequence, rejects[0].reason, t.Kind, t.Name)
	case t.Copies() < followed.Copies():
		if err := f.engine.Cluster().Catalog.SetReplicas(ctx, t, followed.Replicas); err != nil {
			return err
		}
		t.Replicas = followed.Replicas
	}
	if err := f.checkCurrent(ctx, followed); err != nil {
		return err
	}
	from := t.Positions[f.source]
	to := catalog.Position{Created: created, Sequence: rejects[len(rejects)-1].sequence}
	if from.Sequence >= rejects[0].sequence {
		to.Sequence = max(to.Sequence, from.Sequence)
		if rejects, err = f.withoutKnown(ctx, rejects); err != nil || len(rejects) == 0 {
			return err
		}
	}
	to.Rejected = from.Rejected + int64(len(rejects))
	_, err = f.engine.AppendRecords(ctx, t, &catalog.IdempotencyKey{Source: f.source, From: from, To: to}, func(dst *vector.Batch) (bool, error) {
		dst.AppendValues(rejects[0].row(f.Stream)...)
		rejects = rejects[1:]
		return len(rejects) > 0, nil
	})
	return err
}

func (f *follower) createRejects(ctx context.Context, replicas int64) (*catalog.Table, error) {
	t := &catalog.Table{Name: RejectsOf(f.Table), Columns: rejectColumns, StorageOptions: catalog.StorageOptions{Replicas: replicas}}
	if _, err := f.engine.Append(ctx, t, noRows); err != nil {
		return nil, err
	}
	return f.engine.Outline(ctx, t.Name)
}

func noRows(*extentwriter.Writer) error { return nil }

// Of two followers that race across an ALTER TABLE, one may reject a message that the other adds, and a
// replay would add it again. So a follower reads the position of the rejects, checks its columns, and
// only then commits rejects from that position. One that meets other columns first moves the position.
// The rejects of the old columns then either fail to commit, or are there for the other to find.

// checkCurrent fails if the table's columns have changed since a version, unless it is yet to be created.
func (f *follower) checkCurrent(ctx context.Context, t *catalog.Table) error {
	if t.ID() == "" {
		return nil
	}
	now, err := f.table(ctx)
	if err == nil && !isAlike(now, t) {
		return errAfresh
	}
	return err
}

func isAlike(a, b *catalog.Table) bool { return a.ID() == b.ID() && a.HasColumnsOf(b) }

// fence moves the position of the rejects if t's columns are new to the session. One that is too high costs only a look-up.
func (f *follower) fence(ctx context.Context, t *catalog.Table) error {
	if f.fenced != nil && isAlike(f.fenced, t) {
		return nil
	}
	rejects, err := f.rejectsTable(ctx)
	if rejects != nil {
		from := rejects.Positions[f.source]
		to := from
		to.Sequence++
		f.setAsideTo = from.Sequence
		_, err = f.engine.AppendOnce(ctx, rejects, &catalog.IdempotencyKey{Source: f.source, From: from, To: to}, noRows)
	}
	if err == nil {
		f.fenced = t
	}
	return err
}

// rejectsTable returns nil if the table has no rejects.
func (f *follower) rejectsTable(ctx context.Context) (*catalog.Table, error) {
	t, err := f.engine.Outline(ctx, RejectsOf(f.Table))
	if errors.Is(err, catalog.ErrNoTable) || err == nil && !holdsRejects(t) {
		return nil, nil
	}
	return t, err
}

func holdsRejects(t *catalog.Table) bool {
	return t.Kind == types.Table && slices.EqualFunc(t.Columns, rejectColumns, func(a, b types.Column) bool { return a.Name == b.Name && a.Type == b.Type })
}

// id tells a message from the others of its stream, and from those of an earlier stream of that name.
func (m message) id() string { return fmt.Sprint(m.sequence, "@", m.stored.UnixMicro()) }

const (
	// idSQL is the id of a row of rejects.
	idSQL = `"sequence" || '@' || epoch_us("stored")`
	// maxIDs bounds the messages that one statement names, and that the catalog lists for a replay.
	maxIDs = 2048
	// addedPrefix begins the reason of a reject whose message has been added after all.
	addedPrefix = "added since: "
)

func text(s string) sql.Parameter { return sql.Parameter{Kind: sql.String, Text: s} }

func number(n int64) sql.Parameter {
	return sql.Parameter{Kind: sql.Number, Text: strconv.FormatInt(n, 10)}
}

// known returns, by their ids, the messages in a range that have been set aside, and whether they have been added since.
func (f *follower) known(ctx context.Context, first, last int64) (map[string]bool, error) {
	known := map[string]bool{}
	query := fmt.Sprintf(`SELECT %s, starts_with(reason, ?) FROM %s WHERE "stream" = ? AND "sequence" BETWEEN ? AND ?`, idSQL, sql.QuoteName(RejectsOf(f.Table)))
	err := f.run(ctx, query, func(b *vector.Batch) error {
		for row := range b.Rows {
			known[b.Columns[0].Value(row).Text] = b.Columns[1].Value(row) == types.IntValue(1)
		}
		return nil
	}, text(addedPrefix), text(f.Stream), number(first), number(last))
	return known, err
}

// withoutKnown leaves out what has been set aside before. The position cannot say that,
// since a message that fitted then may not fit with today's columns and options.
func (f *follower) withoutKnown(ctx context.Context, rejects []reject) ([]reject, error) {
	known, err := f.known(ctx, rejects[0].sequence, rejects[len(rejects)-1].sequence)
	return slices.DeleteFunc(slices.Clone(rejects), func(r reject) bool {
		_, isKnown := known[r.id()]
		return isKnown
	}), err
}

// errManyAccepted asks for fewer messages in one commit.
var errManyAccepted = errors.New("too many of the messages have been set aside before")

// accepted returns the ids of the messages that were once set aside and fit now, for their commit to
// list. It takes the mark off those that were added to an earlier table and do not fit this one.
func (l *streamLedger) accepted(ctx context.Context, messages []message, rejects []reject) (ids []string, _ error) {
	if messages[0].sequence > l.setAsideTo {
		return nil, nil
	}
	known, err := l.known(ctx, messages[0].sequence, messages[len(messages)-1].sequence)
	if err != nil || len(known) == 0 {
		return nil, err
	}
	var toUnmark []string
	for _, r := range rejects {
		if known[r.id()] {
			toUnmark = append(toUnmark, r.id())
		}
		delete(known, r.id())
	}
	for _, m := range messages {
		if isMarked, isKnown := known[m.id()]; isKnown && !isMarked {
			ids = append(ids, m.id())
		}
	}
	if len(ids) > maxIDs {
		return nil, errManyAccepted
	}
	now, err := l.table(ctx)
	if err != nil {
		return nil, err
	}
	if err := l.check(now); err != nil { // the marks may then be another follower's
		return nil, err
	}
	return ids, l.setReasons(ctx, fmt.Sprintf("substr(reason, %d)", len(addedPrefix)+1), toUnmark)
}

// markAccepted marks the rejects that the table's position lists, so that no replay adds them again.
// It must succeed before the position moves on.
func (f *follower) markAccepted(ctx context.Context) error {
	if f.Position.Replayed == "" {
		return nil
	}
	if rejects, err := f.rejectsTable(ctx); rejects == nil {
		return err
	}
	return f.setReasons(ctx, fmt.Sprintf("if(starts_with(reason, '%[1]s'), '', '%[1]s') || reason", addedPrefix), strings.Fields(f.Position.Replayed))
}

func (f *follower) setReasons(ctx context.Context, value string, ids []string) error {
	return f.changeRejects(ctx, "UPDATE "+sql.QuoteName(RejectsOf(f.Table))+" SET reason = "+value, f.Stream, ids)
}

// changeRejects runs an UPDATE or a DELETE on the rejects of a stream that have some ids.
func (f *follower) changeRejects(ctx context.Context, statement, stream string, ids []string) error {
	for some := range slices.Chunk(ids, maxIDs) {
		parameters := []sql.Parameter{text(stream)}
		for _, id := range some {
			parameters = append(parameters, text(id))
		}
		condition := fmt.Sprintf(` WHERE "stream" = ? AND %s IN (?%s)`, idSQL, strings.Repeat(", ?", len(some)-1))
		if err := f.run(ctx, statement+condition, nil, parameters...); err != nil {
			return err
		}
	}
	return nil
}

func (r reject) row(stream string) []types.Value {
	valid := func(s string) types.Value { return types.TextValue(strings.ToValidUTF8(s, "\ufffd")) }
	kept := r.data[:min(len(r.data), maxKept)]
	content, encoded := string(kept), int64(0)
	if !utf8.Valid(kept) {
		content, encoded = base64.StdEncoding.EncodeToString(kept), 1
	}
	return []types.Value{
		valid(stream), types.IntValue(r.sequence), types.IntValue(r.stored.UnixMicro()),
		valid(r.subject), valid(fmt.Sprintf("%.1000s", r.reason)), types.TextValue(content), types.IntValue(encoded),
	}
}
