package layout

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/bytecursor"
	"github.com/scand-db/scand/internal/data/types"
)

// The footer. A number is an unsigned varint, and a string is its length and bytes.
//
//	sets     count, then the rows of each
//	columns  count, then for each: name, kind, precision, scale, and a block per set
//	block    length, CRC-32C, codec, Bloom pages, nulls, exact (0 or 1), min, max
//	codec    its position among the names seen so far; a new name follows its position
//	value    text: a string. DOUBLE: its bits. Others: the low 64 bits, then the high
//	         64 less the sign extension of the low, each as a zigzag varint
//
// Version 2 goes on:
//
//	order    count, then for each key: column, descending (0 or 1), NULLs first (0 or 1)
//	cells    count, then the column of each dimension; if there are any, for each set
//	         whether the blocks of the later ones are the end of the first's (0 or 1)
//
// Version 3 goes on, for each column:
//
//	summary  a sketch of the distinct values as a string, then the bytes of all its text
//
// and then, unless each column's ID is its position, for each column:
//
//	id       how many IDs lie unused between the column before and this one
//
// Version 4 goes on from version 2 with a number, which has a bit for each of the sections
// that follow it. The summaries and the IDs are the first two.
//
// Offsets are not stored, since blocks and filters lie side by side in this order.

type footerWriter struct {
	data   []byte
	codecs []string
	paths  map[string]int
}

func (f *Footer) marshal() []byte {
	w := footerWriter{paths: map[string]int{}}
	w.number(len(f.SetRows))
	for _, rows := range f.SetRows {
		w.number(rows)
	}
	w.number(len(f.Columns))
	for i, c := range f.Columns {
		w.text(c.Name)
		w.number(int(c.Type.Kind))
		w.number(c.Type.Precision)
		w.number(c.Type.Scale)
		if c.Type.IsNested() {
			w.text(c.Type.Param)
		}
		for j := range f.Blocks[i] {
			w.block(&f.Blocks[i][j], c.Type)
		}
	}
	if f.Version() > firstVersion {
		w.order(f.Order)
		w.dimensions(f)
	}
	w.sections(f)
	return w.data
}

func (w *footerWriter) order(keys []types.SortKey) {
	w.number(len(keys))
	for _, k := range keys {
		w.number(k.Column)
		w.flag(k.Descending)
		w.flag(k.NullsFirst)
	}
}

func (w *footerWriter) ids(columns []types.Column) {
	next := 0
	for i := range columns {
		id := types.ColumnID(columns, i)
		w.number(id - next)
		next = id + 1
	}
}

func (w *footerWriter) flag(set bool) {
	if set {
		w.number(1)
	} else {
		w.number(0)
	}
}

func (w *footerWriter) number(n int) { w.data = binary.AppendUvarint(w.data, uint64(n)) }

func (w *footerWriter) text(s string) {
	w.number(len(s))
	w.data = append(w.data, s...)
}

func (w *footerWriter) block(b *Block, t types.Type) {
	w.number(int(b.Range.Length))
	w.number(int(b.checksum))
	if i := slices.Index(w.codecs, b.Codec); i >= 0 {
		w.number(i)
	} else {
		w.number(len(w.codecs))
		w.text(b.Codec)
		w.codecs = append(w.codecs, b.Codec)
	}
	w.number(int(b.bloom.Length / bloomPage))
	w.number(b.Nulls)
	w.flag(b.Exact)
	w.value(b.Min, t)
	w.value(b.Max, t)
	if b.Parts != nil {
		w.parts(b.Parts)
	}
}

func (w *footerWriter) value(v types.Value, t types.Type) {
	switch t.Physical() {
	case types.Bytes:
		w.text(v.Text)
	case types.Floats:
		w.data = binary.AppendUvarint(w.data, math.Float64bits(v.Float))
	default:
		w.data = binary.AppendVarint(w.data, v.Int.Lo)
		w.data = binary.AppendVarint(w.data, v.Int.Hi-v.Int.Lo>>63)
	}
}

