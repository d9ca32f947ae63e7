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
	"github.com/scand-db/scand/internal/frontend/server/jsonwire"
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
	} else if err := jsonwire.Decode(data, s); err != nil {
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
	begin(columns []jsonwire.Column) error
	add(*vector.Batch) error
	flush() error
}

// run runs a statement in its turn.
func (as role) run(r *request, s *statement, out result) (outcome session.Result, _ error) {
	one := r.open(as)
	defer one.Close()
	if s.TimeZone != "" {
		if err := one.SetDefault(settings.TimeZone, s.TimeZone); err != nil {
			return outcome, fmt.Errorf("time_zone: %w", err)
		}
	}
	r.turn.Limit(time.Duration(s.Timeout)*time.Millisecond, "the request took longer than")
	parsed, err := s.parse(r)
	if err != nil {
		return outcome, err
	}
	outcome, err = one.Execute(r.ctx, parsed, func(_ context.Context, columns []types.Column) (func(*vector.Batch) error, error) {
		return out.add, out.begin(jsonwire.Describe(columns))
	})
	if errors.Is(err, session.ErrReadOnly) {
		return outcome, errcode.New(errcode.Denied, "%s%s runs only statements that change nothing; send this one to %[1]s%[3]s", subjectPrefix, reading, writing)
	}
	if err != nil {
		return outcome, err
	}
	return outcome, outcome.Failure(out.flush())
}

// parse first waits for the request's turn, since a statement's tree is far larger than its text.
func (s *statement) parse(r *request) (sql.Statement, error) {
	if err := r.turn.Wait(); err != nil {
		return nil, err
	}
	values, err := jsonwire.Parameters(s.Params)
	if err != nil {
		return nil, err
	}
	return sql.Parse(s.SQL, values...)
}
