package decompress

import (
	"errors"
	"fmt"

	"github.com/scand-db/scand/decompress/internal/stream"
	"github.com/scand-db/scand/decompress/internal/symbols"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// A block holds neither its type nor its number of rows, which its reader is told.
//
//	┌────────────┬───────────────────────────┬──────────────────────────────────┐
//	│ header: u8 │ body, as the form defines │ if N: stream, 1 for each NULL    │
//	└────────────┴───────────────────────────┴──────────────────────────────────┘
//
//	header:   7   6   5 … 0
//	        ┌───┬───┬───────┐
//	        │ N │ W │ form  │   N: some row is NULL   W: some value exceeds 64 bits
//	        └───┴───┴───────┘
const (
	formBits = 1<<6 - 1
	wideFlag = 1 << 6
	nullFlag = 1 << 7

	// maxRows lets a dictionary code fit 16 bits.
	maxRows = 1 << 16
)

func headerOf(f form, c *column) byte {
	header := byte(f)
	if c.isWide() {
		header |= wideFlag
	}
	if len(c.nulls) != 0 {
		header |= nullFlag
	}
	return header
}

// shape is what a reader knows before it sees the body.
type shape struct {
	typ  types.Type
	rows int
	wide bool
}

// reader reads the body of one form. It knows nothing of NULLs.
type reader interface {
	open(p *stream.Parser, s shape)
	// decode is given at least one row.
	decode(dst *vector.Vector, sel vector.Selection) error
}

// rangeReader is a reader of a form that can hold integral types.
type rangeReader interface {
	keepRange(mask vector.Bitmap, lo, hi int64)
}

// listReader is a reader of a form that may refer each row to an entry of a list.
type listReader interface {
	// entryCount is 0 if this block does not, and then rules out entries, keepEntries and codes.
	entryCount() int
	entries() (*vector.Vector, error)
	keepEntries(mask, entries vector.Bitmap)
	codes(dst []int64, sel vector.Selection) error
	appendRuns(dst []int32) []int32
}

// Open finds the roles by type assertion, so these hold the readers to them.
var (
	_ = []rangeReader{(*plainNumbersReader)(nil), (*constantReader)(nil), (*integersReader)(nil), (*dictionaryReader)(nil), (*ridReader)(nil)}
	_ = []listReader{(*constantReader)(nil), (*integersReader)(nil), (*dictionaryReader)(nil), (*ridTextReader)(nil)}
)

var (
	errNotOpen   = errors.New("no block is open")
	errNoEntries = errors.New("the block has no list of entries")
)

// Block reads one encoded block, and can be reused for the next without allocating.
// The zero value is ready for use. A Block is for one goroutine, and must not be
// copied once it has been opened.
//
// Corrupt bytes give an error or wrong values, never a panic or a vector that is
// unsafe to read. Telling that bytes are intact is the job of a checksum.
type Block struct {
	shape
	parser stream.Parser
	// The reader in use, in each of its roles; nil for those that it lacks.
	body        reader
	ranges      rangeReader
	list        listReader
	nulls       vector.Bitmap // empty if no row is NULL
	ends, whole vector.Bitmap // scratch

	text       textReader
	constant   constantReader
	integers   integersReader
	dictionary dictionaryReader
	alp        alpReader
	rid        ridReader
	ridText    ridTextReader
	symbols    symbolsReader
	zstd       zstdReader
	cells      cellsReader
	plain      plainNumbersReader
	hex        hexReader
	front      frontReader
}

// Open starts reading data, a block of that many rows of type t, at any alignment.
// It refers to data without copying it. Vectors that b yields may borrow from data
// or from b, and are valid until the next Open.
func (b *Block) Open(data []byte, t types.Type, rows int) error {
	return b.OpenAgainst(data, nil, t, rows)
}

// parse reads the block that the parser is at.
func (b *Block) parse(t types.Type, rows int) error {
	b.body = nil
	if rows < 1 || rows > maxRows {
		return fmt.Errorf("a block has from 1 to %d rows, not %d", maxRows, rows)
	}
	p := &b.parser
	header := p.Byte()
	f := form(header & formBits)
	b.shape = shape{typ: t, rows: rows, wide: header&wideFlag != 0}
	if f == 0 || f >= formEnd || !forms[f].applies(t) || b.wide && !t.IsIntegral() {
		p.Fail("its codec is unknown or is not for " + t.String())
		return p.Err()
	}
	body := forms[f].reader(b)
	body.open(p, b.shape)
	b.nulls = b.nulls[:0]
	if header&nullFlag != 0 {
		b.nulls = stream.Ones(b.nulls, p.Stream(rows), rows)
	}
	if p.Left() != 0 {
		p.Fail("there are bytes past its end")
	}
	if p.Err() == nil {
		b.body = body
		b.ranges, _ = body.(rangeReader)
		b.list, _ = body.(listReader)
	}
	return p.Err()
}

// Decode resets dst to the selected rows. Selections may come in any order.
//
// Text comes out coded if the block has Entries, unless those have not been asked for
// and outnumber the rows of a sparse selection. After [Block.Expect] its dictionary may
// have only some of them. Without Entries it is flat, with spans that ascend and, up to a
// megabyte of text, touch. High is filled only if some row of the block needs it.
func (b *Block) Decode(dst *vector.Vector, sel vector.Selection) error {
	if err := b.checkSelection(sel); err != nil {
		return err
	}
	if sel.Count == 0 {
		dst.Reset(b.typ)
		return nil
	}
	if err := b.body.decode(dst, sel); err != nil {
		dst.Reset(b.typ)
		return err
	}
	if len(b.nulls) != 0 {
		b.flagNulls(dst, sel)
	}
	return nil
}

// TextFootprint returns about the most memory that the text of an open block takes, besides
// its stored bytes, when it is decoded a vector at a time.
func (b *Block) TextFootprint() int { return b.textFootprint(vector.Size) }

func (b *Block) textFootprint(rows int) int {
	if !isText(b.typ) {
		return 0
	}
	switch r := b.body.(type) {
	case *zstdReader:
		return r.size
	case *symbolsReader:
		return min(r.count*symbols.MaxLength, maxSymbolsText) / b.rows * min(rows, b.rows)
	case *frontReader:
		return r.size/b.rows*min(rows, b.rows) + r.inner.textFootprint(vector.Size)
	case *hexReader:
		return len(r.template) * min(rows, b.rows)
	case *ridTextReader:
		return r.footprint()
	case *dictionaryReader:
		return r.inner.textFootprint(r.count)
	case *constantReader:
		return r.inner.textFootprint(r.count)
	case *cellsReader:
		return r.inner.textFootprint(r.count)
	}
	return 0
}

// flagNulls leaves dst without flags if no selected row is NULL.
func (b *Block) flagNulls(dst *vector.Vector, sel vector.Selection) {
	if sel.Mask == nil {
		b.whole = b.whole.Full(sel.Count)
		sel.Mask = b.whole
	}
	dst.Nulls = vector.Sized(dst.Nulls, sel.Count)
	if !kernel.Flag(dst.Nulls, b.nulls[sel.From/64:], sel.Mask[:vector.Words(sel.To-sel.From)]) {
		dst.Nulls = dst.Nulls[:0]
	}
}

// KeepRange clears from mask, a bitmap over the whole block, the rows that are NULL
// or not from lo to hi. It is for integral types. Values beyond 64 bits are outside
// every range.
func (b *Block) KeepRange(mask vector.Bitmap, lo, hi int64) error {
	if err := b.checkMask(mask); err != nil {
		return err
	}
	if !b.typ.IsIntegral() {
		return fmt.Errorf("a range of integers cannot filter %s", b.typ)
	}
	if lo > hi {
		clear(mask)
		return nil
	}
	mask.AndNot(b.nulls)
	b.ranges.keepRange(mask, lo, hi)
	return nil
}

// KeepCandidates clears from mask some of the rows that do not equal text, as far as
// that is cheaper than decoding them.
func (b *Block) KeepCandidates(mask vector.Bitmap, text string) error {
	const leastDensity = 8 // one row in so many
	if err := b.checkMask(mask); err != nil {
		return err
	}
	switch r := b.body.(type) {
	case *ridTextReader:
		r.keepCandidates(mask, text)
	case *hexReader:
		r.keepCandidates(mask, []byte(text))
	case *symbolsReader:
		if text != "" && mask.Count()*leastDensity >= b.rows {
			r.keepEnding(mask, []byte(text))
		}
	}
	return nil
}

// KeepNulls keeps in mask only the rows that are NULL or, if null is false, only the others.
func (b *Block) KeepNulls(mask vector.Bitmap, null bool) error {
	if err := b.checkMask(mask); err != nil {
		return err
	}
	switch {
	case !null:
		mask.AndNot(b.nulls)
	case len(b.nulls) == 0:
		clear(mask)
	default:
		mask.And(b.nulls)
	}
	return nil
}

// Entries returns the dictionary, the values of the runs or the constant: a flat
// vector without NULLs, for reading only. It returns nil if the block has no such list.
func (b *Block) Entries() (*vector.Vector, error) {
	if b.body == nil {
		return nil, errNotOpen
	}
	if b.EntryCount() == 0 {
		return nil, nil
	}
	return b.list.entries()
}

// KeepEntries clears from mask the rows that are NULL or whose entry is not set in
// entries, a bitmap over Entries.
func (b *Block) KeepEntries(mask, entries vector.Bitmap) error {
	if err := b.checkMask(mask); err != nil {
		return err
	}
	count := b.EntryCount()
	if count == 0 {
		return errNoEntries
	}
	if len(entries) < vector.Words(count) {
		return fmt.Errorf("a bitmap of %d words cannot cover %d entries", len(entries), count)
	}
	mask.AndNot(b.nulls)
	b.list.keepEntries(mask, entries[:vector.Words(count)])
	return nil
}

// Codes sets the first sel.Count elements of dst to the place in Entries of each
// selected row. A NULL gets some valid place.
func (b *Block) Codes(dst []int64, sel vector.Selection) error {
	if err := b.checkSelection(sel); err != nil {
		return err
	}
	switch {
	case b.EntryCount() == 0:
		return errNoEntries
	case len(dst) < sel.Count:
		return fmt.Errorf("there is room for %d codes, not %d", len(dst), sel.Count)
	case sel.Count == 0:
		return nil
	}
	return b.list.codes(dst[:sel.Count], sel)
}

// EntryCount returns the length of Entries, without decoding them.
func (b *Block) EntryCount() int {
	if b.body == nil || b.list == nil {
		return 0
	}
	return b.list.entryCount()
}

// Runs appends the row after each stretch of rows that are all equal or all NULL, if
// the block is stored as runs or as a constant. Otherwise it appends nothing.
func (b *Block) Runs(dst []int32) ([]int32, error) {
	if b.body == nil {
		return dst, errNotOpen
	}
	if b.list == nil {
		return dst, nil
	}
	start := len(dst)
	dst = b.list.appendRuns(dst)
	if len(dst) == start || len(b.nulls) == 0 {
		return dst, nil
	}
	b.ends = b.ends.Empty(b.rows + 1)
	before := b.nulls[0] & 1
	for w, nulls := range b.nulls {
		b.ends[w], before = nulls^(nulls<<1|before), nulls>>63
	}
	for _, end := range dst[start:] {
		b.ends.Set(int(end))
	}
	return b.ends.AppendRows(dst[:start]), nil
}

func (b *Block) checkMask(mask vector.Bitmap) error {
	switch {
	case b.body == nil:
		return errNotOpen
	case len(mask) != vector.Words(b.rows):
		return fmt.Errorf("a mask of %d words is not one of %d rows", len(mask), b.rows)
	}
	return nil
}

func (b *Block) checkSelection(sel vector.Selection) error {
	switch {
	case b.body == nil:
		return errNotOpen
	case sel.Count != 0 && (sel.From < 0 || sel.From%64 != 0 || sel.From >= sel.To || sel.To > b.rows):
		return fmt.Errorf("rows %d to %d are not a selection from %d rows", sel.From, sel.To, b.rows)
	}
	return nil
}
