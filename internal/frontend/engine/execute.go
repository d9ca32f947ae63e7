package engine

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/safely"
	"github.com/scand-db/scand/internal/sys/sched"
	"github.com/scand-db/scand/internal/sys/warning"
)

// Output is called once by a statement that has a result, before its first row, and
// returns where the rows go.
type Output func(columns []types.Column) (func(*vector.Batch) error, error)

// Stats is what a statement took.
type Stats struct {
	fragment.Stats
	BytesSent int64 // by the nodes
	Rows      int64 // in the result, or else inserted, updated or deleted
	Elapsed   time.Duration
	Warnings  []string
}

// execution is one attempt at a statement.
type execution struct {
	*Engine
	session     *Session                      // nil outside a statement
	tables      map[string]*catalog.Table     // the outline of the one version of each that it uses
	missing     map[string]error              // for the names that it must not find later, by folded name
	projections map[*plan.Scan]*catalog.Table // what each scan reads, unless that is all of its table
	picker      *replica.Picker
	listings    listings
	workers     *sched.Workers
	stats       Stats
	now         time.Time  // the statement's one clock
	counting    sync.Mutex // guards what scans add to stats
	// nodeJoinMemory is the least that a node has offered for joins during planning, or 0.
	nodeJoinMemory int64
	attempt        int            // counts from 0
	isFirstQuery   bool           // of the process
	hints          sync.WaitGroup // requests for which only close waits
}

// newExecution returns one that the caller must close.
func (e *Engine) newExecution() *execution {
	return &execution{Engine: e.limited(), now: time.Now(), tables: map[string]*catalog.Table{}, projections: map[*plan.Scan]*catalog.Table{}, picker: e.cluster.NewPicker(), workers: e.scheduler.Workers(e.Threads)}
}

// space returns what the statement's operators work with.
func (x *execution) space() spill.Config {
	return spill.Config{Dir: cmp.Or(x.SpillDir, os.TempDir()), Quota: x.quota, Pool: x.pool, Workers: x.workers}
}

// Execute runs a statement in a session of its own.
func (e *Engine) Execute(ctx context.Context, statement sql.Statement, out Output) (Stats, error) {
	s := e.NewSession(SessionOptions{})
	defer s.Close()
	return s.Execute(ctx, statement, out)
}

// Execute runs a statement.
func (s *Session) Execute(ctx context.Context, statement sql.Statement, out Output) (stats Stats, err error) {
	start := time.Now()
	var warnings warning.List
	ctx, release := memory.WithScratch(warning.To(ctx, &warnings), s.engine.limited().pool)
	defer release()
	if c, ok := statement.(*sql.Transaction); ok {
		err = s.control(ctx, c)
	} else {
		err = s.Do(ctx, func(*Engine) error {
			attempts := 0
			return s.retryIfStale(func() (err error) {
				stats, err = s.attempt(ctx, attempts, statement, out)
				attempts++
				return err
			})
		})
	}
	stats.Elapsed, stats.Warnings = time.Since(start), warnings.Messages()
	return stats, err
}

func (s *Session) attempt(ctx context.Context, n int, statement sql.Statement, out Output) (Stats, error) {
	x := s.engine.newExecution()
	x.session = s
	x.attempt = n
	if _, isQuery := statement.(*sql.Select); isQuery {
		x.isFirstQuery = !x.hasQueried.Swap(true)
	}
	defer x.close()
	err := safely.Run(func() error {
		planned, err := x.plan(ctx, statement)
		if err != nil {
			return err
		}
		return x.run(sched.WithWorkers(ctx, x.workers), planned, out)
	})
	return x.stats, err
}

// plan plans a statement on versions of its tables that were all current at one moment.
// The planner reads each when it meets it, so it starts again if one has changed since.
func (x *execution) plan(ctx context.Context, statement sql.Statement) (plan.Statement, error) {
	x.readTarget(ctx, statement)
	var snapshot []*catalog.Table
	for {
		answers := x.newPlanCatalog(ctx)
		planned, err := answers.build(statement)
		confirmed := max(len(snapshot), answers.awaitConfirmed())
		used := slices.Collect(maps.Values(x.tables))
		if err != nil || len(used) < 2 || len(used) == confirmed {
			return planned, err
		}
		if snapshot, err = x.catalog.Snapshot(ctx, used); err != nil || slices.Equal(snapshot, used) {
			return planned, err
		}
		x.picker.Release()
		clear(x.projections)
		clear(x.tables)
		for _, t := range snapshot {
			x.tables[types.FoldName(t.Name)] = t
		}
	}
}

func (x *execution) table(ctx context.Context, name string) (*catalog.Table, error) {
	if t := x.tables[types.FoldName(name)]; t != nil {
		return t, nil
	}
	if err := x.missing[types.FoldName(name)]; err != nil {
		return nil, err
	}
	t, err := x.catalog.Outline(ctx, name)
	if err == nil {
		x.tables[types.FoldName(name)] = t
	}
	return t, err
}

func (x *execution) run(ctx context.Context, statement plan.Statement, out Output) error {
	switch s := statement.(type) {
	case *plan.Query:
		return x.answer(ctx, s, out)
	case *plan.Explain:
		return x.explain(ctx, s, out)
	case *plan.Copy:
		return x.copy(ctx, s)
	case *plan.CreateIndex:
		warning.Of(ctx).Add("no index was built, since scand has none; a table's ORDER BY or a projection makes filters faster")
		return nil
	case plan.Setting:
		return x.setting(ctx, s, out)
	case plan.Change:
		return x.withMaintenance(ctx, func() error { return x.runChange(ctx, s, out) })
	default:
		return x.withMaintenance(ctx, func() error { return x.write(ctx, statement) })
	}
}

func ignoreIf(err, harmless error, allowed bool) error {
	if allowed && errors.Is(err, harmless) {
		return nil
	}
	return err
}
