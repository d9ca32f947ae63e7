package join

import (
	"bytes"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// keepEqual drops the pairs whose keys have only their hash in common.
func (p *Prober) keepEqual() {
	for i, k := range p.spec.Keys {
		a, b := p.keys[i], p.table.rows.Columns[k.Build]
		if a.Type.IsIntegral() && !a.IsWide() && !b.IsWide() && !a.HasNulls() && !b.HasNulls() {
			p.retain(func(pair int) bool { return a.Ints[p.probes[pair]] == b.Ints[p.builds[pair]] })
			continue
		}
		p.retain(func(pair int) bool { return equal(a, int(p.probes[pair]), b, int(p.builds[pair])) })
	}
}

// equal takes NULL as equal to NULL. Where a key does not, no chain has a NULL.
func equal(a *vector.Vector, i int, b *vector.Vector, j int) bool {
	switch {
	case a.IsNull(i) || b.IsNull(j):
		return a.IsNull(i) && b.IsNull(j)
	case a.Type.Kind == types.Text:
		return bytes.Equal(a.Text(i), b.Text(j))
	case a.Type.Kind == types.Double:
		return types.FloatKey(a.Floats[i]) == types.FloatKey(b.Floats[j])
	default:
		return a.Int128(i) == b.Int128(j)
	}
}
