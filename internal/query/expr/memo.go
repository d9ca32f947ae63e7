package expr

import (
	"errors"
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

const (
	// maxMemoInputs is as many dictionaries as are likely to have few combinations.
	maxMemoInputs = 4
	// maxMemoEntries bounds a memo's memory, at about the rows of a block set.
	maxMemoEntries = 1 << 16
)

// memo holds the value of a node for every combination of the entries in the
// dictionaries of its inputs. Each input counts NULL as a last entry, and
// combinations are numbered with the first input as the most significant digit.
type memo struct {
	ids       [maxMemoInputs]uint64
	state     memoState
	rows      int // seen with these dictionaries
	values    vector.Dictionary
	nulls     []bool  // empty, or one per combination
	firstNull int64   // the first combination that is NULL, or -1
	small     []int32 // values.Ints, if they all fit
	lo, hi    int64   // the bounds of values.Ints

	program      *Program
	combinations vector.Batch // the program's input
	entries      [maxMemoInputs]vector.Vector
	held         int64 // for all but the text that the program builds
	keys, digits []int64
}

type memoState uint8

const (
	memoEmpty memoState = iota
	memoFilled
	memoFailed // some combination has an error, which no row need have, or all take too much memory
)

func (n *node) findTextInputs() {
	if n.Op == Column {
		n.texts, n.mixed = []*node{n}, !n.Type.IsBytes()
	}
	for _, arg := range n.args {
		for _, column := range arg.texts {
			if !slices.Contains(n.texts, column) {
				n.texts = append(n.texts, column)
			}
		}
		if arg.mixed || len(n.texts) > maxMemoInputs {
			n.texts, n.mixed = nil, true
			return
		}
	}
}

// evalMemoized evaluates n by way of its memo, and reports whether it did. The memo is
// filled once as many rows as it has entries have come with the same dictionaries,
// which at worst doubles the work, however soon they change.
func (n *node) evalMemoized() bool {
	if n.mixed || len(n.texts) == 0 || n.Op == Column || n.program.byRows {
		return false
	}
	var ids [maxMemoInputs]uint64
	entries := 1
	for i, column := range n.texts {
		dict := column.eval().Dict
		if dict == nil {
			return false
		}
		ids[i], entries = dict.ID, entries*(dict.Values.Len()+1)
		if entries > maxMemoEntries {
			return false
		}
	}
	if n.memo == nil {
		n.memo = &memo{}
	}
	m := n.memo
	if m.ids != ids {
		m.ids, m.state, m.rows = ids, memoEmpty, 0
	}
	m.rows += n.rows()
	if m.state == memoEmpty && m.rows >= entries {
		m.fill(n, entries)
	}
	switch m.state {
	case memoFilled:
		n.begin()
		m.lookUp(&n.out, m.keysOf(n.texts))
	case memoFailed:
		n.program.byRows = true
		n.compute()
		n.program.byRows = false
	}
	return m.state != memoEmpty
}

func (m *memo) fill(n *node, entries int) {
	if m.program == nil {
		if n.program.memos == nil {
			n.program.memos = newBudget(n.program.budget.ctx, memoBytes)
		}
		m.program = assemble([]*Expr{n.Expr}, n.program.memos)
		m.program.byRows = true
		m.combinations.Columns = make([]*vector.Vector, len(n.program.in.Columns))
	}
	stride := entries
	for i, column := range n.texts {
		values := &column.value.Dict.Values
		stride /= values.Len() + 1
		repeatEntries(&m.entries[i], values, stride, entries)
		m.combinations.Columns[column.Column] = &m.entries[i]
	}
	m.combinations.Rows = entries
	// The rows meet any error again, if it concerns them.
	switch err := m.program.attempt(&m.combinations, true, m.compute); {
	case err == nil:
		m.state = memoFilled
	case errors.Is(err, errManyRows):
		m.drop()
		fallthrough
	default:
		m.state = memoFailed
	}
}

// drop leaves the memory to the rows, and to other memos.
func (m *memo) drop() {
	for _, n := range m.program.nodes {
		m.held += int64(n.heldText)
	}
	m.program.budget.held.Drop(m.held)
	*m = memo{ids: m.ids}
}

func (m *memo) compute() error {
	p := m.program
	numbers := 8 * p.in.Rows * (len(p.nodes) + 1)
	m.hold(numbers)
	root := p.roots[0]
	root.eval()
	if row := root.firstError(); row >= 0 {
		return root.rowErrors[row].cause
	}
	m.hold(numbers + textSize(p.roots))
	m.store(root.value)
	return nil
}

func (m *memo) hold(bytes int) {
	if more := int64(bytes) - m.held; more > 0 {
		m.program.hold(more)
		m.held += more
	}
}

// repeatEntries fills dst with each of values and then NULL, stride times each, over and over.
func repeatEntries(dst, values *vector.Vector, stride, rows int) {
	dst.Resize(values.Type, rows)
	dst.Borrow(values.Data)
	dst.Nulls = vector.Sized(dst.Nulls, rows)
	for row := 0; row < rows; {
		for entry := range len(values.Spans) + 1 {
			span, null := vector.Span(0), entry == len(values.Spans)
			if !null {
				span = values.Spans[entry]
			}
			for range stride {
				dst.Spans[row], dst.Nulls[row] = span, null
				row++
			}
		}
	}
}

// store copies results, so that they outlive the buffers of the input.
func (m *memo) store(results *vector.Vector) {
	m.nulls = append(m.nulls[:0], results.Nulls...)
	m.firstNull = int64(slices.Index(m.nulls, true))
	plain := *results
	plain.Nulls = nil
	values := &m.values.Values
	values.Reset(results.Type)
	values.AppendRange(&plain, 0, plain.Len())
	m.values.Renew()
	m.lo, m.hi = kernel.MinMax(values.Ints)
	m.small = m.small[:0]
	if !values.IsWide() && m.lo >= 0 && m.hi <= math.MaxInt32 {
		for _, x := range values.Ints {
			m.small = append(m.small, int32(x))
		}
	}
}

// keysOf returns the number of each row's combination.
func (m *memo) keysOf(columns []*node) []int64 {
	keys := m.digitsOf(columns[0].value)
	for _, column := range columns[1:] {
		m.keys = append(m.keys[:0], keys...)
		keys = m.keys
		kernel.AddScaled(keys, m.digitsOf(column.value), keys, int64(column.value.Dict.Values.Len()+1))
	}
	return keys
}

func (m *memo) digitsOf(v *vector.Vector) []int64 {
	if !v.HasNulls() {
		return v.Ints
	}
	m.digits = append(m.digits[:0], v.Ints...)
	last := int64(v.Dict.Values.Len())
	for i, null := range v.Nulls {
		if null {
			m.digits[i] = last
		}
	}
	return m.digits
}

func (m *memo) lookUp(out *vector.Vector, keys []int64) {
	values := &m.values.Values
	if values.Type.IsBytes() {
		out.ResizeCoded(&m.values, len(keys))
		copy(out.Ints, keys)
		out.SetBounds(0, int64(values.Len()-1))
	} else {
		out.Resize(values.Type, len(keys))
		if len(m.small) != 0 {
			kernel.Lookup(out.Ints, keys, 0, m.small)
		} else {
			out.Ints, out.High = vector.Take(out.Ints, values.Ints, keys), vector.Take(out.High, values.High, keys)
			out.Floats = vector.Take(out.Floats, values.Floats, keys)
		}
		out.SetBounds(m.lo, m.hi)
	}
	// Most often only the last combination, that of NULLs, is NULL, and no row has it.
	if m.firstNull >= 0 {
		if _, last := kernel.MinMax(keys); last >= m.firstNull {
			out.Nulls = vector.Take(out.Nulls, m.nulls, keys)
		}
	}
}
