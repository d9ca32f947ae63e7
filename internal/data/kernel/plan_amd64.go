//go:build !noasm

package kernel

import "encoding/binary"

// A lane is the size of a vector's elements: 8<<lane bits. The narrower the lane
// that holds a field, the more fields an instruction takes.
type lane uint8

const (
	lane8 lane = iota
	lane16
	lane32
	lane64
	laneCount
)

func (l lane) bytes() int { return 1 << l }

// A plan tells the assembly how to spread fields of one width over lanes of one
// size. These tables go by width and lane, and hold nil where a field would not fit.
var (
	plansAVX512 [65][laneCount]*[128]byte
	plansAVX2   [65][laneCount]*[64]byte
)

func init() {
	for width := 1; width <= 64; width++ {
		for l := range laneCount {
			if width <= 8*l.bytes() {
				plansAVX512[width][l] = planAVX512(width, l)
				plansAVX2[width][l] = planAVX2(width, l)
			}
		}
	}
}

// narrowestAVX512 returns the narrowest lane for a width, and its plan. The plan is
// nil for the few widths whose fields span nine bytes.
func narrowestAVX512(width int) (lane, *[128]byte) {
	for l, plan := range &plansAVX512[width] {
		if plan != nil {
			return lane(l), plan
		}
	}
	return lane64, nil
}

// planAVX512 first brings each quadword the eight bytes that hold its lanes'
// fields, and then gives each byte its bits from that quadword.
//
//	0                          64                                 128
//	| source byte, for VPERMB  | first bit, for VPMULTISHIFTQB    |
func planAVX512(width int, l lane) *[128]byte {
	var plan [128]byte
	fields := 8 / l.bytes()
	for quad := range 8 {
		start := quad * fields * width
		if start%8+fields*width > 64 {
			return nil
		}
		for b := range 8 {
			plan[8*quad+b] = byte(start/8 + b)
			plan[64+8*quad+b] = byte(start%8 + b/l.bytes()*width + b%l.bytes()*8)
		}
	}
	return &plan
}

// planAVX2 brings each lane of 16 or 32 bits the bytes that hold its field. Each
// half of the vector is loaded from the byte in which its first field starts.
//
//	0                           32                                  64
//	| source byte, for VPSHUFB  | 16 bits: factor that lifts to top  |
//	|                           | 32 bits: shift that lowers to 0    |
func planAVX2(width int, l lane) *[64]byte {
	if l != lane16 && l != lane32 {
		return nil
	}
	var plan [64]byte
	size := l.bytes()
	perHalf := 16 / size
	for i := range 2 * perHalf {
		start := i*width - i/perHalf*(perHalf*width&^7)
		spare := 8*size - width - start%8
		if spare < 0 {
			return nil
		}
		for b := range size {
			plan[i*size+b] = byte(start/8 + b)
		}
		if l == lane16 {
			binary.LittleEndian.PutUint16(plan[32+i*size:], 1<<spare)
		} else {
			plan[32+i*size] = byte(start % 8)
		}
	}
	return &plan
}

// planPacking shifts each of eight fields to its place within a byte, and then brings each byte
// of the result what the even and the odd fields have for it. A source of 64 is zero.
//
//	0                       64                      128                     192
//	| source in even fields | source in odd fields  | shift of each field   |
func planPacking(width int) (plan [192]byte) {
	Fill(plan[:128], 64)
	for field := range 8 {
		start, sources := field*width, plan[field%2*64:]
		for b := range PackedSize(1, start%8+width) {
			sources[start/8+b] = byte(8*field + b)
		}
		plan[128+8*field] = byte(start % 8)
	}
	return plan
}
