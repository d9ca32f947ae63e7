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
	t, err := f.engine.Table(ctx, RejectsOf(f.Table))
	switch {
	case errors.Is(err, catalog.ErrNoTable):
		t = &catalog.Table{Name: RejectsOf(f.Table), Columns: rejectColumns, StorageOptions: catalog.StorageOptions{Replicas: followed.Replicas}}
	case err != nil:
		return err
	case t.Kind != types.Table || !slices.Equal(t.Columns, rejectColumns):
		return errcode.New(errcode.BadRequest, "message %d does not fit (%v), and cannot be set aside: %s %q has other columns than are needed; drop it",
			rejects[0].sequence, rejects[0].reason, t.Kind, t.Name)
	case t.Copies() < followed.Copies():
		if err := f.engine.Cluster().Catalog.SetReplicas(ctx, t, followed.Replicas); err != nil {
			return err
		}
		t.Replicas = followed.Replicas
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

// withoutKnown leaves out what has been set aside before. The position cannot say that,
// since a message that fitted then may not fit with today's columns and options.
func (f *follower) withoutKnown(ctx context.Context, rejects []reject) ([]reject, error) {
	number := func(n int64) sql.Parameter { return sql.Parameter{Kind: sql.Number, Text: strconv.FormatInt(n, 10)} }
	query, err := sql.Parse(fmt.Sprintf(`SELECT "sequence", "stored" FROM %s WHERE "stream" = ? AND "sequence" BETWEEN ? AND ?`, sql.QuoteName(RejectsOf(f.Table))),
		sql.Parameter{Kind: sql.String, Text: f.Stream}, number(rejects[0].sequence), number(rejects[len(rejects)-1].sequence))
	if err != nil {
		return nil, err
	}
	known := map[[2]int64]bool{}
	_, err = f.engine.Execute(ctx, query, func([]types.Column) (func(*vector.Batch) error, error) {
		return func(b *vector.Batch) error {
			for row := range b.Rows {
				known[[2]int64{b.Columns[0].Ints[row], b.Columns[1].Ints[row]}] = true
			}
			return nil
		}, nil
	})
	return slices.DeleteFunc(slices.Clone(rejects), func(r reject) bool { return known[[2]int64{r.sequence, r.stored.UnixMicro()}] }), err
}

func (r reject) row(stream string) []types.Value {
	text := func(s string) types.Value { return types.TextValue(strings.ToValidUTF8(s, "\ufffd")) }
	kept := r.data[:min(len(r.data), maxKept)]
	content, encoded := string(kept), int64(0)
	if !utf8.Valid(kept) {
		content, encoded = base64.StdEncoding.EncodeToString(kept), 1
	}
	return []types.Value{
		text(stream), types.IntValue(r.sequence), types.IntValue(r.stored.UnixMicro()),
		text(r.subject), text(fmt.Sprintf("%.1000s", r.reason)), types.TextValue(content), types.IntValue(encoded),
	}
}
