package pushdown

import (
	"slices"

	"github.com/scand-db/scand/internal/data/rowmarks"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/ioengine"
	"github.com/scand-db/scand/pushdown/internal/prune"
)

// stripe is some block sets of one extent, whose blocks are read together.
type stripe struct {
	number      int
	extent      *openExtent
	sets        []*blockSet    // those that may still have rows
	taken       []*blockSet    // those that it began with
	sortedLimit *sortedLimit   // may be nil
	reserved    int64          // bytes of the scan's budget
	excess      memory.Holding // for a block set that is larger than all that budget

	phase    phase
	current  *predicate   // whose columns are being read
	deferred []*predicate // those that have failed since the last one succeeded
	early    bool
	bound    *span // with last, the cutoff as it was when it was applied
	last     *types.Value

	reads    []heldRead
	arriving *request
}

type phase int

const (
	fresh phase = iota
	probing
	filtering
	readingAll // for a single pass
)

// blockSet is the progress of the scan through one block set.
type blockSet struct {
	prune.Set
	data        []blockData // by input, and then by part
	recipes     []*recipe   // by input, if the scan has JSON; nil for one that is stored
	partTypes   []types.Type
	outputs     *projection
	pending     []*predicate  // still to be applied
	mask        vector.Bitmap // nil while every row is in that is not marked
	spare       vector.Bitmap // what mask will be made of
	count       int           // of the rows that are in
	marks       rowmarks.Set  // of its extent
	first       int64         // its first row among those of the extent, if that has marks
	isInner     bool          // see findInnerSets
	sorted      sortedRange
	localGroups Section
	inquiry     *inquiry // nil unless its filters are being read
}

type blockData struct {
	bytes          []byte
	asked, checked bool
}

func (b *blockSet) size() (bytes int64) {
	for _, block := range b.Blocks {
		bytes += block.Range.Length
	}
	return bytes
}

// appendBlocksOf appends the positions of the blocks that an input needs.
func (b *blockSet) appendBlocksOf(dst []int, input int) []int {
	if b.isComputed(input) {
		return append(dst, b.recipes[input].parts...)
	}
	if reference := b.referenceOf(input); reference >= 0 {
		return append(dst, input, reference)
	}
	return append(dst, input)
}

// unread returns the bytes that an input has yet to read.
func (b *blockSet) unread(input int) (bytes int64) {
	for _, i := range b.appendBlocksOf(make([]int, 0, 2), input) {
		if b.data[i].bytes == nil {
			bytes += b.Blocks[i].Range.Length
		}
	}
	return bytes
}

// selection returns the mask, to be narrowed. The caller then calls recount.
func (b *blockSet) selection() vector.Bitmap {
	if b.mask == nil {
		b.mask = b.spare.Full(b.Rows)
		b.marks.Clear(b.mask, b.first, b.Rows)
	}
	return b.mask
}

func (b *blockSet) recount() { b.count = b.mask.Count() }

// next returns the first selected rows at or after from, at most limit of them.
func (b *blockSet) next(from, limit int) vector.Selection {
	if b.count == b.Rows {
		to := min(from+limit, b.Rows)
		return vector.Selection{From: from, To: to, Count: to - from}
	}
	return b.selection().Next(from, b.Rows, limit)
}

func (st *stripe) dropEmpty() {
	st.sets = slices.DeleteFunc(st.sets, func(b *blockSet) bool { return b.count == 0 })
}

// request is the next read of a stripe.
type request struct {
	ranges []wantedRange
	meter  *meter // of the ranges that are added next

	from []sharedBlock // by range, once it has started
	own  *sharedRead   // nil if other scans read all its ranges
}

// wantedRange is some bytes of a request, where they go, and the step that they count for.
type wantedRange struct {
	ioengine.Range
	into  *[]byte
	meter *meter
}

func (r *request) add(x ioengine.Range, into *[]byte) {
	const usualRanges = 16
	if r.ranges == nil {
		r.ranges = make([]wantedRange, 0, usualRanges)
	}
	r.ranges = append(r.ranges, wantedRange{x, into, r.meter})
}

// addBlocks asks for those of the given columns that have not been read.
func (r *request) addBlocks(set *blockSet, columns []int) {
	for _, input := range columns {
		for _, i := range set.appendBlocksOf(make([]int, 0, 2), input) {
			r.addBlock(set, i)
		}
	}
}

func (r *request) addBlock(set *blockSet, position int) {
	if x, data := set.Blocks[position].Range, &set.data[position]; x.Length > 0 && !data.asked {
		data.asked = true
		r.add(x, &data.bytes)
	}
}

func (r *request) orNil() *request {
	if len(r.ranges) == 0 {
		return nil
	}
	return r
}
