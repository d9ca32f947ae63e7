package pushdown

import (
	"time"

	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/ioengine"
	"github.com/scand-db/scand/layout"
)

// maxProbes is the longest IN list that is looked up in Bloom filters. Each value
// takes a read of its own, and a longer list rules out few blocks.
const maxProbes = 16

func probesOf(e *expr.Expr) (probes []layout.Probe) {
	if e.Op != expr.Eq && e.Op != expr.In || !onConstants(e) || len(e.Args) > 1+maxProbes {
		return nil
	}
	for _, arg := range e.Args[1:] {
		probes = append(probes, layout.NewProbe(e.Args[0].Type, *arg.Value))
	}
	return probes
}

// pagesOf returns the page that each of p's probes needs, or nil without a filter.
func (p *predicate) pagesOf(set *blockSet) (pages []ioengine.Range) {
	for _, probe := range p.probes {
		if page, ok := probe.Page(set.Blocks[p.columns[0]]); ok {
			pages = append(pages, page)
		}
	}
	return pages
}

func (s *Scan) requestPages(st *stripe) *request {
	r := &request{meter: &s.meters.bloom}
	for _, set := range st.sets {
		var ranges []ioengine.Range
		for _, p := range set.pending {
			ranges = append(ranges, p.pagesOf(set)...)
		}
		set.pages = make([][]byte, len(ranges))
		for i, x := range ranges {
			r.add(x, &set.pages[i])
		}
	}
	return r.orNil()
}

// probePages drops the sets in which none of the values that a predicate seeks occurs.
func (s *Scan) probePages(st *stripe) error {
	for _, set := range st.sets {
		if len(set.pages) == 0 {
			continue
		}
		start, pages := time.Now(), set.pages
		for _, p := range set.pending {
			n := len(p.pagesOf(set))
			found, err := anyOccurs(p.probes, pages[:n])
			if err != nil {
				return err
			}
			pages = pages[n:]
			if n > 0 && !found {
				set.count = 0
			}
		}
		s.meters.bloom.record(set, set.Rows, start)
	}
	st.dropEmpty()
	return nil
}

func anyOccurs(probes []layout.Probe, pages [][]byte) (bool, error) {
	for i, page := range pages {
		if found, err := probes[i].MayOccur(page); found || err != nil {
			return found, err
		}
	}
	return false, nil
}
