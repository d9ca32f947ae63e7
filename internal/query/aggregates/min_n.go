package aggregates

import (
	"slices"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

// least is the digest of min_n: the first few of some structs. Its partial form is their elements.
type least struct {
	codec *nested.Codec
	size  int
	items []string
	bytes int
	// full says that the first size items are in order, so that no later one can be wanted.
	full bool
}

func newMinN(a fragment.Aggregate, input types.Type) Packed {
	result, _ := a.Function.ResultType(input)
	codec := nested.For(input)
	return &bounded{result: result, start: func() digest { return &least{codec: codec, size: a.Size} }}
}

func (l *least) add(v *vector.Vector, row int, weight int64) { l.insert(v.Text(row), weight) }

func (l *least) insert(value []byte, weight int64) {
	if l.full && string(value) >= l.items[l.size-1] {
		return
	}
	item := string(value)
	for n := min(weight, int64(l.size)); n > 0 && l.bytes <= maxDigestBytes; n-- {
		l.items, l.bytes = append(l.items, item), l.bytes+len(item)
	}
	if len(l.items) >= 2*l.size {
		l.prune()
	}
}

func (l *least) prune() {
	slices.Sort(l.items)
	kept := min(l.size, len(l.items))
	for _, item := range l.items[kept:] {
		l.bytes -= len(item)
	}
	l.items, l.full = slices.Delete(l.items, kept, len(l.items)), kept == l.size
}

func (l *least) merge(partial []byte) bool {
	for len(partial) > 0 {
		element, rest := l.codec.Cut(partial)
		if nested.IsNull(element) {
			return false
		}
		l.insert(nested.Value(element), 1)
		partial = rest
	}
	return true
}

func (l *least) appendPartial(dst []byte) []byte {
	l.prune()
	for _, item := range l.items {
		dst = append(append(dst, nested.Present), item...)
	}
	return dst
}

func (l *least) appendResult(dst *vector.Vector) error {
	l.prune()
	var list []byte
	for _, item := range l.items {
		list = append(list, lastField(l.codec, []byte(item))...)
	}
	return appendBytes(dst, append(list, nested.End))
}

func (l *least) footprint() int { return 64 + 24*cap(l.items) + l.bytes }

// lastField returns the element of a STRUCT's last field.
func lastField(c *nested.Codec, value []byte) []byte { return c.Field(value, len(c.Fields)-1) }
