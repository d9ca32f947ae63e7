package packing

import (
	"cmp"
	"slices"
)

// domain is the small box from which one container takes its chunks.
type domain struct {
	*region
	origin   int
	reach    []int // its sides
	priority []int // the dimensions, the one to go along first at the front

	// spanned is, for each dimension, the sum of the containers' sides. Over the region's
	// side, it is how many containers a slice meets on average.
	spanned []int
	box     []int // the sides of the open container
	at      []int // scratch
}

// moveDomain fills a container from each chunk that is still free, in dimension order.
//
// The paper draws the priority at random. That favours the dimensions along which the
// domain moves slowest, and is left to chance in a small array. Here the dimension whose
// slices meet the fewest containers so far goes first, which evens them out.
func (r *region) moveDomain(fill func(*domain)) {
	n := len(r.sides)
	m, at := domain{region: r, reach: make([]int, n), spanned: make([]int, n), box: make([]int, n), at: make([]int, n)}, make([]int, n)
	for d := range n {
		m.priority = append(m.priority, d)
	}
	r.each(r.origin, r.sides, at, func(chunk int) bool {
		if r.packed[chunk] || r.Rows[chunk] == 0 {
			return true
		}
		for d, side := range r.sides {
			m.reach[d], m.box[d] = min(r.domainSide, side-at[d]), 1
		}
		slices.SortStableFunc(m.priority, func(a, b int) int { return cmp.Compare(m.spanned[a]*r.sides[b], m.spanned[b]*r.sides[a]) })
		m.origin = chunk
		fill(&m)
		r.close()
		for d, side := range m.box {
			m.spanned[d] += side
		}
		return true
	})
}

// sweep is d-order: it takes chunks along lines, planes and so on. A chunk that cannot
// be taken ends its line, or the plane that it would have begun a line of, and so on,
// which leaves what is free in boxes.
func (m *domain) sweep() { m.sweepFrom(m.origin, len(m.priority)) }

// sweepFrom covers the first n dimensions of the priority, and reports whether it took chunk.
func (m *domain) sweepFrom(chunk, n int) bool {
	if n == 0 {
		return m.take(chunk)
	}
	d := m.priority[n-1]
	for i := range m.reach[d] {
		if !m.sweepFrom(chunk+i*m.strides[d], n-1) {
			return i > 0
		}
		m.box[d] = max(m.box[d], i+1)
	}
	return true
}

// growCube adds a whole face in each dimension in turn. Once one cannot be added, the
// others may grow one further than that dimension and no more.
func (m *domain) growCube() {
	m.take(m.origin)
	for side, stopped := 1, false; side < m.domainSide && !stopped; side++ {
		for _, d := range m.priority {
			if side < m.reach[d] && !m.addFace(d) {
				stopped = true
			}
		}
	}
}

func (m *domain) addFace(d int) bool {
	side, rows := m.box[d], m.filled
	face := m.origin + side*m.strides[d]
	m.box[d] = 1
	fits := m.each(face, m.box, m.at, func(chunk int) bool {
		rows += m.Rows[chunk]
		return !m.packed[chunk] && rows <= m.capacity
	})
	if fits {
		m.each(face, m.box, m.at, m.take)
		side++
	}
	m.box[d] = side
	return fits
}
