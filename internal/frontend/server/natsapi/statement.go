package natsapi

import (
	"bytes"
	"cmp"
	"encoding/json"
	"time"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/errcode"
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
	SQL     string          `json:"sql"`
	Params  json.RawMessage `json:"params"` // decoded only in a slot, as they may grow thirtyfold
	Format  string          `json:"format"`
	Credit  int64           `json:"credit"`
	Timeout uint32          `json:"timeout_ms"`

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
		s.format = jsonFormat{}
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

// run runs a statement in a slot.
func (as role) run(r *request, s *statement, out result) (*done, error) {
	if s.Timeout > 0 {
		defer r.limit(time.Duration(s.Timeout) * time.Millisecond).Stop()
	}
	var stats engine.Stats
	err := r.gate.run(r.ctx, func() error {
		parsed, err := as.parse(s)
		if err != nil {
			return err
		}
		stats, err = r.engine.Execute(r.ctx, parsed, func(columns []types.Column) (func(*vector.Batch) error, error) {
			return out.add, out.begin(describe(columns))
		})
		if err != nil {
			return err
		}
		return out.flush()
	})
	return &done{
		Rows: stats.Rows, Elapsed: milliseconds(stats.Elapsed),
		RowsScanned: stats.RowsScanned, BytesRead: stats.BytesRead,
	}, err
}

func (as role) parse(s *statement) (sql.Statement, error) {
	values, err := readParameters(s.Params)
	if err != nil {
		return nil, err
	}
	parsed, err := sql.Parse(s.SQL, values...)
	if err != nil || as == writing {
		return parsed, err
	}
	switch parsed.(type) {
	case *sql.Select, *sql.Explain, *sql.ShowDefaultReplicas:
		return parsed, nil
	}
	return nil, errcode.New(errcode.Denied, "%s%s runs only statements that change nothing; send this one to %[1]s%[3]s", subjectPrefix, reading, writing)
}
