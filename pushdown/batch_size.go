package pushdown

import "github.com/scand-db/scand/internal/data/vector"

const (
	// A batch costs a few microseconds whatever its rows, which is a third of the time of one with
	// vector.Size. It is longer while its vectors take batchBytes, half of a second-level cache.
	batchBytes   = 256 << 10
	maxBatchRows = 4 * vector.Size
)

// batchRows returns how many rows of some inputs to decode at a time, if so many more vectors
// are computed from them. Only the footprint of numbers and of coded text is bounded for longer batches.
func (w *worker) batchRows(set *blockSet, inputs []int, computed int) (int, error) {
	for _, i := range inputs {
		if set.isComputed(i) {
			return vector.Size, nil
		}
		if !w.scan.inputs[i].IsBytes() {
			continue
		}
		if block, err := w.open(set, i); err != nil || block.EntryCount() == 0 {
			return vector.Size, err
		}
	}
	rows := maxBatchRows
	for rows > vector.Size && 8*rows*(len(inputs)+computed) > batchBytes {
		rows /= 2
	}
	return rows, nil
}

// outputRows is batchRows for a set's outputs. Rows that are not grouped may be cut short by a limit.
func (w *worker) outputRows(set *blockSet) (int, error) {
	if w.scan.fragment.Grouping == nil {
		return vector.Size, nil
	}
	return w.batchRows(set, set.outputs.inputs, len(set.outputs.exprs))
}
