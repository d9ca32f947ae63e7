package engine

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/sys/sched"
)

// InputName is the relation of the rows that a client sends, or that ExecuteOver is given.
const InputName = "client.input"

// Records adds at most one row to a batch at each call, until it says that there are no more.
type Records func(*vector.Batch) (more bool, _ error)

// Input is called once by a statement that takes a client's rows, when it is ready for them.
type Input func(columns []types.Column) (Records, error)

// Insert adds a client's rows to some columns of a table, or to all if none is named. It
// runs as INSERT … SELECT, so whatever holds for that statement holds for it.
func (s *Session) Insert(ctx context.Context, table string, columns []string, open Input) (Stats, error) {
	text := "INSERT INTO " + quoted(table)
	if len(columns) > 0 {
		names := make([]string, len(columns))
		for i, name := range columns {
			names[i] = quoted(name)
		}
		text += " (" + strings.Join(names, ", ") + ")"
	}
	var stats Stats
	statement, err := sql.Parse(text + " SELECT * FROM " + InputName)
	if err == nil {
		stats, err = s.Execute(context.WithValue(ctx, inputKey{}, &input{table: table, names: columns, open: open}), statement, nil)
	}
	if placed, ok := errors.AsType[*sql.Error](err); ok { // in a text that the client has not seen
		err = placed.Err
	}
	return stats, err
}

func quoted(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

type inputKey struct{}

// input is a source that can be read once.
type input struct {
	table   string
	names   []string
	open    Input
	columns []types.Column
	opened  atomic.Bool
	// given, unless nil, takes the place of all the above.
	given source.Source
}

func (in *input) source(p *planCatalog) (source.Source, error) {
	if in.given != nil {
		return in.given, nil
	}
	t, err := p.table(p.ctx, in.table)
	if err != nil {
		return nil, err
	}
	in.columns = t.Columns
	if len(in.names) > 0 {
		in.columns = nil
	}
	for _, name := range in.names {
		at := types.FindColumn(t.Columns, name)
		if at < 0 {
			return nil, fmt.Errorf("table %q has no column %q", t.Name, name)
		}
		in.columns = append(in.columns, t.Columns[at])
	}
	return in, nil
}

func (in *input) Columns() []types.Column { return in.columns }

func (*input) Rows() int64 { return vector.Size }

func (in *input) Splits(_ context.Context, scan *source.Scan) source.Splits {
	if in.opened.Swap(true) {
		return source.Failed(errors.New("the table changed while the rows were being sent; send them again"))
	}
	return func(yield func(source.Split, error) bool) {
		yield(source.Split{Read: func(ctx context.Context, emit operator.Emit) error { return in.read(ctx, scan.Columns, emit) }}, nil)
	}
}

// read gives up its turn to compute while it waits for the client.
func (in *input) read(ctx context.Context, columns []types.Column, emit operator.Emit) error {
	next, err := in.open(columns)
	if err != nil {
		return err
	}
	batch := vector.NewBatch(types.OfColumns(columns))
	for more := true; more; batch.Reset() {
		err := sched.WorkersOf(ctx).Blocking(func() (err error) {
			for err == nil && more && batch.Rows < vector.Size && batch.Size() < recordBytes {
				more, err = next(batch)
			}
			return err
		})
		if err == nil {
			err = context.Cause(ctx)
		}
		if err == nil && batch.Rows > 0 {
			err = emit(batch)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
