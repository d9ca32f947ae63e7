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
	"math/bits"

	"github.com/scand-db/scand/internal/data/bytecursor"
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
