package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

const (
	// maxTTLYears keeps every horizon within the range of a TIMESTAMP.
	maxTTLYears = 1000
	// maxKeyText bounds PARTITION BY's expression, which every query reads from the catalog.
	maxKeyText = 1024
)

// Aging is a new table's partitioning and TTL, of which either may be nil.
type Aging struct {
	Partitioning *Partitioning
	TTL          *TTL
}

// Partitioning divides a table's rows by a key, which is computed in UTC.
type Partitioning struct {
	Column int
	Key    *expr.Expr // of one input, the column
	Text   []string   // of the key, around the column's name
}

// TTL makes rows expire so long after their value in a column.
type TTL struct {
	Column         int
	Months, Micros int64
}

// SetTTL sets a table's TTL, or removes it if that is nil.
type SetTTL struct {
	Table string
	TTL   *TTL
}

func (*SetTTL) statement() {}

func (p *planner) setTTL(s *sql.AlterStorage) (*SetTTL, error) {
	_, columns, err := p.targetTable(sql.Table{Ident: s.Table})
	if err != nil {
		return nil, err
	}
	ttl, err := p.defineTTL(s.TTL, columns)
	return &SetTTL{Table: s.Table.Name, TTL: ttl}, err
}

func (p *planner) defineAging(def sql.StorageOptions, columns []types.Column) (a Aging, err error) {
	if a.Partitioning, err = p.definePartitioning(def.PartitionBy, columns); err != nil {
		return a, err
	}
	a.TTL, err = p.defineTTL(def.TTL, columns)
	return a, err
}

func (p *planner) defineTTL(def *sql.TTL, columns []types.Column) (*TTL, error) {
	if def == nil {
		return nil, nil
	}
	at, err := positionOf(def.Column, columns, "table")
	if err != nil {
		return nil, err
	}
	if t := columns[at].Type; !t.HasDate() {
		return nil, errorAt(def.Column.At, "a TTL needs a DATE, a TIMESTAMP or a TIMESTAMPTZ, and column %q is %s", columns[at].Name, t)
	}
	if def.Interval == nil {
		return &TTL{Column: at}, nil
	}
	value, err := p.constant(def.Interval, interval, "a TTL")
	if err != nil {
		return nil, err
	}
	v := calendar.Unpack(value.Int)
	const maxDays = maxTTLYears * 366
	if value.Null || min(v.Months, v.Days, v.Micros) < 0 || v.Months > 12*maxTTLYears || v.Days+v.Micros/calendar.MicrosPerDay > maxDays {
		return nil, errorAt(def.Interval.Pos(), "the interval of a TTL must be from 0 to %d years, with no negative part", maxTTLYears)
	}
	return &TTL{Column: at, Months: v.Months, Micros: v.Days*calendar.MicrosPerDay + v.Micros}, nil
}

func (p *planner) definePartitioning(def *sql.PartitionBy, columns []types.Column) (*Partitioning, error) {
	if def == nil {
		return nil, nil
	}
	inUTC := newPlanner(p.ctx, p.catalog, &session{warnings: p.session.warnings})
	columns = inUTC.session.columnsInZone(columns)
	scope := inUTC.constantScope("PARTITION BY")
	scope.from = inUTC.derive(inUTC.stored("", &Relation{Columns: columns}), "", namesOf(columns))
	key, err := scope.bind(def.Key)
	if err != nil {
		return nil, within("PARTITION BY", err)
	}
	at, textBytes := def.Key.Pos(), 0
	for _, piece := range def.Text {
		textBytes += len(piece)
	}
	switch t := key.Type; {
	case len(key.Columns()) != 1:
		return nil, errorAt(at, "PARTITION BY takes an expression of exactly one column, such as date_trunc('day', ts)")
	case key.IsVolatile() || readsSession(def.Key, scope.from):
		return nil, errorAt(at, "PARTITION BY must always give a row the same key, so it cannot use the time, a setting or random values")
	case t.Kind == types.Interval || !t.IsIntegral() && t.Kind != types.Text:
		return nil, errorAt(at, "PARTITION BY cannot have keys of type %s; use a date, a time, an exact number or text", t)
	case textBytes > maxKeyText:
		return nil, errorAt(at, "the expression of PARTITION BY is longer than %d bytes", maxKeyText)
	}
	if err := expr.Validate([]*expr.Expr{key}, types.OfColumns(columns)); err != nil {
		return nil, withPos(at, err)
	}
	return &Partitioning{Column: key.Columns()[0], Key: key.Renumber(func(int) int { return 0 }), Text: def.Text}, nil
}

// readsSession reports whether e has something that the binder makes a constant, though it changes.
func readsSession(e sql.Expr, from *relation) (reads bool) {
	sql.Walk(e, func(e sql.Expr) {
		switch e := e.(type) {
		case *sql.Call:
			reads = reads || clocks[e.Name] != nil || e.Name == "current_setting" || (e.Name == "ago" || e.Name == "age") && len(e.Args) == 1
		case *sql.Name:
			reads = reads || e.Lambda == nil && e.Table == "" && !from.has(e)
		}
	})
	return reads
}

// agingColumns returns the positions of the columns by which a table's extents are pruned.
func (p *planner) agingColumns(scan *scanNode) []int {
	if isSource(scan.table) {
		return nil
	}
	table, err := p.catalog.Relation(scan.table)
	if err != nil {
		return nil
	}
	return table.Aging
}

// pruningScan returns a scan with only the conjuncts of n by which its extents can be pruned.
func (p *planner) pruningScan(n *scanNode) *scanNode {
	pruning, aging := *n, p.agingColumns(n)
	pruning.conjuncts, _ = partition(n.conjuncts, func(e *expr.Expr) bool {
		return !e.IsVolatile() && all(e.Columns(), func(id int) bool { return slices.Contains(aging, id-n.first) })
	})
	return &pruning
}

// announceFilters tells the catalog what a WHERE clause asks of each partitioned table. That is
// before any condition has reached its scan, since the first estimate may come sooner.
func (p *planner) announceFilters(conjuncts []*expr.Expr) {
	var scans []*scanNode
	for _, conjunct := range conjuncts {
		ids := conjunct.Columns()
		if len(ids) != 1 {
			continue
		}
		c := p.columns[ids[0]]
		if c.origin == nil || len(p.agingColumns(c.origin)) == 0 || c.origin.columns[c.position].Type != c.ref.Type {
			continue
		}
		at := slices.IndexFunc(scans, func(n *scanNode) bool { return n.first == c.origin.first })
		if at < 0 {
			at = len(scans)
			scans = append(scans, new(*c.origin))
		}
		scans[at].conjuncts = append(scans[at].conjuncts, conjunct.Renumber(func(int) int { return c.origin.first + c.position }))
	}
	for _, n := range scans {
		n = p.pruningScan(n)
		if len(n.conjuncts) > 0 && p.err == nil {
			p.fail(p.catalog.Prefetch(Questions{Filters: []*Scan{p.scan(n, nil)}}))
		}
	}
}
