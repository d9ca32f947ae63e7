package decompress

import (
	"math"

	"github.com/scand-db/scand/decompress/internal/bytebuf"
	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/decompress/internal/distinct"
	"github.com/scand-db/scand/decompress/internal/stream"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

const (
	// quick is the name under which Append does no more than pack.
	quick = "quick"
	// maxOverhead is how many bytes a block may have beyond the plain one. It lets a
	// few rows keep a codec whose header is longer than that of plain.
	maxOverhead = 16
)

// Encoder holds reusable scratch; one per goroutine. The zero value is ready for use.
type Encoder struct {
	// Extended allows the codecs that only extents of format 4 may have.
	Extended bool
	// Role lets the next block share symbol tables with others of its column.
	Role Role

	out     bytebuf.Output
	streams stream.Writer
	column  column
	flags   []int64
	adopted bool // the block has taken its leader's table
	// The codecs for text share these, as each can be as large as the column.
	text, compressed []byte

	numbering  distinct.Numbering
	dictionary dictionaryScratch
	alp        alpScratch
	rid        ridScratch
	symbols    symbolsScratch
	cells      cellsScratch
	hex        hexScratch
	front      frontScratch
	references referencesScratch

	distinct vector.Vector // the entries last written
	nested   *Encoder      // for the entries of a dictionary, or suffixes
	outer    form          // of the block that e's own will be nested in, or 0
	block    []byte        // the last that nested made
}

// attempt is what is asked of a form.
type attempt struct {
	variant int
	forced  bool
	quick   bool
	toBeat  float64 // the best score so far
}

// hopeless reports whether a size and a time would lose.
func (a attempt) hopeless(bytes, nanos float64) bool { return cost.Score(bytes, nanos) >= a.toBeat }

// layouts returns those that the leading stream may take, given the usual ones.
func (a attempt) layouts(usual stream.Layouts) stream.Layouts {
	if a.variant == anyVariant {
		return usual
	}
	return stream.Only(stream.Encoding(a.variant))
}

// Append encodes v, of 1 to 65,536 rows, as one self-contained block.
//
// With a codec of "" the data decides. With "quick" only the constant, frame of
// reference and plain codecs are used, which take no training or sorting. Any other
// name forces that codec; the data decides if it cannot hold v. Either way, a block
// that would outgrow plain by more than a small header is stored plain.
//
// The bytes depend only on the type, the values and which rows are NULL, and on those of the leader that it follows.
func (e *Encoder) Append(dst []byte, v *vector.Vector, codec string) []byte {
	e.out = bytebuf.Output{Bytes: dst}
	e.streams.Output = &e.out
	e.adopted = false
	c := &e.column
	c.load(v)
	e.distinct.Reset(v.Type)
	e.writeBody(c, codec)
	e.writeNulls(c, codec)
	c.release()
	dst, e.out.Bytes = e.out.Bytes, nil
	return dst
}

// Distinct returns each value of the last vector once, without NULLs, or nil if Append had no need
// to find them. It is valid while that vector is, and meaningless if all its rows are NULL.
func (e *Encoder) Distinct() *vector.Vector {
	if e.distinct.Len() == 0 {
		return nil
	}
	return &e.distinct
}

// WasExtended reports whether the last block that Append made needs an extent of format 4.
func (e *Encoder) WasExtended() bool { return e.out.Extensions > 0 }

// writeNested appends v as a block within one of the outer form, after its size.
func (e *Encoder) writeNested(v *vector.Vector, codec string, outer form) {
	if e.nested == nil {
		e.nested = new(Encoder)
	}
	e.nested.Extended, e.nested.Role, e.nested.outer = e.Extended, e.Role, outer
	e.block = e.nested.Append(e.block[:0], v, codec)
	e.out.Counted(e.block)
	e.out.Nanos += e.nested.out.Nanos
	e.out.Extensions += e.nested.out.Extensions
}

func (e *Encoder) writeBody(c *column, name string) {
	contest := e.out.Contest()
	switch name {
	case "":
	case quick:
		e.chooseQuickly(&contest, c)
	default:
		e.force(&contest, c, name)
	}
	if name != quick && contest.Size() == 0 {
		e.choose(&contest, c)
	}
	if contest.Size() == 0 || contest.Size() > plainSize(c)+maxOverhead && name != "plain" {
		contest.Restart()
		e.try(&contest, c, formPlain, attempt{})
	}
}

func (e *Encoder) chooseQuickly(contest *bytebuf.Contest, c *column) {
	e.try(contest, c, formConstant, attempt{quick: true})
	if contest.Size() == 0 {
		e.try(contest, c, formIntegers, attempt{variant: int(stream.Packed), quick: true})
	}
}

func (e *Encoder) force(contest *bytebuf.Contest, c *column, name string) {
	for _, row := range codecs {
		if row.name == name {
			e.try(contest, c, row.form, attempt{variant: row.variant, forced: true})
		}
	}
}

func (e *Encoder) choose(contest *bytebuf.Contest, c *column) {
	e.try(contest, c, formConstant, attempt{})
	if contest.Size() != 0 {
		return
	}
	for _, f := range triedForms {
		best := contest.Best()
		e.try(contest, c, f, attempt{variant: anyVariant})
		if f.isExtension() && contest.Best() < best {
			return // such text has little left that is worth training on
		}
	}
}

// try enters one form in the contest.
func (e *Encoder) try(contest *bytebuf.Contest, c *column, f form, a attempt) {
	if !forms[f].applies(c.typ) || !f.nestsIn(e.outer) || f.isExtension() && !e.Extended {
		return
	}
	a.toBeat = contest.Best()
	mustBeatPlain := !a.forced && isText(c.typ) && f > formConstant
	if mustBeatPlain {
		a.toBeat = math.Min(a.toBeat, plainTextScore(c))
	}
	start, nanos := len(e.out.Bytes), e.out.Nanos
	e.out.Byte(headerOf(f, c))
	if f.isExtension() {
		e.out.Extensions++
	}
	if !forms[f].write(e, c, a) || a.hopeless(float64(len(e.out.Bytes)-start), e.out.Nanos-nanos) {
		contest.Discard()
		return
	}
	contest.Judge()
}

func (e *Encoder) writeNulls(c *column, codec string) {
	if len(c.nulls) == 0 {
		return
	}
	flags := e.flagsOf(c.nulls)
	if codec == quick {
		e.streams.Pack(flags)
		return
	}
	e.streams.Write(flags, stream.General&^stream.Only(stream.Delta))
}

// flagsOf returns 1 for each NULL and 0 for each other row, until the next call.
func (e *Encoder) flagsOf(nulls []bool) []int64 {
	e.flags = vector.Sized(e.flags, len(nulls))
	for i, null := range nulls {
		e.flags[i] = int64(kernel.Bit(null))
	}
	return e.flags
}
