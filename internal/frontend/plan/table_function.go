package plan

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/pgcatalog"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// A source is planned as a table with a made-up name, so filters and the choice of columns
// reach it as they reach any scan. At the end its Scan becomes a SourceScan.

// SourceScan reads rows that are in no table. Its Table is how the text names them.
type SourceScan struct {
	Scan
	From source.Source
}

// sourcePrefix starts the made-up names, since no table's name can have it.
const sourcePrefix = "\x00"

// isSource reports whether a scan's table is a source, which numbers no rows and stores no paths.
func isSource(table string) bool { return strings.HasPrefix(table, sourcePrefix) }

// withSources is a catalog that also answers for the made-up names.
type withSources struct {
	Catalog
	sources map[string]SourceScan
}

func (c *withSources) Statistics(table string) ([]Statistics, error) {
	if isSource(table) {
		return nil, nil
	}
	return c.Catalog.Statistics(table)
}

func (c *withSources) Selectivity(s *Scan) (float64, error) {
	if isSource(s.Table) {
		return defaultSelectivity, nil
	}
	return c.Catalog.Selectivity(s)
}

func (c *withSources) Prefetch(q Questions) error {
	q.Statistics = slices.DeleteFunc(q.Statistics, isSource)
	q.Selectivities = slices.DeleteFunc(q.Selectivities, func(s *Scan) bool { return isSource(s.Table) })
	return c.Catalog.Prefetch(q)
}

func (c *withSources) Unique(table string, column fragment.Column) (bool, error) {
	if isSource(table) {
		return false, nil
	}
	return c.Catalog.Unique(table, column)
}

// scanOf binds a source, which EXPLAIN calls by a label.
func (p *planner) scanOf(label string, from source.Source) result {
	c, ok := p.catalog.(*withSources)
	if !ok {
		c = &withSources{Catalog: p.catalog, sources: map[string]SourceScan{}}
		p.catalog = c
	}
	name := sourcePrefix + strconv.Itoa(len(c.sources))
	c.sources[name] = SourceScan{Scan: Scan{Table: label}, From: from}
	return p.stored(name, &Relation{Columns: p.session.columnsInZone(from.Columns()), Rows: from.Rows()})
}

// resolveSources gives the pipelines that scan a made-up name their source.
func (p *planner) resolveSources(root *Query) {
	c, ok := p.catalog.(*withSources)
	if !ok {
		return
	}
	root.Walk(func(q *Query) {
		if scan, ok := q.Source.(*Scan); ok && isSource(scan.Table) {
			known := c.sources[scan.Table]
			resolved := &SourceScan{Scan: *scan, From: known.From}
			resolved.Table, q.Source = known.Table, resolved
		}
	})
}

// tableFunction binds a call in FROM, a file, or a relation of another schema than main.
func (e env) tableFunction(t *sql.Table) (*relation, error) {
	r, err := e.rowsOf(t)
	if err == nil {
		r.names, err = renamed(r.names, t.Columns)
	}
	if err != nil {
		return nil, err
	}
	qualifier := cmp.Or(t.Alias, t.Name, "unnamed_subquery")
	if t.File && t.Alias == "" {
		qualifier, _, _ = strings.Cut(strings.TrimLeft(path.Base(t.Name), "."), ".")
	}
	bound := e.p.derive(r, qualifier, distinctNames(r.names))
	if t.Call != nil && source.IsSeries(t.Call.Name) && t.Alias != "" && t.Columns == nil {
		only := bound.fields[0]
		only.name, only.alias = t.Alias, only.name
		bound = newRelation(bound.node, []field{only}, qualifier)
	}
	return bound, nil
}

func (e env) rowsOf(t *sql.Table) (result, error) {
	switch {
	case t.Query != nil && t.Call.Name == sql.Describe:
		return e.describe(t.Query)
	case t.Query != nil:
		return e.summarize(t.Query)
	}
	call, label, err := e.p.callOf(t)
	if err != nil {
		return result{}, err
	}
	from, err := e.p.catalog.Source(call)
	if err != nil {
		return result{}, err
	}
	return e.p.scanOf(label, from), nil
}

func (p *planner) callOf(t *sql.Table) (call source.Call, label string, err error) {
	call.Options = p.session.newOptions()
	switch {
	case t.File:
		format := source.FormatOfPath(t.Name)
		if format == "" {
			return call, "", fmt.Errorf("the name %q does not tell the file's format; use read_csv, read_json or read_parquet", t.Name)
		}
		call.Name, call.Args = "read_"+format, []*expr.Expr{expr.String(t.Name)}
	case t.Call != nil && len(t.Call.Args) == 0 && pgcatalog.Has(pgcatalog.Schema+"."+t.Call.Name):
		call.Name = pgcatalog.Schema + "." + t.Call.Name
		return call, call.Name, nil
	case t.Call == nil:
		call.Name = types.FoldName(t.Schema + "." + t.Name)
		return call, call.Name, nil
	default:
		call.Name = t.Call.Name
		if call.Args, err = p.constantArguments(call.Name, t.Call.Args, call.Options); err != nil {
			return call, "", err
		}
	}
	args := mapped(call.Args, func(arg *expr.Expr) string { return sql.Shorten(arg.Format(nil), 200) })
	return call, call.Name + "(" + strings.Join(args, ", ") + ")", nil
}

// constantArguments computes some arguments, and sets those with names as options.
func (p *planner) constantArguments(of string, list []sql.Expr, options *source.Options) (unnamed []*expr.Expr, _ error) {
	for _, arg := range list {
		named, isNamed := arg.(*sql.Named)
		if isNamed {
			arg = named.X
		}
		bound, err := p.constantScope(of).bindAll(arg)
		if err != nil {
			return nil, within(of, err)
		}
		value, err := expr.Evaluate(p.ctx, bound[0])
		switch {
		case err != nil:
		case isNamed:
			err = options.Set(types.FoldName(named.Name), value)
		default:
			unnamed = append(unnamed, value)
		}
		if err != nil {
			return nil, withPos(arg.Pos(), err)
		}
	}
	return unnamed, nil
}

// isSourceName reports whether tableFunction binds a relation of FROM.
func isSourceName(t *sql.Table) bool {
	return t.Call != nil || t.File || t.Schema != "" && !sql.IsTableSchema(t.Schema)
}

// TableFunctionDocs describes the table functions for the manual.
func TableFunctionDocs() []expr.Doc {
	const group = "Table functions"
	return []expr.Doc{
		{Group: group, Name: "generate_series", Usage: "generate_series(stop); generate_series(start, stop[, step])", Text: "`range` with its end included"},
		{Group: group, Name: "glob", Usage: "glob(paths)", Text: "The path of each file that matches"},
		{Group: group, Name: "range", Usage: "range(stop); range(start, stop[, step])", Text: "Integers, or timestamps an interval apart, up to but without `stop`"},
		{Group: group, Name: "read_csv", Synonyms: []string{"read_csv_auto"}, Usage: "read_csv(paths, options)", Text: "The rows of CSV [files](files.md)"},
		{
			Group: group, Name: "read_json", Synonyms: []string{"read_json_auto", "read_ndjson", "read_ndjson_auto"},
			Usage: "read_json(paths, options)", Text: "The rows of JSON [files](files.md)",
		},
		{Group: group, Name: "read_parquet", Synonyms: []string{"parquet_scan"}, Usage: "read_parquet(paths, options)", Text: "The rows of Parquet [files](files.md)"},
	}
}
