// Package rid is Kori's run-length, index and difference coding of a stream of
// 32-bit words. It knows nothing of the values that were split into the words.
//
// A stream is raw, or a code table and packets. Words are little endian.
//
//	┌───────┬─────────┐
//	│ 0: u8 │ n words │
//	├───────┴─────────┴──┬──────────────┬───────────┬─────────────┬───────┬─────────┐
//	│ 1, or 2 if of      │ run bits: uv │ codes: uv │ packets: uv │ table │ packets │
//	│ differences: u8    │              │           │             │ words │ words   │
//	└────────────────────┴──────────────┴───────────┴─────────────┴───────┴─────────┘
//
// A packet holds as many whole tokens as fit, the first in its lowest bits. An index
// has ⌈log₂ codes⌉ bits. Tokens of no bits at all take no packets.
//
//	┌─────────┬───┬────────────────┬───────┬────────────────┬───────┐
//	│ padding │ … │ run length - 1 │ index │ run length - 1 │ index │
//	└─────────┴───┴────────────────┴───────┴────────────────┴───────┘
//	 31                                                            0
package rid

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/scand-db/scand/decompress/internal/bytebuf"
	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/decompress/internal/distinct"
	"github.com/scand-db/scand/internal/data/bytecursor"
	"github.com/scand-db/scand/internal/data/vector"
)

// Parts says what an encoder may use beside the index.
type Parts uint8

// The optional parts. Their numbers are stored, so they never change.
const (
	Runs        Parts = 1
	Differences Parts = 2
)

const (
	raw           = 0
	ofWords       = 1
	ofDifferences = 2

	packetBits = 32
	wordBytes  = 4
	// runsMustSave one packet in so many, since tokens without runs can be filtered as they lie.
	runsMustSave = 8
)

func indexBits(codes int) int { return bits.Len(uint(codes - 1)) }

// Stream is a stream that has been parsed.
type Stream struct {
	RunBits int
	Table   []byte

	mode    int
	packets []byte // or raw words
}

// Parse reads a stream of n words.
func Parse(c *bytecursor.Cursor, n int) Stream {
	s := Stream{mode: c.Count(ofDifferences)}
	if s.mode == raw {
		s.packets = c.Bytes(n * wordBytes)
		return s
	}
	s.RunBits = c.Count(packetBits)
	codes, packets := c.Count(n), c.Count(n)
	s.Table, s.packets = c.Bytes(codes*wordBytes), c.Bytes(packets*wordBytes)
	fewest := 1
	if s.RunBits == 0 {
		fewest = n
	}
	if c.Err() != nil || codes == 0 || s.TokenBits() > packetBits || packets < packetsFor(fewest, s.TokenBits()) {
		c.Fail("RID tokens do not make up the rows")
	}
	return s
}

// IsRaw reports whether the tokens are the words themselves.
func (s *Stream) IsRaw() bool { return s.mode == raw }

// IsIndexed reports whether the table has words, and not their differences.
func (s *Stream) IsIndexed() bool { return s.mode == ofWords }

// Codes returns the length of the table.
func (s *Stream) Codes() int { return len(s.Table) / wordBytes }

// TokenBits returns the width of a token.
func (s *Stream) TokenBits() int {
	if s.IsRaw() {
		return packetBits
	}
	return indexBits(s.Codes()) + s.RunBits
}

// Count returns the number of tokens, with the unused ones of the last packet.
func (s *Stream) Count() int {
	if s.TokenBits() == 0 {
		return 0
	}
	return len(s.packets) / wordBytes * (packetBits / s.TokenBits())
}

// Tokens returns the tokens without padding between them, in scratch unless they are stored so.
func (s *Stream) Tokens(scratch *[]byte) []byte {
	width := s.TokenBits()
	if width == 0 || packetBits%width == 0 {
		return s.packets
	}
	used := uint(packetBits / width * width)
	*scratch = vector.Sized(*scratch, len(s.packets)+8)
	fields := *scratch
	var pending uint64
	var pendingBits, at uint
	for packets := s.packets; len(packets) >= wordBytes; packets = packets[wordBytes:] {
		pending |= uint64(binary.LittleEndian.Uint32(packets)) & (1<<(used&63) - 1) << (pendingBits & 63)
		binary.LittleEndian.PutUint64(fields[at:], pending)
		pendingBits += used
		at += pendingBits / 8
		pending >>= pendingBits & 56
		pendingBits %= 8
	}
	return fields[:(s.Count()*width+7)/8]
}

// Encoder holds reusable scratch.
type Encoder struct {
	plans       [2]plan
	differences []uint32
}

// plan is the first pass over the words or their differences.
type plan struct {
	words   []int64 // one for each run
	starts  []int32 // of each run, and then the end
	index   distinct.Numbering
	runBits int
	tokens  int
	packets int
	size    int // of the table and the packets, in words
}

