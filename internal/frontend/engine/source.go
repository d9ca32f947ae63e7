package engine

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/ingest/parquet"
	"github.com/scand-db/scand/internal/frontend/pgcatalog"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/query/exec"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/internal/sys/memory"
)

// fileFormats has the table functions that read files.
var fileFormats = map[string]source.NewFormat{"read_parquet": parquet.Read, "parquet_scan": parquet.Read}

// systemRelation describes something, such as the nodes. Its rows are made when a statement is planned.
type systemRelation struct {
	columns []types.Column
	records func(*planCatalog) ([]source.Record, error)
}

// systemRelations has them by system.name, in lower case.
var systemRelations = map[string]systemRelation{}

// listing is what a statement has learnt by listing the catalog.
type listing struct {
	tables   []*catalog.Table
	read     bool
	database *pgcatalog.Database
	memory   memory.Holding // of the rows made of it, until the statement ends
}

// listTables returns the relations that the statement may know of, by name. It reads them once.
func (p *planCatalog) listTables() ([]*catalog.Table, error) {
	if !p.listing.read {
		tables, err := p.catalog.Outlines(p.ctx)
		if err != nil {
			return nil, err
		}
		p.listing.tables = p.visible(tables)
		p.listing.read = true
	}
	return p.listing.tables, nil
}

func (p *planCatalog) Source(call source.Call) (source.Source, error) {
	if format := fileFormats[call.Name]; format != nil {
		return source.Files(p.ctx, call, format, p.Files, p.pool)
	}
	if source.IsSeries(call.Name) {
		return source.Series(call)
	}
	if call.Name == "glob" {
		return source.Glob(p.ctx, call, p.Files)
	}
	if in, ok := p.ctx.Value(inputKey{}).(*input); ok && call.Name == InputName {
		return in.source(p)
	}
	if r, ok := systemRelations[call.Name]; ok {
		records, err := r.records(p)
		return p.reserved(source.FromRecords(r.columns, records), err)
	}
	if pgcatalog.Has(call.Name) {
		return p.reserved(p.database().Read(call.Name))
	}
	if strings.Contains(call.Name, ".") {
		return nil, fmt.Errorf("table %q %w; the schemas are main (or public), system, information_schema and pg_catalog", call.Name, catalog.ErrNoTable)
	}
	return nil, fmt.Errorf("the table function %s is not supported", call.Name)
}

// reserved counts the rows of a relation that describes something against the statement's memory.
func (p *planCatalog) reserved(rows *source.Values, err error) (source.Source, error) {
	if err != nil {
		return nil, err
	}
	held := &p.listing.memory
	if held.Size() == 0 {
		*held = memory.ScratchOf(p.ctx).NewHolding()
	}
	if !held.TryKeep(rows.Size()) {
		return nil, errkind.Busy.Errorf("out of memory: the rows of the catalog need %s; try again, or raise --memory", humanize.IBytes(uint64(held.Size()+rows.Size())))
	}
	return rows, nil
}

// readSource adds the rows of a source to steps, and returns what that took.
func (q *query) readSource(ctx context.Context, s *plan.SourceScan, steps *exec.Pipeline) (fragment.Step, error) {
	r := &source.Reader{Source: s.From, Columns: s.Columns, Filter: s.Filter, Outputs: s.Outputs, Ordered: steps.Ordered, Pool: q.pool, Workers: q.workers}
	start := time.Now()
	err := r.Run(ctx, func(worker int, batch *vector.Batch) error { return steps.Add(worker, batch, nil) })
	took := fragment.Stats{
		RowsScanned: r.Stats.RowsRead.Load(), BytesRead: r.Stats.BytesRead.Load(),
		BlocksRead: r.Stats.BlocksRead.Load(), BlocksSkipped: r.Stats.BlocksSkipped.Load(),
	}
	q.counting.Lock()
	defer q.counting.Unlock()
	q.stats.Add(took)
	return fragment.Step{
		Name: "scan", RowsIn: took.RowsScanned, RowsOut: r.Stats.RowsKept.Load(),
		Bytes: took.BytesRead, BlocksSkipped: took.BlocksSkipped, Nanos: int64(time.Since(start)),
	}, err
}
