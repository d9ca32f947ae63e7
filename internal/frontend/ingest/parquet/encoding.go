package parquet

import (
	"encoding/binary"
	"fmt"
	"math/bits"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding"
	"github.com/parquet-go/parquet-go/encoding/rle"
	"github.com/parquet-go/parquet-go/format"

	"github.com/scand-db/scand/internal/data/vector"
)

// physicalValues are the values of a page, as their physical type has them.
type physicalValues struct {
	ints    []int64 // also of BOOLEAN and INT32
	floats  []float64
	data    []byte
	offsets []uint32 // in data, of each value and of the end; unused if width is set
	width   int

	narrowInts   []int32
	narrowFloats []float32
}

func (p *physicalValues) footprint() int {
	return 8*(cap(p.ints)+cap(p.floats)) + cap(p.data) + 4*(cap(p.offsets)+cap(p.narrowInts)+cap(p.narrowFloats))
}

func (p *physicalValues) bytes(i int) []byte {
	if p.width > 0 {
		return p.data[i*p.width:][:p.width]
	}
	return p.data[p.offsets[i]:p.offsets[i+1]]
}

// decode sets p to the n values of leaf in src, which decodedBytes has accepted.
func (p *physicalValues) decode(leaf *node, scheme format.Encoding, src []byte, n int) (err error) {
	if n == 0 {
		return nil
	}
	e := parquet.LookupEncoding(scheme)
	got := 0
	p.width = 0
	switch leaf.physical {
	case format.Boolean:
		got, err = p.decodeBooleans(e, src, n)
	case format.Int32:
		err = p.decodeInt32(e, src)
		got = len(p.ints)
	case format.Int64:
		p.ints, err = e.DecodeInt64(p.ints[:0], src)
		got = len(p.ints)
	case format.Float:
		p.narrowFloats, err = e.DecodeFloat(p.narrowFloats[:0], src)
		p.floats, got = widen(p.floats, p.narrowFloats), len(p.narrowFloats)
	case format.Double:
		p.floats, err = e.DecodeDouble(p.floats[:0], src)
		got = len(p.floats)
	case format.ByteArray:
		p.data, p.offsets, err = e.DecodeByteArray(p.data[:0], src, p.offsets[:0])
		got = len(p.offsets) - 1
	default:
		p.width = leaf.length
		if leaf.physical == format.Int96 {
			p.width = 12
		}
		p.data, err = e.DecodeFixedLenByteArray(p.data[:0], src, p.width)
		got = len(p.data) / p.width
	}
	return checkCount(got, n, err)
}

func checkCount(got, want int, err error) error {
	switch {
	case err != nil:
		return damaged("%v", err)
	case got < want:
		return damaged("a page has %d of its %d values", got, want)
	}
	return nil
}

func widen[Wide, Narrow int32 | int64 | float32 | float64](dst []Wide, src []Narrow) []Wide {
	dst = vector.Sized(dst, len(src))
	for i, x := range src {
		dst[i] = Wide(x)
	}
	return dst
}

func (p *physicalValues) decodeBooleans(e encoding.Encoding, src []byte, n int) (got int, err error) {
	p.data, err = e.DecodeBoolean(p.data[:0], src)
	p.ints = vector.Sized(p.ints, min(n, 8*len(p.data)))
	for i := range p.ints {
		p.ints[i] = int64(p.data[i/8] >> (i % 8) & 1)
	}
	return len(p.ints), err
}

// decodedBytes returns about how many bytes the n values of leaf in src have, if they are not numbers.
func decodedBytes(leaf *node, scheme format.Encoding, src []byte, n int) (int, error) {
	if n == 0 {
		return 0, nil
	}
	e := parquet.LookupEncoding(scheme)
	if err := checkClaims(e, src, n); err != nil {
		return 0, err
	}
	switch {
	case scheme == format.DeltaByteArray:
		size := max(0, e.EstimateDecodeByteArraySize(src))
		if size > maxPage {
			return 0, errLargePage
		}
		return size, nil
	case leaf.physical == format.ByteArray || leaf.physical == format.FixedLenByteArray || leaf.physical == format.Int96:
		return len(src), nil
	}
	return 0, nil
}

// checkClaims refuses a page of n values for which the decoder would make room for far more.
func checkClaims(e encoding.Encoding, src []byte, n int) error {
	switch e.Encoding() {
	case format.RLE:
		_, err := trimRuns(src[min(4, len(src)):], 1, n)
		return err
	case format.DeltaBinaryPacked, format.DeltaLengthByteArray, format.DeltaByteArray:
		var claimed uint64 // the third number, after two that size the blocks
		for i, rest := 0, src; i < 3; i++ {
			var size int
			claimed, size = binary.Uvarint(rest)
			rest = rest[max(size, 0):]
		}
		if claimed > uint64(n) {
			return damaged("a page of %d values claims %d", n, claimed)
		}
	}
	return nil
}

var errLargePage = fmt.Errorf("a page is larger than %d MiB or %d values", maxPage>>20, maxPageValues)

// maxPadding is how far a last run may pass the end of its page. DuckDB pads to 256 values.
const maxPadding = 1 << 12

// trimRuns returns the runs that hold the first n values, of width bits each.
func trimRuns(src []byte, width, n int) ([]byte, error) {
	at := 0
	for left := n; left > 0 && at < len(src); {
		header, size := binary.Uvarint(src[at:])
		if size <= 0 || header>>1 > uint64(n)+maxPadding {
			return nil, damaged("a run is longer than its page")
		}
		count := int(header >> 1)
		if header&1 == 0 {
			at, left = at+size+(width+7)/8, left-count
		} else {
			at, left = at+size+count*width, left-8*count
		}
	}
	// Some writers leave out the padding of the last run.
	if missing := at - len(src); missing > 0 && missing < width {
		return append(src[:len(src):len(src)], make([]byte, missing)...), nil
	}
	return src[:min(at, len(src))], nil
}

// decodeLevels returns n levels of up to most, or none if that is 0.
func decodeLevels(dst, src []byte, most byte, n int) ([]byte, error) {
	if most == 0 {
		return nil, nil
	}
	e := rle.Encoding{BitWidth: bits.Len8(most)}
	src, err := trimRuns(src, e.BitWidth, n)
	if err != nil {
		return nil, err
	}
	dst, err = e.DecodeLevels(dst, src)
	return dst[:min(n, len(dst))], checkCount(len(dst), n, err)
}

// decodeCodes returns n positions in a dictionary. Their width in bits comes first.
func decodeCodes(dst []int32, src []byte, n int) ([]int32, error) {
	if n == 0 || len(src) == 0 {
		return dst[:0], checkCount(0, n, nil)
	}
	e := rle.Encoding{BitWidth: int(src[0])}
	src, err := trimRuns(src[1:], e.BitWidth, n)
	if err != nil {
		return nil, err
	}
	dst, err = e.DecodeInt32(dst, src)
	return dst[:min(n, len(dst))], checkCount(len(dst), n, err)
}

func (p *physicalValues) decodeInt32(e encoding.Encoding, src []byte) (err error) {
	if e.Encoding() != format.DeltaBinaryPacked {
		p.narrowInts, err = e.DecodeInt32(p.narrowInts[:0], src)
		p.ints = widen(p.ints, p.narrowInts)
		return err
	}
	// DuckDB writes an unsigned first value as it is, which the decoder of 32 bits refuses.
	p.ints, err = e.DecodeInt64(p.ints[:0], src)
	for i, n := range p.ints {
		p.ints[i] = int64(int32(n))
	}
	return err
}
