package window

import "github.com/scand-db/scand/internal/data/vector"

// stretchRows is how many rows lie between the states that a folder keeps of a long frame.
const stretchRows = 4 * vector.Size

// aggregator is an aggregate of the first argument. Nothing is ever subtracted from a state,
// so a large double that has left the frame leaves no error behind.
type aggregator[S any] struct {
	empty S // the state of no values
	// add takes in the values of v from from up to to, of which the first is some row.
	add   func(s S, v *vector.Vector, from, to, row int) S
	merge func(a, b S) S
	set   func(out *vector.Vector, i int, s S)
}

// start returns a function that sets the aggregate of each frame.
func (a aggregator[S]) start(e *evaluator, call Function) func(b *block, out *vector.Vector) {
	f := &folder[S]{aggregator: a, frames: e.framerOf(call.Frame)}
	switch {
	case !call.Distinct:
		f.values = e.revisit(call.Args[0])
	case f.frames.frame.Start.Kind == UnboundedPreceding: // no row ever leaves such a frame
		f.values = e.firstValues(call.Args[0])
	default:
		return newTree(a, e, call.Args[0], f.frames).fold
	}
	return f.fold
}

// folder aggregates frames that move forward. It splits the frame in two. The rows from the
// split on are added to the head as they enter. For each row before it there is a tail: the
// state from that row up to the split. When the start passes the split, that moves to the
// end. Only every so many tails are kept, and those between are made when the start reaches
// them, so each row is added at most three times.
type folder[S any] struct {
	aggregator[S]
	frames *framer
	values *column

	start, split, end int
	head              S
	kept              []S // kept[k] is the state of the k stretches before the split
	tails             []S // tails[i] is that of i more rows than kept[stretch]
	stretch           int
}

func (f *folder[S]) fold(_ *block, out *vector.Vector) {
	entering, leaving := f.values.cursor(), f.values.cursor()
	for i, start := range f.frames.starts {
		end := f.frames.ends[i]
		switch {
		case start >= f.end || start < f.start || end < f.end:
			f.split, f.end, f.head = start, start, f.empty
		case start > f.split:
			f.split, f.head, f.kept, f.stretch = f.end, f.empty, append(f.kept[:0], f.empty), none
		}
		if f.end < end {
			f.head = f.addRows(f.head, &entering, f.end, end)
		}
		f.start, f.end = start, end
		if start == f.split {
			f.set(out, i, f.head)
		} else {
			f.set(out, i, f.merge(f.tail(&leaving), f.head))
		}
	}
}

func (a *aggregator[S]) addRows(s S, values *cursor, from, to int) S {
	for from < to {
		v, i := values.seek(from)
		n := min(to-from, values.rows-i)
		s, from = a.add(s, v, i, i+n, from), from+n
	}
	return s
}

// tail returns the state from the start up to the split.
func (f *folder[S]) tail(values *cursor) S {
	rows := f.split - f.start
	if stretch := rows / stretchRows; stretch != f.stretch {
		for k := len(f.kept); k <= stretch; k++ {
			from := f.split - k*stretchRows
			f.kept = append(f.kept, f.addRows(f.kept[k-1], values, from, from+stretchRows))
		}
		f.stretch, f.tails = stretch, append(f.tails[:0], f.kept[stretch])
		for row := f.split - stretch*stretchRows - 1; row >= f.start; row-- {
			v, i := values.seek(row)
			f.tails = append(f.tails, f.add(f.tails[len(f.tails)-1], v, i, i+1, row))
		}
	}
	return f.tails[rows%stretchRows]
}
