package expr

import (
	"context"
	"encoding/binary"
	"errors"
	"math"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// Program evaluates some expressions over batches. It is for one goroutine.
type Program struct {
	roots []*node
	nodes []*node
	in    *vector.Batch
	out   vector.Batch
	round uint64 // counts batches, so that a shared node is computed once for each
	// byRows is set while dictionaries are of no use: in a program that runs over
	// their entries, and below a node for which some entry fails.
	byRows bool
	sub    *subprogram // that this is, if it evaluates the body of a lambda
	codecs map[types.Type]*nested.Codec

	budget    *budget
	memos     *budget // that the programs of its memos share; nil until there is one
	divisible bool    // in can be given up for fewer rows
	pieceRows int
	fitted    int // pieces, since pieceRows changed
	piece     vector.Batch
	pieceMask vector.Bitmap
}

// Compile validates exprs over columns of the input types and prepares them for
// evaluation. Equal subexpressions are computed once. The program stops when ctx ends,
// yields the turns of its workers, and takes memory from its scratch.
func Compile(ctx context.Context, exprs []*Expr, input []types.Type) (*Program, error) {
	if err := Validate(exprs, input); err != nil {
		return nil, err
	}
	return assemble(exprs, newBudget(ctx, pieceText)), nil
}

func assemble(exprs []*Expr, b *budget) *Program {
	p := &Program{budget: b, out: vector.Batch{Columns: make([]*vector.Vector, len(exprs))}}
	a := assembler{program: p, nodes: map[int]*node{}}
	for _, e := range exprs {
		p.roots = append(p.roots, a.node(e))
	}
	p.pieceRows = p.mostRows()
	return p
}

type assembler struct {
	program *Program
	numbers Numbering
	nodes   map[int]*node
}

func (a *assembler) node(e *Expr) *node {
	number := a.numbers.Of(e)
	if n := a.nodes[number]; n != nil {
		return n
	}
	n := &node{Expr: e, program: a.program}
	a.nodes[number] = n
	a.program.nodes = append(a.program.nodes, n)
	args := e.Args
	switch {
	case e.Op == In, e.Op.isLookup():
		args = args[:1]
	case e.Op == lambda, e.Op == parameter:
		args = nil
	}
	for _, arg := range args {
		n.args = append(n.args, a.node(arg))
	}
	n.findTextInputs()
	if o := operators[e.Op]; o != nil {
		n.mode = o.mode
		o.prepare(n)
	}
	return n
}

// Each computes the expressions for every row of in, of which it reads only the columns
// that they use. It hands the results out in pieces of a few megabytes or of one row, each
// with its first row in in. A piece may share vectors with in, and is valid during the call.
func (p *Program) Each(in *vector.Batch, emit func(out *vector.Batch, from int) error) error {
	return p.inPieces(in, func(int) error { return p.evalRoots() }, func(from int) error { return emit(&p.out, from) })
}

// Eval is Each in one piece, for rows that are known to be few. The result is valid until
// the next call.
func (p *Program) Eval(in *vector.Batch) (*vector.Batch, error) {
	if err := p.attempt(in, false, p.evalRoots); err != nil {
		return nil, err
	}
	return &p.out, nil
}

func (p *Program) evalRoots() error {
	for i, root := range p.roots {
		p.out.Columns[i] = root.eval()
		if row := root.firstError(); row >= 0 {
			return root.rowErrors[row].explain(row)
		}
	}
	p.out.Rows = p.in.Rows
	if p.divisible && textSize(p.roots) > pieceText {
		return errManyRows
	}
	return nil
}

// Keep clears from mask, which has a bit for each row of in, the rows for which the
// program's one BOOLEAN expression is not true. Rows outside mask raise no error.
func (p *Program) Keep(in *vector.Batch, mask vector.Bitmap) error {
	if len(p.roots) != 1 || p.roots[0].Type != boolean {
		return errors.New("a filter must be one BOOLEAN expression")
	}
	evaluate := func(from int) error {
		if p.in == in {
			return p.keepRoot(mask[:vector.Words(in.Rows)])
		}
		return p.keepPiece(mask, from)
	}
	return p.inPieces(in, evaluate, func(int) error { return nil })
}

// keepRoot clears only rows that are decided, so it can be interrupted.
func (p *Program) keepRoot(mask vector.Bitmap) error {
	root := p.roots[0]
	root.decide(mask)
	if root.round != p.round {
		return nil
	}
	for row, f := range root.rowErrors {
		if f.at != nil && mask.Has(row) {
			return f.explain(row)
		}
	}
	return nil
}

// keepPiece is keepRoot for the rows of mask from a row on.
func (p *Program) keepPiece(mask vector.Bitmap, from int) error {
	p.pieceMask = p.pieceMask.Full(p.in.Rows)
	retain(p.pieceMask, func(row int) bool { return mask.Has(from + row) })
	if isEmpty(p.pieceMask) {
		return nil
	}
	if err := p.keepRoot(p.pieceMask); err != nil {
		return err
	}
	for row := range p.in.Rows {
		if !p.pieceMask.Has(row) {
			mask.Clear(from + row)
		}
	}
	return nil
}

// Numbering gives equal expressions equal numbers, counting from 0. The zero value
// is ready for use. Expressions must not change once they have been numbered.
type Numbering struct {
	byAddress map[*Expr]int
	byShape   map[string]int
}

// Of returns the number of e.
func (n *Numbering) Of(e *Expr) int {
	if number, ok := n.byAddress[e]; ok {
		return number
	}
	if n.byAddress == nil {
		n.byAddress, n.byShape = map[*Expr]int{}, map[string]int{}
	}
	shape := appendNode(nil, e)
	for _, arg := range e.Args {
		if arg.Op == Const {
			shape = appendNode(append(shape, 'c'), arg)
		} else {
			shape = binary.AppendUvarint(append(shape, 'n'), uint64(n.Of(arg)))
		}
	}
	number, ok := n.byShape[string(shape)]
	if !ok {
		number = len(n.byShape)
		n.byShape[string(shape)] = number
	}
	n.byAddress[e] = number
	return number
}

// appendNode encodes all of e but its arguments, in a form that shows its own end.
func appendNode(dst []byte, e *Expr) []byte {
	dst = append(dst, e.Op...)
	dst = append(dst, 0, byte(e.Type.Kind), byte(e.Type.Precision), byte(e.Type.Scale))
	dst = append(binary.AppendUvarint(dst, uint64(len(e.Type.Param))), e.Type.Param...)
	switch e.Op {
	case Column:
		return binary.AppendUvarint(dst, uint64(e.Column))
	case Const:
		v := e.Value
		for _, field := range [...]int64{bit(v.Null), v.Int.Hi, v.Int.Lo, int64(math.Float64bits(v.Float)), int64(len(v.Text))} {
			dst = binary.AppendVarint(dst, field)
		}
		return append(dst, v.Text...)
	}
	return dst
}
