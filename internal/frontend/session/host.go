package session

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/sys/warning"
)

// host is the engine's way to the statements of other sessions, on all frontends.
type host struct{ *Session }

// question returns one that is about the session's user alone, unless that is a superuser.
func (h host) question() question {
	if p := h.options.Principal; !p.Rights().IsSuperuser() {
		return question{Owner: p.ID()}
	}
	return question{}
}

func (h host) Statements(ctx context.Context, finished bool) ([]source.Record, error) {
	q := h.question()
	q.Finished = finished
	records, err := h.server.askAll(ctx, listSubject, q)
	if err != nil && !errors.Is(err, errPartial) {
		return nil, err
	}
	if err != nil {
		warning.Of(ctx).Add(err.Error())
	}
	slices.SortStableFunc(records, func(a, b Record) int { return cmp.Compare(a.Started, b.Started) })
	rows := make([]source.Record, len(records))
	for i, r := range records {
		rows[i] = r.row()
	}
	return rows, nil
}

func (r Record) row() source.Record {
	row := source.Record{
		"started": types.IntValue(r.Started), "elapsed_ms": {Float: float64(r.Elapsed) / 1000}, "rows": types.IntValue(r.Rows),
		"rows_scanned": types.IntValue(r.RowsScanned), "bytes_read": types.IntValue(r.BytesRead), "bytes_sent": types.IntValue(r.BytesSent),
		"pid": types.IntValue(int64(r.PID)),
	}
	for name, text := range map[string]string{
		"id": r.ID, "user": r.User, "query": r.Query, "state": r.State, "protocol": r.Protocol, "address": r.Address,
		"application": r.Application, "frontend": r.Frontend, "error_code": r.ErrorCode, "error": r.Error,
	} {
		row[name] = types.Value{Text: text, Null: text == ""}
	}
	return row
}

// Kill says the same of another user's statement as of one that does not exist.
func (h host) Kill(ctx context.Context, id string) error {
	q := h.question()
	q.ID = clipped(id, MaxID)
	killed, err := h.server.askAll(ctx, killSubject, q)
	switch {
	case len(killed) > 0:
		return nil
	case err != nil:
		return err
	}
	return errcode.New(errcode.NotFound, "no running statement has the id %.80q", id)
}
