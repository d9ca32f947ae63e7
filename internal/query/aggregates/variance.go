package aggregates

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// variance is var_samp and var_pop. It keeps deviations from the mean rather than
// sums of squares, which would cancel. Its partial form, in little-endian order, is
//
//	┌────────────┬───────────┬──────────────┐
//	│ count: i64 │ mean: f64 │ squares: f64 │
//	└────────────┴───────────┴──────────────┘
type variance struct {
	sample bool
	groups []moments
}

type moments struct {
	count   int64
	mean    float64
	squares float64 // the sum of the squared deviations from the mean
}

const momentsBytes = 24

var errMoments = errors.New("the partial state of a variance is malformed")

func (m *moments) add(x float64, weight int64) {
	m.count += weight
	delta := x - m.mean
	m.mean += delta / (float64(m.count) / float64(weight))
	m.squares += float64(weight) * delta * (x - m.mean)
}

func (m *moments) merge(other moments) {
	if m.count == 0 {
		*m = other
		return
	}
	delta, share := other.mean-m.mean, float64(other.count)/float64(m.count+other.count)
	m.squares += other.squares + delta*delta*share*float64(m.count)
	m.mean += delta * share
	m.count += other.count
}

func (s *variance) Add(rows *Rows, v *vector.Vector) error {
	s.groups = grown(s.groups, rows.groups)
	for i, g := range rows.ids {
		if !v.IsNull(i) {
			s.groups[g].add(v.Floats[i], rows.weight(i))
		}
	}
	return nil
}

func (s *variance) Merge(rows *Rows, v *vector.Vector) error {
	s.groups = grown(s.groups, rows.groups)
	le := binary.LittleEndian
	for i, g := range rows.ids {
		b := v.Text(i)
		if v.IsNull(i) || len(b) != momentsBytes {
			return errMoments
		}
		m := moments{int64(le.Uint64(b)), math.Float64frombits(le.Uint64(b[8:])), math.Float64frombits(le.Uint64(b[16:]))}
		if m.count < 0 || m.count > math.MaxInt64-s.groups[g].count {
			return errMoments
		}
		if m.count > 0 {
			s.groups[g].merge(m)
		}
	}
	return nil
}

func (s *variance) Export(dst *vector.Vector, from, to int) error {
	s.groups = grown(s.groups, to)
	dst.Reset(types.Of(types.Text))
	var b [momentsBytes]byte
	for _, m := range s.groups[from:to] {
		binary.LittleEndian.PutUint64(b[:], uint64(m.count))
		binary.LittleEndian.PutUint64(b[8:], math.Float64bits(m.mean))
		binary.LittleEndian.PutUint64(b[16:], math.Float64bits(m.squares))
		dst.AppendText(b[:])
	}
	return nil
}

func (s *variance) Result(dst *vector.Vector, from, to int) {
	s.groups = grown(s.groups, to)
	dst.Reset(types.Of(types.Double))
	for _, m := range s.groups[from:to] {
		switch {
		case m.count == 0 || m.count == 1 && s.sample:
			dst.AppendNull()
		case m.count == 1: // even if the value is not finite
			dst.AppendFloat(0)
		case s.sample:
			dst.AppendFloat(m.squares / float64(m.count-1))
		default:
			dst.AppendFloat(m.squares / float64(m.count))
		}
	}
}

func (s *variance) Reset() { s.groups = s.groups[:0] }

func (s *variance) Footprint() int { return momentsBytes * len(s.groups) }
