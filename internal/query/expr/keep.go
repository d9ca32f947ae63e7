package expr

import (
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// decide leaves in mask the rows for which a BOOLEAN node is true or fails. If any
// fail, the node has been evaluated and has their errors.
func (n *node) decide(mask vector.Bitmap) {
	if n.keep(mask) {
		return
	}
	v := n.eval()
	retain(mask, func(row int) bool { return n.failed(row) || !v.IsNull(row) && v.Ints[row] != 0 })
}

// keep clears from mask the rows for which n is not true, without making a vector
// where it can. It reports false if errors made it leave some rows undecided.
func (n *node) keep(mask vector.Bitmap) bool {
	if n.round != n.program.round && !n.evalMemoized() {
		switch {
		case n.Op == And:
			return n.keepAll(mask)
		case n.Op == Or:
			return n.keepAny(mask)
		case n.test != nil:
			return n.keepTested(mask)
		}
		n.compute()
	}
	if len(n.rowErrors) != 0 {
		return false
	}
	kernel.KeepRange(mask, n.value.Ints, 1, 1)
	mask.ClearFlagged(n.value.Nulls)
	return true
}

func (n *node) keepTested(mask vector.Bitmap) bool {
	for _, arg := range n.args {
		arg.eval()
		if len(arg.rowErrors) != 0 {
			return false
		}
	}
	n.spendOnArguments()
	n.test(mask)
	if n.mode == strict {
		for _, arg := range n.args {
			mask.ClearFlagged(arg.value.Nulls)
		}
	}
	return true
}

func (n *node) keepAll(mask vector.Bitmap) bool {
	decided := true
	for _, arg := range n.args {
		if isEmpty(mask) {
			return true
		}
		decided = arg.keep(mask) && decided
	}
	return decided
}

func (n *node) keepAny(mask vector.Bitmap) bool {
	n.masks[0] = append(n.masks[0][:0], mask...)
	pending := n.masks[0]
	for _, arg := range n.args {
		if isEmpty(pending) {
			break
		}
		n.masks[1] = append(n.masks[1][:0], pending...)
		if !arg.keep(n.masks[1]) {
			return false
		}
		pending.AndNot(n.masks[1])
	}
	mask.AndNot(pending)
	return true
}
