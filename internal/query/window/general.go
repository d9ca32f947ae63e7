package window

import (
	"slices"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/aggregates"
	"github.com/scand-db/scand/internal/query/fragment"
)

// general computes any aggregate over any frame, with the state or the summary that it has in a
// grouping. It goes row by row, since one result can have megabytes.
type general struct {
	column int // of the output
	frames *framer
	method method

	partition int       // the first row of the one that method has
	last      []stretch // the frame whose result is in result
	result    *vector.Vector
	piece     *vector.Vector // the results that are to leave next
}

// method is a way to aggregate frames.
type method interface {
	// begin takes a partition, all of whose rows have come.
	begin(partition stretch) error
	// aggregate sets dst to the result for a frame, given the one before it in the partition.
	aggregate(dst *vector.Vector, frame, last []stretch) error
}

func (e *evaluator) newGeneral(f Function, column int) *general {
	t := e.out.Columns[column].Type
	g := &general{column: column, frames: e.framerOf(f.Frame), partition: none, result: vector.New(t), piece: vector.New(t)}
	values, memory := e.revisit(f.Args[0]), e.require("an aggregate over a window")
	if a := f.Aggregate(); a.KeepsValues() {
		g.method = newMultiset(a, values, memory)
	} else {
		g.method = &mergeTree{accumulator: newAccumulator(a, values), required: memory, values: values}
	}
	e.needsEnd = true
	return g
}

// add appends the result of a row of the block to the piece.
func (g *general) add(s *span, i int) error {
	frame, begins := g.frames.stretches(i), g.partition != s.start
	if begins {
		g.partition, g.last = s.start, g.last[:0]
		if err := g.method.begin(stretch{s.start, s.end}); err != nil {
			return err
		}
	}
	if begins || !slices.Equal(frame, g.last) {
		if err := g.method.aggregate(g.result, frame, g.last); err != nil {
			return err
		}
		g.last = append(g.last[:0], frame...)
	}
	g.piece.AppendRow(g.result, 0)
	return nil
}

// emitWithGenerals completes a block and hands it out, in pieces of about blockBytes.
func (e *evaluator) emitWithGenerals(b *block) error {
	from := 0
	for _, s := range b.spans {
		for i := s.from - b.from; i < s.to-b.from; i++ {
			bytes := 0
			for _, g := range e.generals {
				if err := g.add(&s, i); err != nil {
					return err
				}
				bytes += len(g.piece.Data)
			}
			if err := e.config.Workers.Yield(e.ctx); err != nil {
				return err
			}
			if bytes < blockBytes && i+1 < e.out.Rows {
				continue
			}
			if err := e.emitPiece(from, i+1); err != nil {
				return err
			}
			from = i + 1
		}
	}
	return nil
}

func (e *evaluator) emitPiece(from, to int) error {
	piece := e.out.Slice(from, to)
	for _, g := range e.generals {
		piece.Columns[g.column] = g.piece
	}
	err := e.emit(piece)
	for _, g := range e.generals {
		g.piece.Reset(g.piece.Type)
	}
	return err
}

// accumulator is the state of an aggregate for one group.
type accumulator struct {
	state aggregates.State
	rows  aggregates.Rows
	zeros []int64
	view  vector.Vector
}

// newAccumulator takes an aggregate that has been checked.
func newAccumulator(a fragment.Aggregate, values *column) *accumulator {
	state, _ := aggregates.New(a, values.t)
	return &accumulator{state: state}
}

// take passes some rows of v to Add or Merge.
func (a *accumulator) take(update func(aggregates.State, *aggregates.Rows, *vector.Vector) error, v *vector.Vector, from, to int) error {
	if from == to {
		return nil
	}
	if len(a.zeros) < to-from {
		a.zeros = make([]int64, to-from)
	}
	a.view = v.Slice(from, to)
	a.rows.Set(a.zeros[:to-from], nil, 0, 1)
	return update(a.state, &a.rows, &a.view)
}
