package nested

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// The errors of values that cannot be built.
var (
	ErrTooLarge     = fmt.Errorf("a list, a struct or a map takes at most %d bytes", types.MaxText)
	ErrNullKey      = errors.New("a key of a MAP is NULL")
	ErrDuplicateKey = errors.New("two keys of a MAP are equal")
)

// CheckKeys returns an error unless the keys of a MAP are distinct and not NULL.
func (c *Codec) CheckKeys(value []byte) error {
	keys := make([][]byte, 0, 16)
	for entry := range c.Elements(value) {
		key := c.Element.Field(Value(entry), 0)
		if IsNull(key) {
			return ErrNullKey
		}
		keys = append(keys, key)
	}
	slices.SortFunc(keys, bytes.Compare)
	if len(slices.CompactFunc(keys, bytes.Equal)) != len(keys) {
		return ErrDuplicateKey
	}
	return nil
}

// IsValid reports whether some bytes are the one encoding of a value of c's nested type,
// in which every leaf that is not NULL satisfies fits.
func (c *Codec) IsValid(value []byte, fits func(types.Type, types.Value) bool) bool {
	k := checker{fits: fits}
	return k.value(c, value)
}

type checker struct {
	fits    func(types.Type, types.Value) bool
	leaf    vector.Vector
	encoded []byte
}

func (k *checker) value(c *Codec, value []byte) bool {
	rest, ok := value, true
	for i := 0; i < len(c.Fields) && ok; i++ {
		rest, ok = k.element(c.Fields[i], rest)
	}
	if c.Element == nil {
		return ok && len(rest) == 0
	}
	for ok && len(rest) > 1 {
		rest, ok = k.element(c.Element, rest)
	}
	return ok && len(rest) == 1 && rest[0] == End && (c.Type.Kind != types.Map || c.CheckKeys(value) == nil)
}

// element checks the element that starts data.
func (k *checker) element(c *Codec, data []byte) (rest []byte, ok bool) {
	element, rest := c.Cut(data)
	switch {
	case IsNull(element):
		return rest, element != nil
	case c.Type.IsNested():
		return rest, k.value(c, Value(element))
	}
	k.leaf.Reset(c.Type)
	c.Decode(&k.leaf, element)
	k.encoded = Append(k.encoded[:0], &k.leaf, 0)
	return rest, bytes.Equal(k.encoded, element) && k.fits(c.Type, k.leaf.Value(0))
}
