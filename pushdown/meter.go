package pushdown

import (
	"sync/atomic"
	"time"

	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// meter counts the work of one step, across threads.
type meter struct {
	rowsIn, rowsOut atomic.Int64
	sets, emptied   atomic.Int64
	setRows         atomic.Int64 // of the sets, selected or not
	skipped         atomic.Int64 // blocks left unread in the sets that it emptied
	bytes, ranges   atomic.Int64
	nanos           atomic.Int64
}

type meters struct {
	blocks                                          atomic.Int64 // of the fragment's columns, in all extents
	search, statistics, bloom, stop, early, project meter
	hasValueProbes, hasNgramProbes                  atomic.Bool
}

// record notes that a step, begun at start, has left set.count of rowsIn rows.
func (m *meter) record(set *blockSet, rowsIn int, start time.Time) {
	m.nanos.Add(int64(time.Since(start)))
	m.rowsIn.Add(int64(rowsIn))
	m.rowsOut.Add(int64(set.count))
	m.setRows.Add(int64(set.Rows))
	m.sets.Add(1)
	if set.count > 0 {
		return
	}
	m.emptied.Add(1)
	for _, data := range set.data {
		if data.bytes == nil {
			m.skipped.Add(1)
		}
	}
}

func (m *meter) add(step fragment.Step) {
	m.rowsIn.Add(step.RowsIn)
	m.rowsOut.Add(step.RowsOut)
	m.nanos.Add(step.Nanos)
}

func (m *meter) keptRows() float64 {
	return min(1, (float64(m.rowsOut.Load())+0.5)/(float64(m.rowsIn.Load())+1))
}

func (m *meter) keptSets() float64 { return 1 - float64(m.emptied.Load())/float64(m.sets.Load()) }

// Stats returns what the scan did, once Run has returned.
func (s *Scan) Stats() fragment.Stats {
	m := &s.meters
	stats := fragment.Stats{RowsScanned: m.statistics.rowsOut.Load(), RowsSampled: s.sampled, BlocksRead: -m.bloom.ranges.Load()}
	add := func(name string, condition *expr.Expr, m *meter) {
		stats.BytesRead += m.bytes.Load()
		stats.BlocksRead += m.ranges.Load()
		if m.rowsIn.Load() > 0 {
			stats.Steps = append(stats.Steps, fragment.Step{
				Name: name, Condition: s.restored(condition), RowsIn: m.rowsIn.Load(), RowsOut: m.rowsOut.Load(),
				Bytes: m.bytes.Load(), BlocksSkipped: m.skipped.Load(), Nanos: m.nanos.Load(),
			})
		}
	}
	add("search block sets", nil, &m.search)
	add("prune by statistics", nil, &m.statistics)
	add(m.probingName(), nil, &m.bloom)
	if s.cutoff != nil {
		add("top-k cutoff", nil, &s.cutoff.meter)
	}
	add("stop in order", nil, &m.stop)
	for _, p := range s.predicates {
		switch {
		case p.searches.Load() > 0:
			add("search rows", p.condition, &p.meter)
		case p.keys != nil:
			add("filter by a join's keys", expr.NewColumn(p.columns[0], s.inputs[p.columns[0]]), &p.meter)
		default:
			add("filter", p.condition, &p.meter)
		}
		if p.general != nil {
			add("filter", p.general.condition, &p.general.meter)
		}
	}
	add("decode early and filter", s.fragment.Filter, &m.early)
	add("project", nil, &m.project)
	stats.BlocksSkipped = max(0, m.blocks.Load()-stats.BlocksRead) // a JSON column may take several
	return stats
}
