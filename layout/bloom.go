package layout

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/ioengine"
)

// A block's Bloom filter is a row of pages. A value's hash picks one page and sets
// bloomProbes bits in it, so a lookup reads one page and not the whole filter.
//
//	+-------------------+-------------+
//	| 252 bytes of bits | CRC-32C u32 |
//	+-------------------+-------------+
//
// Twelve bits a value let about 0.4% of absent values through.
const (
	bloomPage         = 256
	bloomPageBits     = (bloomPage - 4) * 8
	bloomProbes       = 8
	bloomBitsPerValue = 12
)

// The hashes are part of the format.
func hashInt(n int128.Int) uint64 { return kernel.Mix(uint64(n.Lo) + kernel.Mix(uint64(n.Hi)+1)) }

func hashFloat(f float64) uint64 { return hashInt(int128.From(types.FloatKey(f))) }

func hashText(text []byte) uint64 {
	h := kernel.Mix(uint64(len(text)) + 1)
	for chunk := range slices.Chunk(text, 8) {
		var word [8]byte
		copy(word[:], chunk)
		h = kernel.Mix(h + binary.LittleEndian.Uint64(word[:]))
	}
	return h
}

func hashRow(v *vector.Vector, i int) uint64 {
	switch v.Type.Physical() {
	case types.Bytes:
		return hashText(v.Text(i))
	case types.Floats:
		return hashFloat(v.Floats[i])
	default:
		return hashInt(v.Int128(i))
	}
}

func pageOf(hash uint64, pages int) int {
	page, _ := bits.Mul64(hash, uint64(pages))
	return int(page)
}

func bitOf(hash uint64, probe int) uint64 { return kernel.Mix(hash+uint64(probe)) % bloomPageBits }

// buildBloom returns the filter of v, sized by its distinct values.
func buildBloom(v *vector.Vector) []byte {
	hashes := make([]uint64, 0, v.Len())
	for i := range v.Len() {
		if !v.IsNull(i) {
			hashes = append(hashes, hashRow(v, i))
		}
	}
	slices.Sort(hashes)
	hashes = slices.Compact(hashes)
	pages := (len(hashes)*bloomBitsPerValue + bloomPageBits - 1) / bloomPageBits
	filter := make([]byte, pages*bloomPage)
	for _, hash := range hashes {
		page := filter[pageOf(hash, pages)*bloomPage:]
		for probe := range bloomProbes {
			bit := bitOf(hash, probe)
			page[bit/8] |= 1 << (bit % 8)
		}
	}
	return sealPages(filter)
}

func sealPages(filter []byte) []byte {
	for page := range slices.Chunk(filter, bloomPage) {
		binary.LittleEndian.PutUint32(page[bloomPage-4:], checksum(page[:bloomPage-4]))
	}
	return filter
}

func checkBloomPage(page []byte) error {
	if len(page) != bloomPage || checksum(page[:bloomPage-4]) != binary.LittleEndian.Uint32(page[bloomPage-4:]) {
		return damaged("a Bloom filter does not match its checksum")
	}
	return nil
}

// Probe looks one value up in Bloom filters, or one n-gram in n-gram filters.
type Probe struct {
	hash    uint64
	isNgram bool
	kind    int // of an n-gram
}

// IsNgram reports whether p is for n-gram filters.
func (p Probe) IsNgram() bool { return p.isNgram }

// HasFilter reports whether b has a filter of either kind.
func (b *Block) HasFilter() bool { return b.bloom.Length > 0 }

// NewProbe returns the probe for a value, not NULL, of a column of type t.
func NewProbe(t types.Type, value types.Value) Probe {
	v := vector.New(t)
	v.AppendValue(value)
	return Probe{hash: hashRow(v, 0)}
}

// Page returns the part of b's filter that p needs, or false if b has no filter.
func (p Probe) Page(b *Block) (ioengine.Range, bool) {
	first, pages := 0, int(b.bloom.Length/bloomPage)-b.ngramPages
	if p.isNgram {
		first, pages = pages, b.ngramPages
	}
	offset := b.bloom.Offset + int64(first+pageOf(p.hash, pages))*bloomPage
	return ioengine.Range{Offset: offset, Length: bloomPage}, pages > 0
}

// MayOccur reports whether the value may be in the block whose page was read.
func (p Probe) MayOccur(page []byte) (bool, error) {
	if err := checkBloomPage(page); err != nil {
		return false, err
	}
	probes, placeOf := bloomProbes, bitOf
	if p.isNgram {
		probes, placeOf = int(page[p.kind]), ngramBit
	}
	for probe := range probes {
		if bit := placeOf(p.hash, probe); page[bit/8]>>(bit%8)&1 == 0 {
			return false, nil
		}
	}
	return true, nil
}
