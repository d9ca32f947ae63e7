package httpapi

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/render"
	"github.com/scand-db/scand/internal/frontend/server/jsonwire"
	"github.com/scand-db/scand/internal/frontend/session"
	"github.com/scand-db/scand/internal/frontend/settings"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/sys/memory"
)

const (
	// maxStatement bounds the body of a query, as the NATS service does.
	maxStatement = 8 << 20
	// treeGrowth is about how much larger a statement is once it has been parsed.
	treeGrowth = 16
)

// query is a request to run a statement.
type query struct {
	*exchange
	format string
	limit  int64
	values []sql.Parameter // from the URL

	writer render.Writer // nil unless the statement has a result
	rows   int64
	end    done
}

func (x *exchange) query(one *session.Session) error {
	if !x.request.ProtoAtLeast(1, 1) {
		x.status = http.StatusHTTPVersionNotSupported
		return errcode.New(errcode.BadRequest, "HTTP/1.0 cannot show that a result is cut off; use HTTP/1.1, also in a proxy")
	}
	q := &query{exchange: x}
	if err := q.readOptions(one); err != nil {
		return err
	}
	pool := x.sessions.Engine().Pool()
	request, result := pool.Reserve("a statement"), pool.Reserve("a result")
	defer request.Release()
	defer result.Release()
	statement, err := q.readStatement(request)
	if err != nil {
		return err
	}
	ctx, traffic := engine.WithTraffic(x.request.Context())
	outcome, err := one.Execute(ctx, statement, func(ctx context.Context, columns []types.Column) (_ func(*vector.Batch) error, err error) {
		x.ctx = ctx
		x.spoiler = formats[q.format].spoiler
		x.response.Header().Set("Content-Type", formats[q.format].mediaType)
		q.writer, err = newWriter(q.format, x, columns, &q.end, result)
		return q.emit, err
	})
	x.ctx = x.request.Context()
	if err != nil {
		return err
	}
	q.end.Done = jsonwire.DoneOf(outcome.Stats)
	q.end.Nodes = traffic()
	if q.writer == nil {
		x.reply(http.StatusOK, reply{Done: &q.end})
		return nil
	}
	if !outcome.Writes {
		q.end.Rows = q.rows
	}
	if err := q.writer.Close(); err != nil {
		return outcome.Failure(err)
	}
	return outcome.Failure(x.finish(outcome.Warnings))
}

func (q *query) emit(b *vector.Batch) error {
	if left := q.limit - q.rows; int64(b.Rows) > left {
		b = b.Slice(0, int(left))
		q.end.Truncated = true
	}
	q.rows += int64(b.Rows)
	err := q.writer.Write(b)
	if err == nil && q.end.Truncated {
		return session.ErrEnough
	}
	return err
}

func (q *query) readOptions(one *session.Session) error {
	q.format = cmp.Or(q.take("format"), "json")
	if _, known := formats[q.format]; !known {
		return errcode.New(errcode.BadRequest, "the formats are %s, not %.40q", strings.Join(slices.Sorted(maps.Keys(formats)), ", "), q.format)
	}
	q.limit = math.MaxInt64
	if text := q.take("limit"); text != "" {
		var err error
		if q.limit, err = strconv.ParseInt(text, 10, 64); err != nil || q.limit < 0 || q.format != "json" {
			return errcode.New(errcode.BadRequest, "limit is a number of rows, and needs the format json, which can say that there are more")
		}
	}
	for _, text := range q.options["param"] {
		q.values = append(q.values, sql.Parameter{Kind: sql.String, Text: text})
	}
	delete(q.options, "param")
	for option, setting := range map[string]string{"time_zone": settings.TimeZone, "timeout_ms": settings.StatementTimeout} {
		if value := q.take(option); value != "" {
			if err := one.SetDefault(setting, value); err != nil {
				return errcode.New(errcode.BadRequest, "%s: %w", option, err)
			}
		}
	}
	// To ignore an option that is misspelt could give a wrong answer.
	for name := range q.options {
		return errcode.New(errcode.BadRequest, "there is no option %.40q; a query has format, param, time_zone, timeout_ms, limit and id", name)
	}
	return nil
}

// readStatement takes either an object or bare SQL, which cannot start with a brace.
func (q *query) readStatement(held *memory.Reservation) (sql.Statement, error) {
	data, err := q.readBody(held)
	if err != nil {
		return nil, err
	}
	if !bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")) {
		return sql.Parse(string(data), q.values...)
	}
	var request struct {
		SQL    string          `json:"sql"`
		Params json.RawMessage `json:"params"`
	}
	if err := jsonwire.Decode(data, &request); err != nil {
		return nil, err
	}
	values, err := jsonwire.Parameters(request.Params)
	switch {
	case err != nil:
		return nil, err
	case len(values) > 0 && len(q.values) > 0:
		return nil, errcode.New(errcode.BadRequest, "give the parameters either in the URL or in the body")
	}
	return sql.Parse(request.SQL, append(values, q.values...)...)
}

// readBody reserves memory for what has come, and not for what a client claims is to come.
func (q *query) readBody(held *memory.Reservation) ([]byte, error) {
	body, err := q.body(maxStatement)
	var data bytes.Buffer
	for err == nil {
		if _, err = io.CopyN(&data, body, heldBytes); err == nil {
			err = held.Resize(int64(data.Cap()))
		}
	}
	if !errors.Is(err, io.EOF) {
		return nil, err
	}
	return data.Bytes(), held.Resize(int64(treeGrowth * data.Len()))
}
