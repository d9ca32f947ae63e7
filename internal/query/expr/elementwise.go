package expr

import (
	"errors"
	"slices"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// This file evaluates the body of a lambda over the elements of many rows at once.

// item is an element for which a body is to be evaluated, and a row of the body's program.
type item struct {
	row, position        int32
	element, accumulator []byte
}

// subprogram evaluates a body for the node that owns it. It shares that node's budget, and
// its nodes count among those of the outermost program, which frees their buffers.
type subprogram struct {
	Program
	owner    *node
	captures []*node
	root     *node
	piece    []item // what the parameters read
	rows     vector.Batch
}

func (n *node) newSubprogram(body *Expr, captures []*node) *subprogram {
	s := &subprogram{owner: n, captures: captures}
	s.budget, s.byRows, s.sub = n.program.budget, true, s
	s.root = (&assembler{program: &s.Program, nodes: map[int]*node{}}).node(body)
	n.program.nodes = append(n.program.nodes, s.nodes...)
	n.mixed = n.mixed || body.IsVolatile()
	return s
}

func (n *node) lambdaProgram() *subprogram { return n.newSubprogram(n.Args[1].Args[0], n.args[2:]) }

// start precedes the evaluation of the owner's rows.
func (s *subprogram) start() {
	outermost := s.owner.program
	for outermost.sub != nil {
		outermost = outermost.sub.owner.program
	}
	s.pieceRows = max(1, min(vector.Size, outermost.mostRows()))
}

// evaluate hands use the result for each item. An item that fails makes its row of the owner fail.
func (s *subprogram) evaluate(items []item, use func(it item, results *vector.Vector, at int)) {
	n := s.owner
	for len(items) != 0 {
		s.piece = items[:min(len(items), s.pieceRows)]
		s.rows.Rows = len(s.piece)
		err := s.attempt(&s.rows, len(s.piece) > 1 || n.program.divisible, s.evalRoot)
		if errors.Is(err, errManyRows) && !n.program.divisible {
			s.pieceRows = max(1, len(s.piece)/4)
			continue
		}
		if err != nil {
			panic(interruption{err})
		}
		for at, it := range s.piece {
			switch row := int(it.row); {
			case n.out.IsNull(row):
			case s.root.failed(at):
				n.fail(row, s.root.rowErrors[at].explain(at))
			default:
				use(it, s.root.value, at)
			}
		}
		items = items[len(s.piece):]
	}
	s.piece = nil
}

func (s *subprogram) evalRoot() error {
	const workPerItem = 16
	s.budget.spend(len(s.piece) * workPerItem)
	s.root.eval()
	return nil
}

func prepareNull(n *node) {
	n.run = func() {
		n.fillElements(nil, func(int) []byte { return nil })
	}
}

func prepareParameter(n *node) {
	s := n.program.sub
	if s == nil {
		prepareNull(n)
		return
	}
	c := nested.For(n.Type)
	switch position := int(n.Args[0].Value.Int.Lo); position {
	case elementParameter:
		n.run = func() { n.fillElements(c, func(at int) []byte { return s.piece[at].element }) }
	case accumulatorParameter:
		n.run = func() { n.fillElements(c, func(at int) []byte { return s.piece[at].accumulator }) }
	case indexParameter:
		n.run = func() {
			for at, it := range s.piece {
				n.out.Ints[at] = int64(it.position)
			}
		}
	default:
		var rows []int32
		n.run = func() {
			rows = rows[:0]
			for _, it := range s.piece {
				rows = append(rows, it.row)
			}
			n.out.Gather(s.captures[position-firstCapture].value, rows)
		}
	}
}

// listWriter builds the lists of a node, whose elements come in the order of the rows.
type listWriter struct {
	n          *node
	row, start int
}

// advance ends the lists of the rows before row.
func (w *listWriter) advance(row int) {
	out := &w.n.out
	for ; w.row < row; w.row++ {
		out.Data = append(out.Data, nested.End)
		data := out.Data
		if out.IsNull(w.row) {
			data = data[:w.start]
		}
		out.Data = data[:w.start]
		w.n.setText(w.row, data)
		w.start = len(out.Data)
	}
}

// grow takes the node's text with more of the current row in it.
func (w *listWriter) grow(data []byte) {
	w.n.program.budget.spend(len(data) - len(w.n.out.Data))
	w.n.holdText(cap(data))
	w.n.out.Data = data
	if len(data)-w.start >= types.MaxText {
		w.n.fail(w.row, nested.ErrTooLarge)
	}
}

type emitter func(dst, element []byte, results *vector.Vector, at int) []byte

// mapLists makes a list of each list or map in v, of what emit appends for its elements.
func (s *subprogram) mapLists(c *nested.Codec, v *vector.Vector, emit emitter) {
	n := s.owner
	s.start()
	w := listWriter{n: n}
	use := func(it item, results *vector.Vector, at int) {
		w.advance(int(it.row))
		w.grow(emit(n.out.Data, it.element, results, at))
	}
	items := make([]item, 0, min(vector.Size, 4*n.rows()))
	for row := range n.rows() {
		position := int32(0)
		for element := range c.Elements(v.Text(row)) {
			if n.out.IsNull(row) {
				break
			}
			position++
			items = append(items, item{row: int32(row), position: position, element: element})
			if len(items) == vector.Size {
				s.evaluate(items, use)
				items = items[:0]
			}
		}
	}
	s.evaluate(items, use)
	w.advance(n.rows())
}

func emitResult(dst, _ []byte, results *vector.Vector, at int) []byte {
	return nested.Append(dst, results, at)
}

func emitIfTrue(dst, element []byte, results *vector.Vector, at int) []byte {
	if results.IsNull(at) || results.Ints[at] == 0 {
		return dst
	}
	return append(dst, element...)
}

func prepareTransform(n *node) { prepareMapping(n, emitResult) }

func prepareFilter(n *node) { prepareMapping(n, emitIfTrue) }

func prepareMapping(n *node, emit emitter) {
	s, c := n.lambdaProgram(), n.codec(0)
	n.run = func() {
		n.inheritNulls(n.arg(0))
		s.mapLists(c, n.arg(0), emit)
	}
}

var errEmptyList = errors.New("the list is empty, and there is no initial value")

// reduction is the state of list_reduce over the rows of a batch.
type reduction struct {
	n            *node
	accumulators [][]byte
	rests        [][]byte // of the lists
	held         int
}

// prepareReduce takes the next element of every list that has one, until none has.
func prepareReduce(n *node) {
	s, c, result := n.lambdaProgram(), n.codec(0), nested.For(n.Type)
	n.run = func() {
		n.inheritNulls(n.arg(0))
		s.start()
		r := reduction{n: n, accumulators: make([][]byte, n.rows()), rests: make([][]byte, n.rows())}
		for items := r.first(c); len(items) != 0; {
			items = r.next(c, items)
			s.evaluate(items, r.keep)
		}
		n.fillElements(result, func(row int) []byte { return r.accumulators[row] })
	}
}

// first gives each row its initial value, or else its first element.
func (r *reduction) first(c *nested.Codec) (items []item) {
	n := r.n
	for row := range n.rows() {
		if n.out.IsNull(row) {
			continue
		}
		it := item{row: int32(row)}
		r.rests[row] = n.arg(0).Text(row)
		if n.Op == listFold {
			r.keep(it, n.arg(2), row)
		} else {
			it.element, r.rests[row] = c.Element.Cut(r.rests[row])
			it.position = 1
			r.set(row, slices.Clone(it.element))
		}
		if len(r.accumulators[row]) == 0 {
			n.fail(row, errEmptyList)
		}
		items = append(items, it)
	}
	return items
}

// next moves the items to the next elements, and drops those that have none.
func (r *reduction) next(c *nested.Codec, items []item) []item {
	kept := items[:0]
	for _, it := range items {
		it.element, r.rests[it.row] = c.Element.Cut(r.rests[it.row])
		it.position++
		it.accumulator = r.accumulators[it.row]
		if it.element != nil && !r.n.out.IsNull(int(it.row)) {
			kept = append(kept, it)
		}
	}
	return kept
}

func (r *reduction) keep(it item, results *vector.Vector, at int) {
	r.set(int(it.row), nested.Append(r.accumulators[it.row][:0], results, at))
}

func (r *reduction) set(row int, accumulator []byte) {
	r.held += cap(accumulator) - cap(r.accumulators[row])
	r.accumulators[row] = accumulator
	r.n.holdScratch(r.held)
	r.n.program.budget.spend(len(accumulator))
}
