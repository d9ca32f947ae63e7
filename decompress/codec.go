// Package decompress turns one column of a block set into a block and back, and
// filters blocks without decoding them. It holds the codecs, each with its encoder
// beside its decoder, and the choice among them. It knows nothing of files,
// checksums or SQL.
//
// docs/internals/codecs.md describes the codecs and the format. In the diagrams here, uv is
// an unsigned LEB128 varint, and a stream is a sequence of integers as the package
// internal/stream lays it out.
package decompress

import (
	"fmt"
	"slices"
	"strings"

	"github.com/scand-db/scand/decompress/internal/rid"
	"github.com/scand-db/scand/decompress/internal/stream"
	"github.com/scand-db/scand/internal/data/types"
)

// form is the shape of a block's body.
type form uint8

// The forms. Their numbers are stored, so they never change.
const (
	formPlain      form = 1
	formConstant   form = 2
	formIntegers   form = 3
	formDictionary form = 4
	formALP        form = 5
	formSymbols    form = 6
	formRID        form = 7
	formZstd       form = 8
	formCells      form = 9 // never tried: only AppendCells writes it
	formHex        form = 10
	formFront      form = 11

	formEnd = 12
)

// triedForms is the order of the automatic choice. The cheap ones set the score that the others must beat.
var triedForms = []form{formIntegers, formDictionary, formALP, formHex, formFront, formSymbols, formRID, formZstd}

// isExtension reports whether only extents of format 4 have the form.
func (f form) isExtension() bool { return f >= formHex }

// canNest reports whether a block can be the entries or the suffixes of one in the outer form.
func canNest(block []byte, outer form) bool {
	return len(block) > 0 && block[0]&nullFlag == 0 && form(block[0]&formBits).nestsIn(outer)
}

// nestsIn takes an outer form of 0 for a block that stands alone.
func (f form) nestsIn(outer form) bool { return outer == 0 || f != outer && !f.hasEntries() }

// formSpec is what it takes to write and read one form.
type formSpec struct {
	applies func(types.Type) bool
	// write appends the body, or returns false if the form cannot hold the column
	// or is not likely to beat the attempt's score.
	write  func(*Encoder, *column, attempt) bool
	reader func(*Block) reader
}

// forms is filled by init because a dictionary's entries are a block in turn.
var forms [formEnd]formSpec

func init() {
	forms = [formEnd]formSpec{
		formPlain:      {anyType, writePlain, (*Block).plainReader},
		formConstant:   {anyType, writeConstant, func(b *Block) reader { return &b.constant }},
		formIntegers:   {notText, writeIntegers, func(b *Block) reader { return &b.integers }},
		formDictionary: {anyType, writeDictionary, func(b *Block) reader { return &b.dictionary }},
		formALP:        {isDouble, writeALP, func(b *Block) reader { return &b.alp }},
		formSymbols:    {isText, writeSymbols, func(b *Block) reader { return &b.symbols }},
		formRID:        {anyType, writeRID, (*Block).ridReader},
		formZstd:       {isText, writeZstd, func(b *Block) reader { return &b.zstd }},
		formCells:      {anyType, nil, func(b *Block) reader { return &b.cells }},
		formHex:        {isText, writeHex, func(b *Block) reader { return &b.hex }},
		formFront:      {isText, writeFront, func(b *Block) reader { return &b.front }},
	}
}

func anyType(types.Type) bool    { return true }
func isText(t types.Type) bool   { return t.IsBytes() }
func notText(t types.Type) bool  { return !t.IsBytes() }
func isDouble(t types.Type) bool { return t.IsFloat() }

// codec is a name for a form, or for one variant of it. The variant is the first
// byte of the body: the layout of the leading stream, or the parts of RID in use.
type codec struct {
	name    string
	form    form
	variant int
}

// anyVariant leaves the variant to the data.
const anyVariant = -1

// codecs lists the names. A block is called by the first row that fits it, and a
// name that is forced tries each of its rows.
var codecs = []codec{
	{"plain", formPlain, anyVariant},
	{"constant", formConstant, anyVariant},
	{"for", formIntegers, int(stream.Packed)},
	{"patched", formIntegers, int(stream.Patched)},
	{"delta", formIntegers, int(stream.Delta)},
	{"rle", formIntegers, int(stream.RunLength)},
	{"counter", formIntegers, int(stream.Counter)},
	{"rle", formDictionary, int(stream.RunLength)},
	{"prefix", formDictionary, int(stream.Prefix)},
	{"sparse", formDictionary, int(stream.Sparse)},
	{"cluster", formDictionary, int(stream.Cluster)},
	{"indirect", formDictionary, int(stream.Indirect)},
	{"bitvector", formDictionary, int(stream.BitVector)},
	{"dictionary", formDictionary, anyVariant},
	{"alp", formALP, anyVariant},
	{"rid", formRID, int(rid.Runs | rid.Differences)},
	{"ri", formRID, int(rid.Runs)},
	{"id", formRID, int(rid.Differences)},
	{"i", formRID, 0},
	{"fsst", formSymbols, anyVariant},
	{"zstd", formZstd, anyVariant},
	{"hex", formHex, anyVariant},
	{"front", formFront, anyVariant},
}

// CheckCodec reports whether a column of type t can be given the codec of that
// name, which is in lower case. The error lists the codecs that it can be given.
func CheckCodec(name string, t types.Type) error {
	var names []string
	for _, c := range codecs {
		if forms[c.form].applies(t) {
			names = append(names, c.name)
		}
	}
	if slices.Contains(names, name) {
		return nil
	}
	slices.Sort(names)
	return fmt.Errorf("there is no codec %q for %s; choose from %s", name, t, strings.Join(slices.Compact(names), ", "))
}

// CodecOf returns the name of the codec that a block is in, or "unknown".
func CodecOf(block []byte) string {
	if len(block) >= 2 && form(block[0]&formBits) == formCells {
		return cellsCodec
	}
	if len(block) >= 2 && canRelate(block) && relatedCodecs[stream.Encoding(block[1])] != "" {
		return relatedCodecs[stream.Encoding(block[1])]
	}
	for _, c := range codecs {
		if len(block) >= 2 && c.form == form(block[0]&formBits) && (c.variant == anyVariant || c.variant == int(block[1])) {
			return c.name
		}
	}
	return "unknown"
}
