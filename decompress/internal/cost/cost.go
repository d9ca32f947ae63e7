// Package cost says what reading each encoding costs, and how much space that
// time is worth. It steers only the choice: no block depends on it to be read.
package cost

import "math"

// BytesPerNano is the space that an encoding must save to justify a nanosecond
// more of reading. It is the rate at which one core is fed when a dozen share a
// disk of 3 GB/s, so a nanosecond a row has to save two bits a row.
const BytesPerNano = 0.25

// Never is the score of what cannot be written.
var Never = math.Inf(1)

// Cost is the time, in nanoseconds, of one scan: the mean of filtering a block and
// of decoding it, with opening it. It leaves out nested streams, which add their own.
type Cost struct {
	Row  float64
	Item float64 // for each of what the table names
}

// The table of costs. To calibrate it, run
//
//	go test ./decompress -run '^$' -bench Costs
//
// on an idle machine. Each line gives the measured ns/row beside the model-ns/row
// that this table predicts. Settle Packed first, then Delta, Dictionary and Text,
// which the others nest, scaling each entry until the two figures agree. TestChoice
// then shows whether any codec has lost the data that it is meant for.
var (
	Packed     = Cost{Row: 0.15}
	Delta      = Cost{Row: 0.2}
	Dictionary = Cost{Row: 0.02, Item: 1} // entry
	Text       = Cost{Row: 1.3}
	Lookup     = Cost{Row: 0.2}             // from a dictionary's codes to numbers
	Patched    = Cost{Row: 0.08, Item: 2.5} // exception
	Runs       = Cost{Row: 0.2, Item: 1}    // run
	Gaps       = Cost{Item: 1}              // row in a set that is stored as gaps
	Prefix     = Cost{Row: 0.02}
	Sparse     = Cost{Row: 0.12, Item: 1.3} // row without the commonest value
	Cluster    = Cost{Row: 0.25}
	Indirect   = Cost{Row: 0.5}
	BitVector  = Cost{Row: 0.2, Item: 2}    // listed row
	Counter    = Cost{Row: 0.3, Item: 1}    // stretch
	Combined   = Cost{Row: 0.25}            // a difference from a reference, or a multiple of it
	Mapped     = Cost{Row: 0.45, Item: 2.5} // exception
	Front      = Cost{Row: 6}
	Hex        = Cost{Row: 0.7, Item: 1.5} // field of a row
	ALP        = Cost{Row: 1.5, Item: 2.5} // exception
	Symbols    = Cost{Row: 2.5, Item: 1.5} // code
	RID        = Cost{Row: 2, Item: 4}     // token; a row counts once in each 32-bit stream
	Zstd       = Cost{Row: 0.15, Item: 3}  // byte of the frame; each byte of text counts as a row
)

// Nanos returns the time for a number of rows and items.
func (c Cost) Nanos(rows, items int) float64 {
	return c.Row*float64(rows) + c.Item*float64(items)
}

// Score puts size and time on one scale, in bytes. The lowest score wins.
func Score(bytes, nanos float64) float64 { return bytes + nanos*BytesPerNano }
