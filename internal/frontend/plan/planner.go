package plan

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/sys/warning"
)

// Build is Settings.Build with the defaults.
func Build(ctx context.Context, stmt sql.Statement, c Catalog) (Statement, error) {
	return Settings{}.Build(ctx, stmt, c)
}

// Build plans a statement. Every error is an *sql.Error, and wraps the catalog's if
// that is its cause. Warnings go to the context's list.
func (settings Settings) Build(ctx context.Context, stmt sql.Statement, c Catalog) (Statement, error) {
	s := &session{Settings: settings, now: time.Now(), warnings: warning.Of(ctx)}
	if clock, ok := c.(Clock); ok {
		s.now = clock.Now()
	}
	planned, err := newPlanner(ctx, c, s).plan(stmt)
	// The statement may name a zone only after it has asked for the time.
	if s.namesZone && s.gaveTimestamp {
		planned, err = newPlanner(ctx, c, s).plan(stmt)
	}
	if err == nil {
		forStorage(planned)
		return planned, nil
	}
	if m, ok := errors.AsType[*posError](err); ok {
		return nil, stmt.ErrorAt(m.at, m.cause)
	}
	return nil, stmt.ErrorAt(stmt.Pos(), err)
}

func (p *planner) plan(stmt sql.Statement) (Statement, error) {
	switch s := stmt.(type) {
	case *sql.Select:
		return p.query(s)
	case *sql.Explain:
		q, err := p.query(s.Query)
		return &Explain{Query: q, Analyze: s.Analyze}, err
	case sql.Access:
		return &Access{s}, nil
	case sql.Definition:
		return p.definition(s)
	case sql.Setting:
		return p.setting(s)
	case *sql.AlterStorage:
		return p.alterStorage(s)
	case sql.Summary:
		return p.summaryStatement(s)
	case *sql.CreateIndex:
		return p.createIndex(s)
	case *sql.CreateProjection:
		return p.createProjection(s)
	case *sql.DropProjection:
		return &DropProjection{Name: s.Name.Name, Table: s.Table.Name, IfExists: s.IfExists}, nil
	case *sql.Insert:
		return p.insert(s)
	case *sql.Copy:
		return p.copy(s)
	case sql.Change:
		return p.change(s)
	}
	return nil, fmt.Errorf("%T cannot be planned", stmt)
}

// posError is an error with its position in the text. It is cheap to make, since binding
// tries some things that fail; Build finds the line of the one that counts.
type posError struct {
	at    sql.Pos
	cause error
}

func (m *posError) Error() string { return m.cause.Error() }

func (m *posError) Unwrap() error { return m.cause }

func errorAt(at sql.Pos, format string, args ...any) error {
	return &posError{at: at, cause: fmt.Errorf(format, args...)}
}

// withPos gives err a position, unless it is nil or has one.
func withPos(at sql.Pos, err error) error {
	if _, placed := errors.AsType[*posError](err); placed || err == nil {
		return err
	}
	return &posError{at: at, cause: err}
}

// Limits on a plan, in which views and WITH queries are written out wherever they are used.
const (
	// maxQueries bounds the SELECTs that are bound, and the pipelines that are emitted.
	maxQueries = 4000
	// maxColumns bounds the columns of all relations together.
	maxColumns = 500_000
	// maxWork bounds the time of rewriting. Its unit is a visit to an operand or a column.
	maxWork = 20_000_000
	// nodeWork is what a visit to a node counts as.
	nodeWork = 20
)

var errTooLarge = errors.New("the query is too large to plan, with its views, subqueries and WITH queries written out")

