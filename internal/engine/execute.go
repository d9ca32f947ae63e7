package engine

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/scand-db/scand/internal/catalog"
	"github.com/scand-db/scand/internal/fragment"
	"github.com/scand-db/scand/internal/plan"
	"github.com/scand-db/scand/internal/safely"
	"github.com/scand-db/scand/internal/seal"
	"github.com/scand-db/scand/internal/sql"
	"github.com/scand-db/scand/internal/types"
	"github.com/scand-db/scand/internal/vector"
)

// Output is called once by a statement that has a result, before its first row, and
// returns where the rows go.
type Output func(columns []types.Column) (func(*vector.Batch) error, error)

// Stats is what a statement took.
type Stats struct {
	fragment.Stats
	BytesSent int64 // by the nodes
	Rows      int64 // in the result, or else inserted or deleted
	Elapsed   time.Duration
}

// execution is one attempt at a statement.
type execution struct {
	*Engine
	tables map[string]*catalog.Table // the one version of each that it uses
	stats  Stats
}

// Execute runs a statement.
func (e *Engine) Execute(ctx context.Context, statement sql.Statement, out Output) (Stats, error) {
	start := time.Now()
	var x *execution
	err := whileStale(func() error {
		x = &execution{Engine: e, tables: map[string]*catalog.Table{}}
		planned, err := plan.Build(statement, func(name string) ([]types.Column, error) {
			t, err := x.table(ctx, name)
			if err != nil {
				return nil, err
			}
			return t.Columns, nil
		})
		if err != nil {
			return err
		}
		return safely.Run(func() error { return x.run(ctx, planned, out) })
	})
	x.stats.Elapsed = time.Since(start)
	return x.stats, err
}

func (x *execution) table(ctx context.Context, name string) (*catalog.Table, error) {
	if t := x.tables[types.FoldName(name)]; t != nil {
		return t, nil
	}
	t, err := x.catalog.Table(ctx, name)
	x.tables[types.FoldName(name)] = t
	return t, err
}

func (x *execution) run(ctx context.Context, statement plan.Statement, out Output) error {
	switch s := statement.(type) {
	case *plan.Query:
		_, err := x.query(ctx, s, false, out)
		return err
	case *plan.Explain:
		return x.explain(ctx, s, out)
	default:
		return x.writing(ctx, func() error { return x.write(ctx, statement) })
	}
}

func (x *execution) write(ctx context.Context, statement plan.Statement) error {
	switch s := statement.(type) {
	case *plan.CreateTable:
		return ignoring(x.create(ctx, s), catalog.ErrTableExists, s.IfNotExists)
	case *plan.DropTable:
		return ignoring(x.on(ctx, s.Name, func(t *catalog.Table) error { return x.drop(ctx, t) }), catalog.ErrNoTable, s.IfExists)
	case *plan.Insert:
		return x.on(ctx, s.Table, func(t *catalog.Table) error { return x.insert(ctx, t, false, s) })
	case *plan.Delete:
		return x.on(ctx, s.Table, func(t *catalog.Table) error { return x.delete(ctx, t, s.Condition) })
	case *plan.AddColumn:
		err := x.on(ctx, s.Table, func(t *catalog.Table) error { return x.catalog.AddColumn(ctx, t, s.Column) })
		return ignoring(err, catalog.ErrHasColumn, s.IfNotExists)
	default:
		return fmt.Errorf("cannot run a %T", statement)
	}
}

func ignoring(err, harmless error, allowed bool) error {
	if allowed && errors.Is(err, harmless) {
		return nil
	}
	return err
}

func (x *execution) on(ctx context.Context, name string, do func(*catalog.Table) error) error {
	t, err := x.table(ctx, name)
	if err != nil {
		return err
	}
	return do(t)
}

func (x *execution) create(ctx context.Context, s *plan.CreateTable) error {
	if s.As == nil {
		return x.catalog.Create(ctx, s.Name, s.Columns)
	}
	if _, err := x.table(ctx, s.Name); err == nil {
		return fmt.Errorf("table %q %w", s.Name, catalog.ErrTableExists)
	} else if !errors.Is(err, catalog.ErrNoTable) {
		return err
	}
	return x.insert(ctx, &catalog.Table{Name: s.Name, Columns: s.Columns}, true, &plan.Insert{Query: s.As})
}

func (x *execution) drop(ctx context.Context, t *catalog.Table) error {
	if err := x.catalog.Drop(ctx, t); err != nil {
		return err
	}
	x.sweep(ctx, t.Folder, nodesOf(t.Extents))
	return nil
}

func (x *execution) insert(ctx context.Context, t *catalog.Table, mustCreate bool, s *plan.Insert) error {
	added, err := x.append(ctx, t, mustCreate, func(w *seal.Writer) error {
		if s.Query == nil {
			return w.AddBatch(s.Rows)
		}
		_, err := x.query(ctx, s.Query, false, func([]types.Column) (func(*vector.Batch) error, error) { return w.AddBatch, nil })
		return err
	})
	x.stats.Rows = added.Rows
	return err
}
