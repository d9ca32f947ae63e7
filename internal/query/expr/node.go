package expr

import (
	"math/bits"

	"github.com/scand-db/scand/internal/data/vector"
)

// node is an expression with the state of its evaluation.
type node struct {
	*Expr
	program *Program
	args    []*node
	mode    mode

	// An operator sets one of run and test. run fills out. test is for a predicate
	// that cannot fail: it clears from mask the rows where the predicate is false,
	// and may do as it likes with those where an argument is NULL.
	run  func()
	test func(mask vector.Bitmap)

	round     uint64         // the batch that value and errors belong to
	value     *vector.Vector // out, or a vector of the input or of an argument
	out       vector.Vector
	rowErrors []rowError // empty, or one per row

	heldText int    // the bytes reserved for out.Data
	measured uint64 // the ID of a dictionary that value has had
	longest  int    // of its entries

	constant *vector.Vector // the longest run of a constant that has been needed

	texts []*node // the columns below, if they are few and all text; see memo
	mixed bool    // they are not
	memo  *memo

	masks [2]vector.Bitmap // scratch
}

// mode says what is done for an operator before it runs.
type mode uint8

const (
	strict    mode = iota // its arguments are evaluated, and it inherits their NULLs and errors
	nullAware             // the same, but it deals with NULLs
	lazy                  // nothing: it takes from each argument the rows that it needs
)

func (n *node) rows() int { return n.program.in.Rows }

// arg returns the value of an argument that has been evaluated.
func (n *node) arg(i int) *vector.Vector { return n.args[i].value }

func (n *node) eval() *vector.Vector {
	if n.round == n.program.round {
		return n.value
	}
	if !n.evalMemoized() {
		n.compute()
	}
	return n.value
}

// begin makes out the node's value for the current batch.
func (n *node) begin() { n.round, n.value, n.rowErrors = n.program.round, &n.out, n.rowErrors[:0] }

func (n *node) compute() {
	n.begin()
	switch n.Op {
	case Column:
		n.value = n.program.in.Columns[n.Column]
		return
	case Const:
		n.broadcast()
		return
	}
	n.out.Resize(n.Type, n.rows())
	if n.mode != lazy {
		for _, arg := range n.args {
			v := arg.eval()
			if n.mode == strict {
				n.inheritNulls(v)
			}
		}
		n.spendOnArguments()
	}
	if n.test != nil {
		n.runTest()
	} else {
		n.run()
	}
	if n.mode != lazy {
		for _, arg := range n.args {
			n.inheritErrors(arg)
		}
	}
}

func (n *node) inheritNulls(v *vector.Vector) {
	if !n.out.HasNulls() {
		n.out.Nulls = append(n.out.Nulls, v.Nulls...)
		return
	}
	nulls := n.out.Nulls[:len(v.Nulls)]
	for i, null := range v.Nulls {
		nulls[i] = bit(nulls[i])|bit(null) != 0
	}
}

func (n *node) runTest() {
	n.masks[0] = n.masks[0].Full(n.rows())
	n.test(n.masks[0])
	for w, word := range n.masks[0] {
		chunk := n.out.Ints[w*64 : min(w*64+64, len(n.out.Ints))]
		for i := range chunk {
			chunk[i] = int64(word & 1)
			word >>= 1
		}
	}
	n.out.SetBounds(0, 1)
}

// broadcast makes a constant as long as the batch, writing each row only once.
func (n *node) broadcast() {
	if n.constant == nil {
		n.constant = vector.New(n.Type)
		n.constant.AppendValue(*n.Value)
	}
	if n.constant.Len() < n.rows() {
		longer := vector.New(n.Type)
		longer.Gather(n.constant, make([]int32, max(n.rows(), 2*n.constant.Len())))
		n.constant = longer
	}
	n.out = n.constant.Slice(0, n.rows())
	n.out.SetBounds(n.Value.Int.Lo, n.Value.Int.Lo)
}

// eachRow visits the rows of mask, which visit may clear.
func eachRow(mask vector.Bitmap, visit func(row int)) {
	for w, word := range mask {
		for ; word != 0; word &= word - 1 {
			visit(w<<6 + bits.TrailingZeros64(word))
		}
	}
}

// retain clears from mask the rows for which holds is false.
func retain(mask vector.Bitmap, holds func(row int) bool) {
	for w, word := range mask {
		for rest := word; rest != 0; rest &= rest - 1 {
			i := bits.TrailingZeros64(rest)
			word &^= uint64(bit(!holds(w<<6+i))) << i
		}
		mask[w] = word
	}
}

func isEmpty(mask vector.Bitmap) bool {
	for _, word := range mask {
		if word != 0 {
			return false
		}
	}
	return true
}
