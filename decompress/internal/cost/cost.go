// Package cost says what reading each encoding costs, and how much space that
// time is worth. It steers only the choice: no block depends on it to be read.
package cost

// BytesPerNano is the space that an encoding must save to justify a nanosecond
// more of reading. It is the rate at which one core is fed when a dozen share a
// disk of 3 GB/s, so a nanosecond a row has to save two bits a row.
const BytesPerNano = 0.25

// Cost is the time, in nanoseconds, of one scan: the mean of filtering a block and
// of decoding it, with opening it. It leaves out nested streams, which add their own.
type Cost struct {
	Row  float64
	Item float64 // for each of what the table names
}

// The table of costs. To calibrate it, run

//	go test ./decompress -run '^$' -bench Costs

// on an idle machine. Each line gives the measured ns/row beside the model-ns/row
// that this table predicts. Going down the list, as later encodings nest earlier
// ones, scale an entry until the two agree.
var (
	Packed     = Cost{Row: 0.08}
	Patched    = Cost{Row: 0.05, Item: 2.5} // exception
	Delta      = Cost{Row: 0.3}
	Runs       = Cost{Row: 0.25, Item: 1} // run
	Dictionary = Cost{Row: 0.02, Item: 1} // entry
	Lookup     = Cost{Row: 0.25}          // turning a dictionary's codes into numbers
	Prefix     = Cost{Row: 0.02}
	Sparse     = Cost{Row: 0.12, Item: 1.5} // row without the commonest value
	Cluster    = Cost{Row: 0.15}
	Indirect   = Cost{Row: 0.4}
	BitVector  = Cost{Row: 0.2, Item: 2} // listed position
	RID        = Cost{Row: 0.8, Item: 2} // token; Row counts once for each 32-bit stream
	ALP        = Cost{Row: 1, Item: 2.5} // exception
	Text       = Cost{Row: 1.2}
	Symbols    = Cost{Row: 1.5, Item: 1} // code
	Zstd       = Cost{Row: 1.2, Item: 1} // byte of text
)

// Nanos returns the time for a number of rows and items.
func (c Cost) Nanos(rows, items int) float64 {
	return c.Row*float64(rows) + c.Item*float64(items)
}

// Score puts size and time on one scale, in bytes. The lowest score wins.
func Score(bytes, nanos float64) float64 { return bytes + nanos*BytesPerNano }