// planner holds what is known of one statement.
type planner struct {
	ctx     context.Context // stops the computing of constants
	catalog Catalog
	session *session
	columns []column // by id

	// These have the columns that stand for an expression until it gets a node.
	subqueries map[int]*subquery
	windows    map[int]*windowNode

	views              []string // being expanded, by folded name
	depth              int      // of the query being bound
	queries, pipelines int
	work               int
	barriers           barriers

	viewTexts  map[string]*sql.Select // parsed once, so that the uses of a view are known as such
	reusableOf map[*sql.Select]*reusable
	reusables  []*reusable // each after those that it reads
	groupings  []grouping  // as they were emitted

	joins      bool                     // the statement has one, so estimates are worth asking the nodes for
	sampling   bool                     // filters are worth a sample: there is a join, or many rows are kept or read twice
	members    map[string]*vector.Batch // of categories, by folded name
	estimates  map[node]float64
	trials     map[*expr.Expr]float64 // what valuesByTrial has found
	statistics map[string][]Statistics
	wanted     idSet                // the columns that are read above the nodes optimized so far
	unique     map[tableColumn]bool // what Catalog.Unique has said
	positions  map[int]int          // the id of a scan's row position, by its first id

	// err is the first error of a rewrite. After it, rewrites return promptly with
	// results that are thrown away.
	err error
}

// column is what is known of an id.
type column struct {
	ref *expr.Expr
	// origin is the scan whose column at position has the same values, or for a union most of them. It may be nil.
	origin   *scanNode
	position int
	weight   int // the size of its definition, written out
}

func newPlanner(ctx context.Context, c Catalog, s *session) *planner {
	return &planner{
		ctx: ctx, catalog: zonedCatalog{c, s}, session: s, subqueries: map[int]*subquery{}, windows: map[int]*windowNode{},
		members: map[string]*vector.Batch{}, estimates: map[node]float64{}, statistics: map[string][]Statistics{},
		viewTexts: map[string]*sql.Select{}, reusableOf: map[*sql.Select]*reusable{}, trials: map[*expr.Expr]float64{},
		wanted: idSet{}, unique: map[tableColumn]bool{}, positions: map[int]int{},
	}
}

func (p *planner) fail(err error) {
	if p.err == nil {
		p.err = err
	}
}

// spend counts work, and reports whether planning goes on.
func (p *planner) spend(work int) bool {
	p.work += work
	if p.work > maxWork {
		p.fail(errTooLarge)
	}
	return p.err == nil
}

// newColumn returns the id of a new column with the type of e.
func (p *planner) newColumn(like *expr.Expr) int {
	id := len(p.columns)
	p.columns = append(p.columns, column{ref: like.As(id), weight: 1})
	return id
}

func (p *planner) newColumnOf(t types.Type) int { return p.newColumn(expr.NewColumn(0, t)) }

// define makes a new column with the value of e.
func (p *planner) define(e *expr.Expr) definition {
	id := p.newColumn(e)
	c := &p.columns[id]
	c.weight = p.weigh(e)
	if e.Op == expr.Column {
		c.origin, c.position = p.columns[e.Column].origin, p.columns[e.Column].position
	}
	return definition{id, typed(e)}
}

func (p *planner) weigh(e *expr.Expr) int {
	if e.Op == expr.Column {
		return p.columns[e.Column].weight
	}
	weight := 1
	for _, arg := range e.Args {
		if p.spend(1) {
			weight += p.weigh(arg)
		}
	}
	return min(weight, maxWork)
}

func (p *planner) ref(id int) *expr.Expr { return p.columns[id].ref }

func (p *planner) refs(columns []definition) []*expr.Expr { return mapped(idsOf(columns), p.ref) }

// call is expr.Call for operands that are known to fit, so that only a limit can refuse it.
func (p *planner) call(op expr.Op, args ...*expr.Expr) *expr.Expr {
	e, err := expr.Call(op, args...)
	if err != nil {
		p.fail(fmt.Errorf("planning: %w", err))
		return expr.Bool(false)
	}
	return e
}

// typed makes a literal keep its type wherever it comes to stand.
func typed(e *expr.Expr) *expr.Expr {
	if e.Op != expr.Const || e.Type.Kind == types.Decimal {
		return e
	}
	return expr.NewConst(e.Type, *e.Value)
}
