package kernel

import "encoding/binary"

// DateBytes is the length of YYYY-MM-DD.
const DateBytes = 10

// monthShapes has, for each month, its fewest days above the days from 1 March to its start.
// In a year that starts in March, a leap day moves no month.
var monthShapes = [16]uint64{
	0, 31<<32 | 306, 28<<32 | 337, 31 << 32, 30<<32 | 31, 31<<32 | 61, 30<<32 | 92,
	31<<32 | 122, 31<<32 | 153, 30<<32 | 184, 31<<32 | 214, 30<<32 | 245, 31<<32 | 275,
}

// ParseDates fills dst with the days since 1970 of the dates that start some pieces of text, which
// lie as for ParseDecimals. It returns how many it took: only pieces of up to longest bytes that
// start with YYYY-MM-DD, and none of the year 0 or of 29 February. The rest of dst is left undefined.
func ParseDates(dst []int64, text []byte, bounds []int32, stride, longest int) int {
	if len(dst) == 0 || longest < DateBytes || len(text) < DateBytes {
		return 0
	}
	_ = bounds[(len(dst)-1)*stride+1]
	return parseDates(dst, text, bounds, stride, longest)
}

// parseDatesPortable starts at piece from.
func parseDatesPortable(dst []int64, text []byte, bounds []int32, stride, longest, from int) int {
	const dashes, dashBytes = '-'<<32 | '-'<<56, 0xff<<32 | 0xff<<56
	const daysTo1970 = 719469 // from the day before 1 March of the year 0
	for i := from; i < len(dst); i++ {
		start := int(bounds[i*stride])
		if n := int(bounds[i*stride+1]) - start; n < DateBytes || n > longest {
			return i
		}
		date := text[start : start+DateBytes]
		head := binary.LittleEndian.Uint64(date)
		digits := (head&0xffffffff | head>>8&(0xffff<<32) | uint64(binary.LittleEndian.Uint16(date[8:]))<<48) ^ '0'*eachByte
		pairs := digits * (10<<8 + 1) >> 8
		year, month, day := pairs&0xff*100+pairs>>16&0xff, pairs>>32&0xff, pairs>>48&0xff
		shape := monthShapes[min(month, 15)]
		if head&dashBytes != dashes || (digits|(digits+(0x80-10)*eachByte))&(0x80*eachByte) != 0 || year == 0 || day-1 >= shape>>32 {
			return i
		}
		year -= Bit(month <= 2)
		centuries := year / 100
		dst[i] = int64(365*year+year/4-centuries+centuries/4+uint64(uint32(shape))+day) - daysTo1970
	}
	return len(dst)
}
