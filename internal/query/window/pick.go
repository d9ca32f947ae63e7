package window

import (
	"math"

	"github.com/scand-db/scand/internal/data/vector"
)

// This file has the functions that give the value of another row.

// picker gives each row of a block the first argument of some other row.
type picker struct {
	Function
	values  *column
	longest int          // of the texts that have come
	counts  *valueCounts // nil unless NULLs are ignored
	sources []int        // for each row of the block, the row whose value it takes, or none
	rows    []int32
}

func (e *evaluator) newPicker(f Function) *picker {
	p := &picker{Function: f, values: e.revisit(f.Args[0])}
	if f.IgnoreNulls {
		p.counts = &valueCounts{before: e.derive(bigint), rows: e.newColumn(bigint)}
		p.counts.rows.revisited, e.counts = true, append(e.counts, p.counts)
	}
	e.pickers, e.intakes = append(e.pickers, p), append(e.intakes, p.intake)
	return p
}

func (p *picker) intake(b *vector.Batch) error {
	v := b.Columns[p.Args[0]]
	for row := 0; row < b.Rows && v.Type.IsBytes(); row++ {
		p.longest = max(p.longest, len(v.Text(row)))
	}
	if p.counts != nil {
		p.counts.add(v)
	}
	return nil
}

// begin precedes the calls of nth for a block.
func (p *picker) begin(b *block) {
	p.sources = vector.Sized(p.sources, b.to-b.from)
	if p.counts != nil {
		p.counts.begin()
	}
}

// nth returns the nth row that counts from from up to to, or none. The first is 1,
// and the last is -1.
func (p *picker) nth(from, to int, n int64) int {
	if p.counts == nil {
		return nthOf(from, to, n)
	}
	return p.counts.nth(from, to, n)
}

// nthAmong is nth, from the first on, for several stretches.
func (p *picker) nthAmong(stretches []stretch, n int64) int {
	for _, s := range stretches {
		if row := p.nth(s.from, s.to, n); row != none {
			return row
		}
		if p.counts != nil {
			s = p.counts.listedOf(s.from, s.to)
		}
		n -= int64(s.to - s.from)
	}
	return none
}

func nthOf(from, to int, n int64) int {
	switch {
	case n > 0 && n <= int64(to-from):
		return from + int(n) - 1
	case n < 0 && n >= int64(from-to):
		return to + int(n)
	}
	return none
}

// number returns a row of the second argument, which is 1 if there is none.
func (p *picker) number(b *block, i int) (n int64, null bool) {
	if len(p.Args) < 2 {
		return 1, false
	}
	v := &b.columns[p.Args[1]]
	return v.Ints[i], v.IsNull(i)
}

// take copies the values of the sources, those of one page at a time.
func (p *picker) take(b *block, out *vector.Vector) {
	out.Reset(out.Type)
	values := p.values.cursor()
	values.seek(b.from)
	p.rows = p.rows[:0]
	for _, source := range p.sources {
		if source != none && !values.has(source) {
			out.AppendRows(values.values, p.rows)
			values.turnTo(source)
			p.rows = p.rows[:0]
		}
		p.rows = append(p.rows, int32(max(source-values.first, 0)))
	}
	out.AppendRows(values.values, p.rows)
	for i, source := range p.sources {
		if source == none {
			out.SetNull(i)
		}
	}
}

func nthValue(e *evaluator, f Function) compute {
	p, frames := e.newPicker(f), e.framerOf(f.Frame)
	return func(b *block, out *vector.Vector) error {
		p.begin(b)
		for i := range p.sources {
			p.sources[i] = none
			if n, null := p.number(b, i); !null && n > 0 {
				p.sources[i] = p.nthAmong(frames.stretches(i), n)
			}
		}
		p.take(b, out)
		return nil
	}
}

