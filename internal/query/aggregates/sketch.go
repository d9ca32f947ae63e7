package aggregates

import (
	"encoding/binary"
	"errors"
	"math"
	"math/bits"
	"slices"

	"github.com/scand-db/scand/internal/data/keyhash"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

const (
	// 2^14 registers give a standard error of 0.8%.
	indexBits = 14
	registers = 1 << indexBits
	rankBits  = 6
	maxRank   = 64 - indexBits + 1
	// maxMarks keeps a list of marks smaller than the registers, and quick to insert in.
	maxMarks    = 1024
	sketchBytes = 32
)

var errSketch = errors.New("the partial state of an approx_count_distinct is malformed")

// mark is the top 26 bits of a hash above its rank, which is the place of the first
// one after the bits that choose a register.
type mark uint32

func markOf(hash uint64) mark {
	rank := min(bits.LeadingZeros64(hash<<indexBits)+1, maxRank)
	return mark(hash>>(32+rankBits)<<rankBits) | mark(rank)
}

func (m mark) register() int { return int(m >> (32 - indexBits)) }

func (m mark) rank() byte { return byte(m & (1<<rankBits - 1)) }

// sketch is a HyperLogLog. Up to maxMarks it lists its marks, and so is nearly exact.
// It depends only on the set of values, not on their order or on who saw them.
type sketch struct {
	marks []mark           // ascending
	ranks *[registers]byte // the greatest of each register, once marks is given up
}

// approxCount is approx_count_distinct. The length of its partial form tells which
// of two it is: up to maxMarks marks as little-endian u32, or a byte for each register.
type approxCount struct {
	sketches []sketch
	bytes    int // that the sketches point to
	hashes   []uint64
	encoded  []byte
}

func (c *approxCount) Add(rows *Rows, v *vector.Vector) error {
	c.sketches = grown(c.sketches, rows.groups)
	c.hashes = keyhash.Rows(c.hashes, []*vector.Vector{v}, len(rows.ids), 0)
	for i, g := range rows.ids {
		if !v.IsNull(i) {
			c.insert(&c.sketches[g], markOf(c.hashes[i]))
		}
	}
	return nil
}

func (c *approxCount) insert(s *sketch, m mark) {
	if s.ranks != nil {
		s.ranks[m.register()] = max(s.ranks[m.register()], m.rank())
		return
	}
	at, found := slices.BinarySearch(s.marks, m)
	if found {
		return
	}
	c.bytes -= 4 * cap(s.marks)
	s.marks = slices.Insert(s.marks, at, m)
	c.bytes += 4 * cap(s.marks)
	if len(s.marks) > maxMarks {
		c.useRegisters(s)
	}
}

func (c *approxCount) useRegisters(s *sketch) {
	marks := s.marks
	*s, c.bytes = sketch{ranks: new([registers]byte)}, c.bytes+registers-4*cap(marks)
	for _, m := range marks {
		c.insert(s, m)
	}
}

func (c *approxCount) Merge(rows *Rows, v *vector.Vector) error {
	c.sketches = grown(c.sketches, rows.groups)
	for i, g := range rows.ids {
		if v.IsNull(i) || !c.merge(&c.sketches[g], v.Text(i)) {
			return errSketch
		}
	}
	return nil
}

func (c *approxCount) merge(s *sketch, partial []byte) (ok bool) {
	if len(partial) == registers {
		if s.ranks == nil {
			c.useRegisters(s)
		}
		for i, rank := range partial {
			if rank > maxRank {
				return false
			}
			s.ranks[i] = max(s.ranks[i], rank)
		}
		return true
	}
	if len(partial) > 4*maxMarks || len(partial)%4 != 0 {
		return false
	}
	for ; len(partial) > 0; partial = partial[4:] {
		m := mark(binary.LittleEndian.Uint32(partial))
		if m.rank() == 0 || m.rank() > maxRank {
			return false
		}
		c.insert(s, m)
	}
	return true
}

func (c *approxCount) Export(dst *vector.Vector, from, to int) error {
	c.sketches = grown(c.sketches, to)
	dst.Reset(types.Of(types.Text))
	for _, s := range c.sketches[from:to] {
		if s.ranks != nil {
			dst.AppendText(s.ranks[:])
			continue
		}
		c.encoded = c.encoded[:0]
		for _, m := range s.marks {
			c.encoded = binary.LittleEndian.AppendUint32(c.encoded, uint32(m))
		}
		dst.AppendText(c.encoded)
	}
	return nil
}

func (c *approxCount) Result(dst *vector.Vector, from, to int) error {
	c.sketches = grown(c.sketches, to)
	dst.Resize(types.Of(types.BigInt), to-from)
	for i, s := range c.sketches[from:to] {
		dst.Ints[i] = s.estimate()
	}
	return nil
}

// estimate is Ertl's improved estimator: the harmonic mean of the registers, in which
// a series stands for the empty ones, so that small counts need no table of biases.
func (s sketch) estimate() int64 {
	if s.ranks == nil {
		return int64(len(s.marks))
	}
	var histogram [maxRank + 1]int
	for _, rank := range s.ranks {
		histogram[rank]++
	}
	if histogram[0] == registers {
		return 0
	}
	empty := float64(histogram[0]) / registers
	sum := empty * registers
	for power, weight := empty*empty, float64(registers); power > 0; power, weight = power*power, 2*weight {
		sum += power * weight
	}
	for rank := 1; rank <= maxRank; rank++ {
		sum += math.Ldexp(float64(histogram[rank]), -rank)
	}
	return int64(min(math.Round(registers*registers/(2*math.Ln2)/sum), 1<<62))
}

func (c *approxCount) Reset() {
	clear(c.sketches)
	c.sketches, c.bytes = c.sketches[:0], 0
}

func (c *approxCount) Footprint() int { return sketchBytes*len(c.sketches) + c.bytes }
