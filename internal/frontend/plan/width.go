package plan

import (
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/join"
)

// This file estimates the memory of build sides.

const (
	// valueBytes is a value in memory with its NULL flag, apart from the bytes of text.
	valueBytes = 9
	// guessedText is the length of text of which nothing is known.
	guessedText = 16
)

// width estimates the bytes of a column's value.
func (p *planner) width(id int) float64 { return widthOf(p.ref(id).Type) + p.textLength(id) }

func widthOf(t types.Type) float64 {
	if t.IsWide() {
		return valueBytes + 8
	}
	return valueBytes
}

// textLength goes by a column's extremes, or by its stored size if that shows it to be longer.
func (p *planner) textLength(id int) float64 {
	if p.ref(id).Type.Kind != types.Text {
		return 0
	}
	s, ok := p.statisticsOf(id)
	if !ok {
		return guessedText
	}
	return max(float64(len(s.Min.Text)+len(s.Max.Text))/2, float64(s.Bytes)/max(1, p.columns[id].origin.size))
}

// want notes the columns that expressions above the node being optimized read.
func (p *planner) want(exprs ...*expr.Expr) {
	for _, id := range columnsOf(exprs...) {
		p.wanted[id] = true
	}
}

// footprint estimates the memory of a hash table of a tree's rows. They have the columns
// that are wanted above the region, and those that join them to the other items.
func (o *joinOrder) footprint(t *joinTree) float64 {
	if bytes, ok := o.footprints[t.set]; ok {
		return bytes
	}
	width := float64(join.Footprint(1, 0))
	add := func(ids []int) {
		for _, id := range ids {
			if owner, ok := o.owners[id]; ok && t.set&(1<<owner) != 0 && !o.p.wanted[id] {
				width += o.p.width(id)
			}
		}
	}
	for position, i := range o.items {
		if t.set&(1<<position) != 0 {
			width += i.width
		}
		if t.dependent || t.set&(1<<position) == 0 {
			add(i.reads)
		}
	}
	for _, c := range o.classes {
		own, _ := partition(c.members, func(id int) bool { return t.set&(1<<o.owners[id]) != 0 })
		if !c.items.within(t.set) {
			add(own[:min(1, len(own))])
		}
	}
	for _, c := range o.conditions {
		if !c.reads.within(t.set) {
			add(c.columns)
		}
	}
	o.footprints[t.set] = t.rows * width
	return t.rows * width
}

// asBuild finishes the pipeline as the build side of a join.
func (l *pipeline) asBuild(spec fragment.Join, rows float64) Join {
	texts := make([]float64, len(l.row))
	for id, value := range l.values {
		texts[value.Column] = l.p.textLength(id)
	}
	spec.Build = l.row
	step := Join{Join: spec, Input: l.finish(rows)}
	for i, t := range l.row {
		step.Width += widthOf(t) + texts[i]
	}
	return step
}
