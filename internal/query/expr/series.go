package expr

import (
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
)

func init() {
	numbers := takes(types.ListOf(bigint), bigint, bigint, bigint)
	series := typing{least: 1, most: 3, convert: numbers.convert, result: numbers.allPresent}
	addFunctions("Lists", map[Op]*operator{
		"range": {
			typing: series, rewrite: rewriteSeries, prepare: prepareSeries,
			usage: "range([start, ]stop[, step])", doc: "A list of the integers from start, or 0, up to but without stop",
		},
		"generate_series": {
			typing: series, rewrite: rewriteSeries, prepare: prepareSeries,
			usage: "generate_series([start, ]stop[, step])", doc: "As `range`, but with stop",
		},
	})
}

func rewriteSeries(op Op, args []*Expr) (*Expr, error) {
	if len(args) == 1 {
		args = []*Expr{BigInt(0), args[0]}
	}
	return apply(op, append(args, BigInt(1))[:3]...)
}

func prepareSeries(n *node) {
	const leastElementBytes = 3
	n.run = func() {
		n.fillLists(func(dst []byte, row int) []byte {
			start, step := n.arg(0).Ints[row], n.arg(2).Ints[row]
			count := seriesLength(start, n.arg(1).Ints[row], step, n.Op != "range")
			if count > types.MaxText/leastElementBytes {
				n.fail(row, nested.ErrTooLarge)
				return dst
			}
			for i := int64(0); i < int64(count) && !n.isOverfull(dst); i++ {
				dst = nested.AppendInt(dst, int128.From(start+i*step))
			}
			return dst
		})
	}
}

// seriesLength saturates at a length that no list can have.
func seriesLength(start, stop, step int64, inclusive bool) uint64 {
	distance, stride := uint64(stop-start), uint64(step)
	if step < 0 {
		start, stop, distance, stride = stop, start, -distance, -stride
	}
	if step == 0 || start > stop || start == stop && !inclusive {
		return 0
	}
	if !inclusive {
		distance--
	}
	return min(distance/stride, types.MaxText) + 1
}
