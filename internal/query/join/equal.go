package join

import (
	"github.com/scand-db/scand/internal/data/vector"
)

// keepEqual drops the pairs whose keys have only their hash in common. It takes NULL
// as equal to NULL: where a key does not, no chain has a NULL.
func (p *Prober) keepEqual() {
	for i, k := range p.spec.Keys {
		a, b := p.keys[i], p.table.rows.Columns[k.Build]
		if a.Type.IsIntegral() && !a.IsWide() && !b.IsWide() && !a.HasNulls() && !b.HasNulls() {
			p.retain(func(pair int) bool { return a.Ints[p.probes[pair]] == b.Ints[p.builds[pair]] })
			continue
		}
		p.retain(func(pair int) bool { return !vector.IsDistinct(a, int(p.probes[pair]), b, int(p.builds[pair])) })
	}
}
