package decompress

import (
	"cmp"
	"slices"

	"github.com/scand-db/scand/decompress/internal/bytebuf"
	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/decompress/internal/stream"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/hugepage"
)

// The first stream of a block in the integers or the dictionary form, and its NULL flags, may
// be coded against the first stream of another column's block. That block, the reference, is
// in one of the same two forms, and its first stream is packed.

const (
	// minRelatedRows is where the bytes that a reference could save are worth a second read.
	minRelatedRows = 1 << 13
	// maxReferenceDistance bounds the pairs of columns that are tried in a wide table.
	maxReferenceDistance = 32
	// referenceShare is how much of a reference's size counts against a block that uses it,
	// since some queries read the reference only for that block's sake.
	referenceShare = 1.0 / 8
	// earlierBias settles near ties for the earlier column, which tends to be queried more.
	earlierBias = 1.1
)

// relatedCodecs names the blocks that have a reference. They cannot be forced.
var relatedCodecs = map[stream.Encoding]string{stream.Difference: "difference", stream.Multiple: "multiple", stream.Mapped: "mapped"}

type referencesScratch struct {
	parser     stream.Parser
	references []stream.Reference
	dependent  stream.Dependent
	values     []int64
	candidates []candidate
}

// candidate is a way to code one column against another, and what it is expected to save.
type candidate struct {
	column, reference int
	layout            stream.Encoding
	gain              float64
}

// leadingStream is the first stream of a block, and where the block's parts end.
type leadingStream struct {
	stream.Stream
	codes        int // the size of the dictionary, or 0
	end, bodyEnd int
}

// canRelate reports whether a block begins with a stream of all its values or codes.
func canRelate(block []byte) bool {
	return len(block) > 0 && (form(block[0]&formBits) == formDictionary || block[0]&^nullFlag == byte(formIntegers))
}

// lead parses a block for which canRelate holds.
func (s *referencesScratch) lead(block []byte, rows int) (l leadingStream) {
	p := &s.parser
	p.Reset(block[1:])
	l.Stream = p.Stream(rows)
	l.end = len(block) - p.Left()
	if form(block[0]&formBits) == formDictionary {
		l.codes = p.Count(rows)
		p.Counted()
	}
	l.bodyEnd = len(block) - p.Left()
	return l
}

// Relate replaces some of the blocks that Append made of a batch's columns by smaller ones, each
// coded against another of the blocks. It returns the column of each one's reference, or -1.
// Such a block is read by [Block.OpenAgainst]. A block that is nil takes no part.
func (e *Encoder) Relate(batch *vector.Batch, blocks [][]byte) (references []int) {
	references = slices.Repeat([]int{-1}, len(blocks))
	if !e.Extended || batch.Rows < minRelatedRows {
		return references
	}
	s := &e.references
	e.streams.Output = &e.out
	e.findCandidates(batch, blocks)
	for len(s.candidates) > 0 {
		reference := bestReference(s.candidates)
		for _, c := range s.candidates {
			if c.reference == reference && e.recode(batch, blocks, c) {
				references[c.column] = reference
			}
		}
		isUsed := slices.Contains(references, reference)
		s.candidates = slices.DeleteFunc(s.candidates, func(c candidate) bool {
			return c.reference == reference || isUsed && c.column == reference || references[c.column] >= 0 || references[c.reference] >= 0
		})
	}
	for i := range s.references {
		s.references[i].Release()
	}
	return references
}

// findCandidates lists the pairs of columns that samples show to be related, by reference.
func (e *Encoder) findCandidates(batch *vector.Batch, blocks [][]byte) {
	s := &e.references
	s.references, s.candidates = vector.Sized(s.references, len(blocks)), s.candidates[:0]
	isReference := make([]bool, len(blocks))
	for i, block := range blocks {
		if canRelate(block) {
			l := s.lead(block, batch.Rows)
			isReference[i] = e.streams.LoadReference(&s.references[i], l.Stream, batch.Rows, l.codes)
		}
	}
	for i, block := range blocks {
		if !canRelate(block) || float64(len(block)) <= cost.Score(0, cost.Combined.Nanos(batch.Rows, 0)) {
			continue
		}
		l := s.loadDependent(block, batch.Columns[i])
		for j := max(0, i-maxReferenceDistance); j < min(len(blocks), i+maxReferenceDistance+1); j++ {
			if j == i || !isReference[j] {
				continue
			}
			layout, score := s.dependent.Estimate(&s.references[j])
			if gain := float64(l.end) - score - referenceShare*float64(len(blocks[j])); gain > 0 {
				s.candidates = append(s.candidates, candidate{i, j, layout, gain})
			}
		}
	}
	slices.SortStableFunc(s.candidates, func(a, b candidate) int { return cmp.Compare(a.reference, b.reference) })
}

func (s *referencesScratch) loadDependent(block []byte, v *vector.Vector) leadingStream {
	l := s.lead(block, v.Len())
	s.values = vector.Sized(s.values, v.Len())
	l.Decode(s.values, vector.All(v.Len()))
	s.dependent.Load(s.values, v.Nulls, l.codes > 0)
	return l
}

// bestReference returns the column against which the others gain most.
func bestReference(candidates []candidate) (best int) {
	var most, gain float64
	for i, c := range candidates {
		gain += c.gain
		if i+1 < len(candidates) && candidates[i+1].reference == c.reference {
			continue
		}
		if gain > most*earlierBias {
			best, most = c.reference, gain
		}
		gain = 0
	}
	return best
}

// recode replaces a block as a candidate says, unless all its rows prove the sample wrong.
func (e *Encoder) recode(batch *vector.Batch, blocks [][]byte, c candidate) bool {
	s, block, v := &e.references, blocks[c.column], batch.Columns[c.column]
	l, reference := s.loadDependent(block, v), &s.references[c.reference]
	e.out = bytebuf.Output{Bytes: append(e.compressed[:0], block[0])}
	defer func() { e.compressed, e.out.Bytes = e.out.Bytes, nil }()
	if !e.streams.WriteAgainst(&s.dependent, reference, c.layout) ||
		cost.Score(float64(len(e.out.Bytes)), e.out.Nanos)+referenceShare*float64(len(blocks[c.reference])) >= float64(l.end) {
		return false
	}
	e.out.Bytes = append(e.out.Bytes, block[l.end:l.bodyEnd]...)
	nulls := e.out.Contest()
	e.out.Bytes = append(e.out.Bytes, block[l.bodyEnd:]...)
	nulls.Judge()
	if block[0]&nullFlag != 0 && c.layout == stream.Mapped {
		s.dependent.Load(e.flagsOf(v.Nulls), nil, false)
		e.streams.WriteAgainst(&s.dependent, reference, stream.Mapped)
		nulls.Judge()
	}
	blocks[c.column] = hugepage.Clone(e.out.Bytes)
	return true
}

// OpenAgainst is Open for a block that [Encoder.Relate] coded against reference, which it also
// refers to without copying. With a reference of nil it is Open.
func (b *Block) OpenAgainst(data, reference []byte, t types.Type, rows int) error {
	switch {
	case reference == nil || rows < 1 || rows > maxRows:
		b.parser.Reset(data)
	case canRelate(reference):
		b.parser.ResetAgainst(data, reference[1:], rows)
	default:
		b.parser.Reset(nil)
		b.parser.Fail("its reference has no first stream")
	}
	return b.parse(t, rows)
}
