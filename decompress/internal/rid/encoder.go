package rid

import (
	"encoding/binary"
	"math"

	"github.com/scand-db/scand/decompress/internal/bytebuf"
	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/decompress/internal/distinct"
	"github.com/scand-db/scand/internal/data/vector"
)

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
