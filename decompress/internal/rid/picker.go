package rid

import "encoding/binary"

// Picker reads single words of a stream that is not of differences. Where there are runs, it
// adds up their lengths from the row before, so rows are best picked in ascending order.
type Picker struct {
	table, packets      []byte
	isRaw, hasRuns      bool
	index, width, count uint // the bits of an index and of a token, and the tokens of a packet
	packet, first       uint // where the last row was found, and that packet's first row
}

// Picker returns one that is at the start of s.
func (s *Stream) Picker() Picker {
	width := uint(s.TokenBits())
	return Picker{
		table: s.Table, packets: s.packets, isRaw: s.IsRaw(), hasRuns: s.RunBits > 0,
		index: width - uint(s.RunBits), width: width, count: packetBits / max(width, 1),
	}
}

func wordAt(b []byte, i uint) uint32 { return binary.LittleEndian.Uint32(b[i*wordBytes:]) }

// Word returns that of a row.
func (p *Picker) Word(row uint) uint32 {
	var token uint64
	switch {
	case p.isRaw:
		return wordAt(p.packets, row)
	case p.hasRuns:
		token = p.seek(row)
	case p.width > 0:
		token = uint64(wordAt(p.packets, row/p.count)) >> (row % p.count * p.width)
	}
	// Only a corrupt index lies past the table.
	return wordAt(p.table, min(uint(token&(1<<p.index-1)), uint(len(p.table)/wordBytes-1)))
}

// seek returns a row's token, in the low bits.
func (p *Picker) seek(row uint) uint64 {
	if row < p.first {
		p.packet, p.first = 0, 0
	}
	p.skip(row)
	lengthMask, end := uint64(1)<<(p.width-p.index)-1, p.first
	for at := p.packet; at < uint(len(p.packets)/wordBytes); at++ {
		packet := uint64(wordAt(p.packets, at))
		p.packet, p.first = at, end
		for range p.count {
			end += uint(packet>>(p.index&63)&lengthMask) + 1
			if row < end {
				return packet
			}
			packet >>= p.width & 63
		}
	}
	return 0
}

// skip passes over groups of packets that end before a row. It adds the lengths of two packets at once.
func (p *Picker) skip(row uint) {
	const groupPackets, widestRun = 8, 24 // the lengths of a group then fit 32 bits
	if p.width-p.index > widestRun {
		return
	}
	masks := (uint64(1)<<(p.width-p.index) - 1) * (1<<32 + 1)
	for rest := p.packets[p.packet*wordBytes:]; len(rest) > groupPackets*wordBytes; rest = rest[groupPackets*wordBytes:] {
		a, b := binary.LittleEndian.Uint64(rest), binary.LittleEndian.Uint64(rest[8:])
		c, d := binary.LittleEndian.Uint64(rest[16:]), binary.LittleEndian.Uint64(rest[24:])
		var sums uint64
		for shift := p.index; shift < p.count*p.width; shift += p.width {
			sums += a>>(shift&63)&masks + b>>(shift&63)&masks + c>>(shift&63)&masks + d>>(shift&63)&masks
		}
		end := p.first + uint(uint32(sums)) + uint(sums>>32) + groupPackets*p.count
		if row < end {
			return
		}
		p.packet += groupPackets
		p.first = end
	}
}
