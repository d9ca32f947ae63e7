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
)

func indexBits(codes int) int { return bits.Len(uint(codes - 1)) }

func wordAt(b []byte, i int) uint32 { return binary.LittleEndian.Uint32(b[i*wordBytes:]) }

// Decode reads a stream of len(dst) words.
func Decode(dst []uint32, c *bytecursor.Cursor) {
	mode := c.Count(ofDifferences)
	if mode == raw {
		src := c.Bytes(len(dst) * wordBytes)
		for i := range len(src) / wordBytes {
			dst[i] = wordAt(src, i)
		}
		return
	}
	runBits, codes, count := c.Count(packetBits), c.Count(len(dst)), c.Count(len(dst))
	table, packets := c.Bytes(codes*wordBytes), c.Bytes(count*wordBytes)
	if c.Err() != nil || codes == 0 || indexBits(codes)+runBits > packetBits || !expand(dst, table, packets, runBits) {
		c.Fail("RID tokens do not make up the rows")
		return
	}
	if mode == ofDifferences {
		sum := uint32(0)
		for i, difference := range dst {
			sum += difference
			dst[i] = sum
		}
	}
}

// expand fills dst with the runs of packets, and reports whether they fit it exactly.
func expand(dst []uint32, table, packets []byte, runBits int) bool {
	codes := len(table) / wordBytes
	index := indexBits(codes)
	tokenBits := index + runBits
	if tokenBits == 0 {
		repeat(dst, wordAt(table, 0))
		return true
	}
	perPacket := packetBits / tokenBits
	indexMask, runMask := uint64(1)<<index-1, uint64(1)<<runBits-1
	for i := range len(packets) / wordBytes {
		packet := uint64(wordAt(packets, i))
		for left := perPacket; left > 0 && len(dst) > 0; left-- {
			code, length := packet&indexMask, packet>>(index&63)&runMask+1
			if code >= uint64(codes) || length > uint64(len(dst)) {
				return false
			}
			repeat(dst[:length], wordAt(table, int(code)))
			dst, packet = dst[length:], packet>>(tokenBits&63)
		}
	}
	return len(dst) == 0
}

func repeat(dst []uint32, word uint32) {
	for i := range dst {
		dst[i] = word
	}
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