func lastValue(e *evaluator, f Function) compute {
	p, frames := e.newPicker(f), e.framerOf(f.Frame)
	return func(b *block, out *vector.Vector) error {
		p.begin(b)
		for i := range p.sources {
			p.sources[i] = none
			for _, s := range frames.stretches(i) {
				p.sources[i] = max(p.sources[i], p.nth(s.from, s.to, -1))
			}
		}
		p.take(b, out)
		return nil
	}
}

// shifter is lead for a direction of 1, and lag for -1.
type shifter struct {
	*picker
	direction int64
}

func shift(direction int64) func(*evaluator, Function) compute {
	return func(e *evaluator, f Function) compute {
		s := shifter{e.newPicker(f), direction}
		if direction > 0 || len(f.Args) > 1 {
			e.limits = append(e.limits, s.firstWaiting)
		}
		return s.compute
	}
}

// source returns the row whose value a row takes, and whether it lies ahead.
func (p shifter) source(b *block, s *span, row int) (source int, ahead bool) {
	n, null := p.number(b, row-b.from)
	n = max(n, -math.MaxInt64) * p.direction
	switch {
	case null:
		return none, false
	case n > 0:
		return p.nth(row+1, s.end, n), true
	case n < 0:
		return p.nth(s.start, row, n), false
	}
	return row, false
}

func (p shifter) firstWaiting(b *block) int {
	p.begin(b)
	s := &b.spans[len(b.spans)-1]
	for row := s.from; row < s.to; row++ {
		if source, ahead := p.source(b, s, row); ahead && source == none {
			return row
		}
	}
	return s.to
}

func (p shifter) compute(b *block, out *vector.Vector) error {
	p.begin(b)
	for _, s := range b.spans {
		for row := s.from; row < s.to; row++ {
			p.sources[row-b.from], _ = p.source(b, &s, row)
		}
	}
	if len(p.Args) < 3 {
		p.take(b, out)
	} else {
		p.takeOrDefault(b, out)
	}
	return nil
}

// takeOrDefault is take, with the third argument for a row whose offset leads outside
// its partition.
func (p shifter) takeOrDefault(b *block, out *vector.Vector) {
	out.Reset(out.Type)
	values := p.values.cursor()
	for i, source := range p.sources {
		switch _, null := p.number(b, i); {
		case null:
			out.AppendNull()
		case source == none:
			out.AppendRow(&b.columns[p.Args[2]], i)
		default:
			out.AppendRow(values.seek(source))
		}
	}
}

// valueCounts numbers the rows in which an input is not NULL.
type valueCounts struct {
	before *column // for each row, how many of them lie before it
	rows   *column // the list of them

	newBefore, newRows vector.Vector
	from, to, listed   cursor
}

func (c *valueCounts) add(v *vector.Vector) {
	c.newBefore.Resize(bigint, v.Len())
	c.newRows.Reset(bigint)
	for i := range c.newBefore.Ints {
		c.newBefore.Ints[i] = int64(c.rows.end + len(c.newRows.Ints))
		if !v.IsNull(i) {
			c.newRows.Ints = append(c.newRows.Ints, int64(c.before.end+i))
		}
	}
	c.before.borrow(&c.newBefore)
	c.rows.borrow(&c.newRows)
}

func (c *valueCounts) begin() {
	c.from, c.to, c.listed = c.before.cursor(), c.before.cursor(), c.rows.cursor()
}

func (c *valueCounts) countBefore(before *cursor, row int) int {
	if row == c.before.end {
		return c.rows.end
	}
	return before.integer(row)
}

// listedOf returns the part of the list that has the rows from from up to to.
func (c *valueCounts) listedOf(from, to int) stretch {
	return stretch{c.countBefore(&c.from, from), c.countBefore(&c.to, to)}
}

func (c *valueCounts) nth(from, to int, n int64) int {
	listed := c.listedOf(from, to)
	at := nthOf(listed.from, listed.to, n)
	if at == none {
		return none
	}
	return c.listed.integer(at)
}

// forget drops the listed rows before one.
func (c *valueCounts) forget(row int) {
	c.begin()
	c.rows.forget(c.countBefore(&c.from, row))
}