// Write appends words in the smallest of the ways that parts allow. It returns false,
// having appended nothing, if that would not score under toBeat.
func (e *Encoder) Write(out *bytebuf.Output, words []uint32, parts Parts, toBeat float64) bool {
	mode, size := raw, len(words)
	if e.plans[0].prepare(words, parts, toBeat) && e.plans[0].size < size {
		mode, size = ofWords, e.plans[0].size
	}
	if parts&Differences != 0 && e.plans[1].prepare(e.subtract(words), parts, toBeat) && e.plans[1].size < size {
		mode, size = ofDifferences, e.plans[1].size
	}
	if float64(size*wordBytes) >= toBeat {
		return false
	}
	out.Count(mode)
	if mode != raw {
		e.plans[mode-ofWords].write(out)
		return true
	}
	for _, word := range words {
		out.Bytes = binary.LittleEndian.AppendUint32(out.Bytes, word)
	}
	return true
}

func (e *Encoder) subtract(words []uint32) []uint32 {
	e.differences = vector.Sized(e.differences, len(words))
	last := uint32(0)
	for i, word := range words {
		e.differences[i], last = word-last, word
	}
	return e.differences
}

// prepare finds the code table and the best run width. It gives up as soon as the
// table is too large to score under toBeat.
func (p *plan) prepare(words []uint32, parts Parts, toBeat float64) bool {
	p.findRuns(words)
	runs := len(p.words)
	limit := mostCodes(runs, toBeat-cost.Score(0, cost.RID.Nanos(0, runs)))
	if limit == 0 || !p.index.Ints(p.words, nil, limit) {
		return false
	}
	// A run of length l takes 1 + (l-1)>>b tokens with b run bits.
	var extra [packetBits + 1]int
	for i := range runs {
		for b, rest := 0, p.starts[i+1]-p.starts[i]-1; rest != 0; b, rest = b+1, rest>>1 {
			extra[b] += int(rest)
		}
	}
	codes := len(p.index.Firsts)
	widest := packetBits - indexBits(codes)
	if parts&Runs == 0 {
		widest = 0
	}
	p.packets = math.MaxInt
	for b := range widest + 1 {
		if packets := packetsFor(runs+extra[b], indexBits(codes)+b); packets < p.packets {
			p.runBits, p.tokens, p.packets = b, runs+extra[b], packets
		}
	}
	if without := packetsFor(len(words), indexBits(codes)); without-p.packets < p.packets/runsMustSave {
		p.runBits, p.tokens, p.packets = 0, len(words), without
	}
	p.size = codes + p.packets
	return true
}

// mostCodes returns the largest table with which one token for each run can fit in room bytes.
func mostCodes(runs int, room float64) int {
	most := 0
	for index := 0; most < runs; index++ {
		left := room/wordBytes - float64(packetsFor(runs, index))
		if left < float64(most+1) {
			break
		}
		most = int(min(left, float64(min(1<<index, runs))))
	}
	return most
}

func (p *plan) findRuns(words []uint32) {
	values, starts := vector.Sized(p.words, len(words)+1), vector.Sized(p.starts, len(words)+1)
	runs, last := 0, ^words[0]
	for i, word := range words {
		values[runs], starts[runs] = int64(word), int32(i)
		runs += int((uint64(word^last) + math.MaxUint32) >> 32) // 1 if they differ, without a branch
		last = word
	}
	starts[runs] = int32(len(words))
	p.words, p.starts = values[:runs], starts[:runs+1]
}

func packetsFor(tokens, tokenBits int) int {
	if tokenBits == 0 {
		return 0
	}
	perPacket := packetBits / tokenBits
	return (tokens + perPacket - 1) / perPacket
}

func (p *plan) write(out *bytebuf.Output) {
	out.Count(p.runBits)
	out.Count(len(p.index.Firsts))
	out.Count(p.packets)
	for _, run := range p.index.Firsts {
		out.Bytes = binary.LittleEndian.AppendUint32(out.Bytes, uint32(p.words[run]))
	}
	if p.packets == 0 {
		return
	}
	out.Charge(cost.RID, 0, p.tokens)
	index := indexBits(len(p.index.Firsts))
	tokenBits, longest := index+p.runBits, int64(1)<<p.runBits
	packet, used := uint32(0), 0
	for run, code := range p.index.Numbers {
		for left := int64(p.starts[run+1] - p.starts[run]); left > 0; left -= longest {
			if used+tokenBits > packetBits {
				out.Bytes, packet, used = binary.LittleEndian.AppendUint32(out.Bytes, packet), 0, 0
			}
			packet |= uint32(code|(min(left, longest)-1)<<index) << used
			used += tokenBits
		}
	}
	out.Bytes = binary.LittleEndian.AppendUint32(out.Bytes, packet)
}
