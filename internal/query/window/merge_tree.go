package window

import (
	"cmp"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/aggregates"
)

// A node of a merge tree has leafRows rows or fanOut nodes below it.
const (
	leafRows = 64
	fanOut   = 8
)

// mergeTree is the method for aggregates whose states merge. A frame that only grows is added to
// the one before it. Any other is merged from the partial states of a few runs of rows.
type mergeTree struct {
	*accumulator
	required
	values    *column
	partition stretch
	levels    []*vector.Vector // of partial states, from the lowest; built when first needed
}

func (t *mergeTree) begin(partition stretch) error {
	t.partition, t.levels = partition, nil
	return t.resize(0)
}

func (t *mergeTree) aggregate(dst *vector.Vector, frame, last []stretch) (err error) {
	if len(frame) == 1 && len(last) == 1 && frame[0].from == last[0].from && frame[0].to >= last[0].to {
		err = t.addRows(last[0].to, frame[0].to)
	} else {
		err = t.restart(frame, len(last) == 0)
	}
	if err != nil {
		return err
	}
	return aggregates.Result(t.state, dst, 0, 1)
}

// restart makes the state that of a frame. The first needs no tree, since it may well be the only one.
func (t *mergeTree) restart(frame []stretch, isFirst bool) (err error) {
	for _, s := range frame {
		if !isFirst && t.levels == nil && s.to-s.from >= 2*leafRows {
			err = cmp.Or(err, t.build())
		}
	}
	t.state.Reset()
	for i := 0; i < len(frame) && err == nil; i++ {
		err = t.addStretch(frame[i])
	}
	return err
}

func (t *mergeTree) addRows(from, to int) error {
	for values := t.values.cursor(); from < to; {
		v, i := values.seek(from)
		n := min(to-from, values.rows-i)
		if err := t.take(aggregates.State.Add, v, i, i+n); err != nil {
			return err
		}
		from += n
	}
	return nil
}

func (t *mergeTree) addStretch(s stretch) error {
	base := t.partition.from
	from, to := (s.from-base+leafRows-1)/leafRows, (s.to-base)/leafRows
	if t.levels == nil || from >= to {
		return t.addRows(s.from, s.to)
	}
	return cmp.Or(t.addRows(s.from, base+from*leafRows), t.addNodes(0, from, to), t.addRows(base+to*leafRows, s.to))
}

func (t *mergeTree) addNodes(level, from, to int) error {
	merge := func(from, to int) error { return t.take(aggregates.State.Merge, t.levels[level], from, to) }
	first, end := (from+fanOut-1)/fanOut, to/fanOut
	if first >= end {
		return merge(from, to)
	}
	return cmp.Or(merge(from, first*fanOut), t.addNodes(level+1, first, end), merge(end*fanOut, to))
}

// build makes the nodes that have all their children.
func (t *mergeTree) build() error {
	var partial vector.Vector
	bytes := 0
	for nodes := (t.partition.to - t.partition.from) / leafRows; nodes > 0; nodes /= fanOut {
		level := new(vector.Vector)
		for node := range nodes {
			if err := cmp.Or(t.computeNode(node), t.state.Export(&partial, 0, 1)); err != nil {
				return err
			}
			level.Type = partial.Type
			level.AppendRow(&partial, 0)
			if err := t.resize(bytes + level.Footprint()); err != nil {
				return err
			}
		}
		t.levels, bytes = append(t.levels, level), bytes+level.Footprint()
	}
	return nil
}

// computeNode makes the state that of a node of the level that is being built.
func (t *mergeTree) computeNode(node int) error {
	t.state.Reset()
	if len(t.levels) > 0 {
		return t.take(aggregates.State.Merge, t.levels[len(t.levels)-1], node*fanOut, (node+1)*fanOut)
	}
	from := t.partition.from + node*leafRows
	return t.addRows(from, from+leafRows)
}
