package aggregates

import (
	"cmp"
	"encoding/binary"
	"maps"
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

// A summary has countersPerValue for each value that is asked for, and minCounters at least.
const (
	countersPerValue = 3
	minCounters      = 1000
	counterBytes     = 64
)

// frequent is the digest of approx_top_k, a Misra-Gries summary. Of n values, each count is too low by
// at most n/counters. Its partial form is, for each value, its element and its count as a varint.
type frequent struct {
	codec          *nested.Codec
	size, counters int
	counts         map[string]*int64 // by element
	bytes          int
	element        []byte
}

func newApproxTopK(a fragment.Aggregate, input types.Type) Packed {
	codec, counters := nested.For(input), max(minCounters, countersPerValue*a.Size)
	return &bounded{result: types.ListOf(input), start: func() digest {
		return &frequent{codec: codec, size: a.Size, counters: counters, counts: map[string]*int64{}}
	}}
}

func (f *frequent) add(v *vector.Vector, row int, weight int64) {
	f.element = nested.Append(f.element[:0], v, row)
	f.count(f.element, weight)
}

func (f *frequent) count(element []byte, n int64) {
	if count := f.counts[string(element)]; count != nil {
		*count += min(n, math.MaxInt64-*count)
		return
	}
	count := n
	f.counts[string(element)], f.bytes = &count, f.bytes+len(element)
	if len(f.counts) >= 2*f.counters {
		f.prune()
	}
}

// prune keeps the greatest counts, less the greatest of the others. Some may so become 0.
func (f *frequent) prune() {
	ranked := f.ranked()
	floor := *f.counts[ranked[f.counters]]
	for _, element := range ranked[:f.counters] {
		*f.counts[element] -= floor
	}
	for _, element := range ranked[f.counters:] {
		delete(f.counts, element)
		f.bytes -= len(element)
	}
}

// ranked lists the elements, the most frequent first.
func (f *frequent) ranked() []string {
	type counter struct {
		element string
		count   int64
	}
	all := make([]counter, 0, len(f.counts))
	for element, count := range f.counts {
		all = append(all, counter{element, *count})
	}
	slices.SortFunc(all, func(a, b counter) int {
		if a.count != b.count {
			return cmp.Compare(b.count, a.count)
		}
		return cmp.Compare(a.element, b.element)
	})
	elements := make([]string, len(all))
	for i, c := range all {
		elements[i] = c.element
	}
	return elements
}

func (f *frequent) merge(partial []byte) bool {
	for len(partial) > 0 {
		element, rest := f.codec.Cut(partial)
		count, size := binary.Varint(rest)
		if nested.IsNull(element) || size <= 0 || count < 0 {
			return false
		}
		f.count(element, count)
		partial = rest[size:]
	}
	return true
}

func (f *frequent) appendPartial(dst []byte) []byte {
	for _, element := range slices.Sorted(maps.Keys(f.counts)) {
		dst = binary.AppendVarint(append(dst, element...), *f.counts[element])
	}
	return dst
}

func (f *frequent) appendResult(dst *vector.Vector) error {
	var list []byte
	for _, element := range f.ranked()[:min(f.size, len(f.counts))] {
		list = append(list, element...)
	}
	return appendBytes(dst, append(list, nested.End))
}

func (f *frequent) footprint() int {
	return 384 + counterBytes*len(f.counts) + f.bytes + cap(f.element)
}
