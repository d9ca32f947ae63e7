package natsapi

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/session"
	"github.com/scand-db/scand/internal/frontend/settings"
	"github.com/scand-db/scand/internal/frontend/sql"
)

const (
	defaultCredit = 8
	// maxCredit keeps a stream's frames far below what makes NATS drop a slow consumer.
	maxCredit = 64
)

// role is what a subject allows. It is the token after subjectPrefix.
type role string

const (
	reading role = "query"
	writing role = "execute"
)

// statement is a request to run SQL.
type statement struct {
	SQL      string          `json:"sql"`
	Params   json.RawMessage `json:"params"` // decoded only in a slot, as they may grow thirtyfold
	Format   string          `json:"format"`
	Credit   int64           `json:"credit"`
	Timeout  uint32          `json:"timeout_ms"`
	TimeZone string          `json:"time_zone"`

	format format
}

// readStatement takes either an object or bare SQL, which cannot start with a brace.
func readStatement(data []byte) (*statement, error) {
	s := &statement{}
	if !bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")) {
		s.SQL = string(data)
	} else if err := decode(data, s); err != nil {
		return nil, err
	}
	s.Credit = cmp.Or(s.Credit, defaultCredit)
	if s.Credit < 1 || s.Credit > maxCredit {
		return nil, errcode.New(errcode.BadRequest, "credit must be from 1 to %d", maxCredit)
	}
	switch s.Format {
	case "", "json":
		s.format = &jsonResult{}
	case "msgpack":
		s.format = &msgpackFormat{}
	default:
		return nil, errcode.New(errcode.BadRequest, "the formats are json and msgpack, not %.40q", s.Format)
	}
	return s, nil
}

// result takes the outcome of a statement, up to but without the message that ends it.
type result interface {
	begin(columns []column) error
	add(*vector.Batch) error
	flush() error
}

// run runs a statement in its turn.
func (as role) run(r *request, s *statement, out result) (*done, error) {
	one := r.open(as)
	defer one.Close()
	if s.TimeZone != "" {
		if err := one.SetDefault(settings.TimeZone, s.TimeZone); err != nil {
			return nil, fmt.Errorf("time_zone: %w", err)
		}
	}
	r.turn.Limit(time.Duration(s.Timeout)*time.Millisecond, "the request took longer than")
	parsed, err := s.parse(r)
	if err != nil {
		return nil, err
	}
	stats, err := one.Execute(r.ctx, parsed, func(_ context.Context, columns []types.Column) (func(*vector.Batch) error, error) {
		return out.add, out.begin(describe(columns))
	})
	if errors.Is(err, session.ErrReadOnly) {
		return nil, errcode.New(errcode.Denied, "%s%s runs only statements that change nothing; send this one to %[1]s%[3]s", subjectPrefix, reading, writing)
	}
	if err != nil {
		return nil, err
	}
	return &done{
		Rows: stats.Rows, Elapsed: milliseconds(stats.Elapsed),
		RowsScanned: stats.RowsScanned, BytesRead: stats.BytesRead, Warnings: stats.Warnings,
	}, out.flush()
}

// parse first waits for the request's turn, since a statement's tree is far larger than its text.
func (s *statement) parse(r *request) (sql.Statement, error) {
	if err := r.turn.Wait(); err != nil {
		return nil, err
	}
	values, err := readParameters(s.Params)
	if err != nil {
		return nil, err
	}
	return sql.Parse(s.SQL, values...)
}

func readParameters(array json.RawMessage) ([]sql.Parameter, error) {
	var raw []json.RawMessage
	if array != nil && json.Unmarshal(array, &raw) != nil {
		return nil, errcode.New(errcode.BadRequest, "params must be an array")
	}
	values := make([]sql.Parameter, len(raw))
	for i, text := range raw {
		read := readScalar
		if text[0] == '{' {
			read = readTyped
		}
		var err error
		if values[i], err = read(text); err != nil {
			return nil, errcode.New(errcode.BadRequest, "parameter $%d: %v", i+1, err)
		}
	}
	return values, nil
}

// readScalar keeps the digits of a number, which a float64 would round.
func readScalar(text json.RawMessage) (v sql.Parameter, err error) {
	switch text[0] {
	case 'n':
		v.Kind = sql.Null
	case 't', 'f':
		v.Kind, v.Text = sql.Boolean, string(text)
	case '"':
		v.Kind, err = sql.String, json.Unmarshal(text, &v.Text)
	case '[', '{':
		err = errors.New(`an array or an object needs a type, as in {"type": "INTEGER[]", "value": [1, 2]}`)
	default:
		v.Kind, v.Text = sql.Number, string(text)
	}
	return v, err
}

func readTyped(text json.RawMessage) (v sql.Parameter, err error) {
	var typed struct {
		Type  string          `json:"type"`
		Value json.RawMessage `json:"value"`
	}
	if decode(text, &typed) != nil || typed.Type == "" || typed.Value == nil {
		return v, errors.New(`an object has a type and a value, as in {"type": "DATE", "value": "2026-01-31"}`)
	}
	if typed.Value[0] == '[' || typed.Value[0] == '{' {
		return readNested(typed.Type, typed.Value)
	}
	if v, err = readScalar(typed.Value); err != nil {
		return v, err
	}
	if v.Type, err = sql.ParseType(typed.Type); err != nil {
		return v, fmt.Errorf("its type: %w", err)
	}
	return v, nil
}