// footerReader yields zeros once it has failed, so that callers check only at the end.
type footerReader struct {
	bytecursor.Cursor
	paths  [][]string
	codecs []string
	whole  string // a copy of the footer, which the texts of statistics share
}

// minBlockEntry is the fewest bytes that describe a block. It keeps a claimed
// count from allocating more than the footer's length warrants.
const minBlockEntry = 8

func unmarshalFooter(data []byte, version uint32) (*Footer, error) {
	r := footerReader{whole: string(data)}
	r.Reset(data)
	f := &Footer{SetRows: make([]int, r.Count(len(data)/minBlockEntry))}
	for i := range f.SetRows {
		f.SetRows[i] = r.Count(maxSetRows)
		if f.SetRows[i] == 0 {
			r.Fail("a block set is empty")
		}
	}
	for range r.Count(types.MaxColumns) {
		c := types.Column{Name: r.text(types.MaxName)}
		c.Type = types.Type{Kind: types.Kind(r.Count(math.MaxUint8)), Precision: r.Count(math.MaxUint8), Scale: r.Count(math.MaxUint8)}
		if c.Type.IsNested() {
			c.Type.Param = r.text(types.MaxParam)
		}
		r.Abort(c.Type.Validate())
		if r.Err() != nil {
			break
		}
		blocks := make([]Block, len(f.SetRows))
		for i := range blocks {
			r.block(&blocks[i], c.Type, f.SetRows[i])
			if c.Type.Kind == types.JSON && blocks[i].Codec == pathsCodec {
				blocks[i].Parts = r.parts(f.SetRows[i])
			}
		}
		f.Columns, f.Blocks = append(f.Columns, c), append(f.Blocks, blocks)
	}
	if version > firstVersion {
		f.Order = r.order(len(f.Columns))
		r.dimensions(f)
	}
	if version == thirdVersion {
		f.Summaries = r.summaries(len(f.Columns))
		if r.Left() > 0 {
			r.ids(f.Columns)
		}
	}
	if version >= fourthVersion {
		f.extended = true
		r.sections(f)
	}
	if r.Err() != nil || r.Left() != 0 {
		return nil, damaged("the footer is malformed")
	}
	return f, nil
}

func (r *footerReader) order(columns int) (keys []types.SortKey) {
	for range r.Count(min(columns, types.MaxLayoutKeys)) {
		keys = append(keys, types.SortKey{Column: r.Count(columns - 1), Descending: r.flag(), NullsFirst: r.flag()})
	}
	return keys
}

func (r *footerReader) ids(columns []types.Column) {
	next := 0
	for i := range columns {
		next += r.Count(types.MaxColumnID)
		if next != i {
			columns[i].ID = next
		}
		next++
	}
	if !types.HasColumnIDs(columns) || next > types.MaxColumnID+1 {
		r.Fail("the IDs of the columns are out of range")
	}
}

func (r *footerReader) flag() bool { return r.Count(1) == 1 }

func (r *footerReader) text(limit int) string { return string(r.Bytes(r.Count(limit))) }

func (r *footerReader) block(b *Block, t types.Type, rows int) {
	b.Range.Length = int64(r.Count(maxBlockSize))
	b.checksum = uint32(r.Count(math.MaxUint32))
	codec := r.Count(len(r.codecs))
	if codec == len(r.codecs) {
		r.codecs = append(r.codecs, r.text(types.MaxName))
	}
	b.Codec = r.codecs[codec]
	b.bloom.Length = int64(r.Count(maxSetRows)) * bloomPage
	b.Nulls = r.Count(rows)
	b.Exact = r.flag()
	b.Min, b.Max = r.value(t), r.value(t)
	b.raiseCutMax(t)
}

func (r *footerReader) value(t types.Type) (v types.Value) {
	switch t.Physical() {
	case types.Bytes:
		size := len(r.Bytes(r.Count(maxStatText + 1)))
		end := len(r.whole) - r.Left()
		v.Text = r.whole[end-size : end]
	case types.Floats:
		v.Float = math.Float64frombits(r.Uvarint())
	default:
		v.Int.Lo = r.Varint()
		v.Int.Hi = r.Varint() + v.Int.Lo>>63
	}
	return v
}
