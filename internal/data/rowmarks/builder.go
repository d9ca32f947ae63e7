package rowmarks

import (
	"encoding/binary"
	"slices"

	"github.com/scand-db/scand/internal/data/vector"
)

// minLongRun is the length from which a run is shorter than its single rows.
const minLongRun = 4

// Builder gathers rows in any order. The zero value has none.
type Builder struct {
	chunks []vector.Bitmap // nil where there is no row
	bytes  int64
}

// Add reports whether the row is new.
func (b *Builder) Add(row int64) bool {
	at, within := int(row/chunkRows), int(row%chunkRows)
	for len(b.chunks) <= at {
		b.chunks = append(b.chunks, nil)
	}
	if b.chunks[at] == nil {
		b.chunks[at] = b.chunks[at].Empty(chunkRows)
		b.bytes += bitmapBytes
	}
	isNew := !b.chunks[at].Has(within)
	b.chunks[at].Set(within)
	return isNew
}

// Size returns the bytes that b holds.
func (b *Builder) Size() int64 { return b.bytes }

// Set returns the rows that have been added.
func (b *Builder) Set() Set { return encode(b.chunks) }

// FromBitmap returns the rows of a bitmap.
func FromBitmap(rows vector.Bitmap) Set {
	return encode(slices.Collect(slices.Chunk(rows, vector.Words(chunkRows))))
}

func encode(chunks []vector.Bitmap) Set {
	var total, used int
	for i, c := range chunks {
		if count := c.Count(); count > 0 {
			total += count
			used = i + 1
		}
	}
	if total == 0 {
		return nil
	}
	s := binary.AppendUvarint(nil, uint64(total))
	var rows []int32
	var body []byte
	for _, c := range chunks[:used] {
		rows = c.AppendRows(rows[:0])
		body = appendRuns(body[:0], rows)
		if len(body) >= bitmapBytes {
			body = appendBitmap(body[:0], c)
		}
		s = binary.AppendUvarint(s, uint64(len(rows)))
		s = binary.AppendUvarint(s, uint64(len(body)))
		s = append(s, body...)
	}
	return s
}

func appendRuns(body []byte, rows []int32) []byte {
	for end := int32(0); len(rows) > 0; {
		gap, length := rows[0]-end, 1
		for length < len(rows) && rows[length] == rows[length-1]+1 {
			length++
		}
		if gap < longRun && length < minLongRun {
			length = 1
			body = append(body, byte(gap))
		} else {
			body = binary.AppendUvarint(append(body, longRun), uint64(gap))
			body = binary.AppendUvarint(body, uint64(length))
		}
		end = rows[length-1] + 1
		rows = rows[length:]
	}
	return body
}

func appendBitmap(body []byte, c vector.Bitmap) []byte {
	for _, word := range c {
		body = binary.LittleEndian.AppendUint64(body, word)
	}
	return append(body, make([]byte, bitmapBytes-8*len(c))...)
}
