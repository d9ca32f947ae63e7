package expr

import (
	"bytes"
	"errors"
	"slices"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
)

// A map is held as the list of its entries, and most of its functions are those of that list.

const (
	mapFromEntries Op = "map_from_entries"
	mapEntries     Op = "map_entries"
	mapKeys        Op = "map_keys"
	mapValues      Op = "map_values"
	mapContains    Op = "map_contains"
	mapValue       Op = "map_extract_value"
)

func init() {
	addFunctions("Maps", map[Op]*operator{
		"map": {
			typing: typing{most: 2, result: zippedMapType}, rewrite: rewriteMap, prepare: prepareMap,
			usage: "map(keys, values)", doc: "The map of two lists, as `MAP {key: value, …}` is",
		},
		mapFromEntries: {
			typing: typing{least: 1, most: 1, result: mapOfEntriesType}, prepare: prepareMapFromEntries,
			usage: "map_from_entries(list)", doc: "The map of a list of structs, each of a key and a value",
		},
		mapEntries: {typing: onMap(types.Type.Element), prepare: prepareMapPart(-1), usage: "map_entries(m)", doc: "A list of structs with the fields `key` and `value`"},
		mapKeys:    {typing: onMap(keyType), prepare: prepareMapPart(0), usage: "map_keys(m)", doc: "A list of the keys"},
		mapValues:  {typing: onMap(valueType), prepare: prepareMapPart(1), usage: "map_values(m)", doc: "A list of the values"},
		mapValue: {
			typing: onKey(valueType), rewrite: rewriteLookUp, prepare: prepareMapValue,
			usage: "map_extract_value(m, key)", doc: "The value of a key or NULL, as `m[key]` is",
		},
		mapContains: {typing: onKey(always(boolean)), rewrite: rewriteLookUp, prepare: prepareMapContains, usage: "map_contains(m, key)", doc: "Whether the map has a key"},
		"map_extract": {
			typing: arity(2, 2), rewrite: rewriteMapExtract,
			usage: "map_extract(m, key)", doc: "A list of the key's value, which is empty if there is none",
		},
		"map_contains_value": {typing: arity(2, 2), rewrite: rewriteMapContainsValue, usage: "map_contains_value(m, x)", doc: "Whether the map has a value"},
		"map_concat": {
			typing: typing{least: 2, most: unlimited, result: sameMapsType}, mode: nullAware, rewrite: rewriteMapConcat, prepare: prepareMapConcat,
			usage: "map_concat(m, …)", doc: "The entries of all the maps. The last value of a key counts",
		},
		"cardinality": {typing: arity(1, 1), rewrite: rewriteCardinality, usage: "cardinality(m)", doc: "The number of entries in a map, or of elements in a list"},
	})
	addSynonyms(map[string]Op{"element_at": "map_extract"})
}

func keyType(m types.Type) types.Type { return m.Members()[0].Type }

func valueType(m types.Type) types.Type { return m.Members()[1].Type }

// onMap is the typing of a function that gives a list of some part of each entry.
func onMap(part func(m types.Type) types.Type) typing {
	return typing{least: 1, most: 1, result: func(args []*Expr) (types.Type, bool) {
		if !isMap(args[0]) {
			return hole, false
		}
		return types.ListOf(part(args[0].Type)), true
	}}
}

// onKey is the typing of a function of a map and a key.
func onKey(result func(m types.Type) types.Type) typing {
	return typing{least: 2, most: 2, result: func(args []*Expr) (types.Type, bool) {
		if !isMap(args[0]) {
			return hole, false
		}
		return result(args[0].Type), args[1].Type == keyType(args[0].Type)
	}}
}

func zippedMapType(args []*Expr) (types.Type, bool) {
	if len(args) != 2 || !allOf(args, isList) {
		return hole, false
	}
	return types.MapOf(args[0].Type.Element(), args[1].Type.Element()), true
}

func rewriteMap(op Op, args []*Expr) (*Expr, error) {
	if len(args) == 0 {
		args = []*Expr{emptyList(), emptyList()}
	}
	if len(args) != 2 || convertLists(args) != nil {
		return nil, errMismatch
	}
	return leaveOpen(types.MapOf(openType(args[0]).Element(), openType(args[1]).Element()), applied(op, args...))
}

var errUnequalLists = errors.New("the keys and the values are not equally many")

func prepareMap(n *node) {
	keys, values, c := n.codec(0), n.codec(1), nested.For(n.Type)
	n.run = func() {
		n.fillLists(func(dst []byte, row int) []byte {
			rest := n.arg(1).Text(row)
			if keys.Len(n.arg(0).Text(row)) != values.Len(rest) {
				n.fail(row, errUnequalLists)
				return dst
			}
			for key := range keys.Elements(n.arg(0).Text(row)) {
				var value []byte
				value, rest = values.Element.Cut(rest)
				dst = append(append(append(dst, nested.Present), key...), value...)
			}
			return dst
		})
		n.checkKeys(c)
	}
}

// checkKeys fails the rows of a new map whose keys are NULL or repeat.
func (n *node) checkKeys(c *nested.Codec) {
	const scratchPerByte = 4
	for row := range n.rows() {
		if n.out.IsNull(row) {
			continue
		}
		n.holdScratch(scratchPerByte * len(n.out.Text(row)))
		if err := c.CheckKeys(n.out.Text(row)); err != nil {
			n.fail(row, err)
		}
	}
}

func mapOfEntriesType(args []*Expr) (types.Type, bool) {
	if !isList(args[0]) {
		return hole, false
	}
	entry := args[0].Type.Element()
	if entry.Kind != types.Struct || len(entry.Members()) != 2 {
		return hole, false
	}
	return types.MapOf(keyType(entry), valueType(entry)), true
}

func prepareMapFromEntries(n *node) {
	c := nested.For(n.Type)
	n.run = func() {
		n.fillText(func(dst []byte, row int) []byte { return append(dst, n.arg(0).Text(row)...) })
		n.checkKeys(c)
	}
}

// prepareMapPart lists a field of each entry, or for -1 the entries.
func prepareMapPart(field int) func(*node) {
	return func(n *node) {
		c := n.codec(0)
		n.run = func() {
			if field < 0 {
				n.cutText(func(text []byte, _ int) (from, to int) { return 0, len(text) })
				return
			}
			n.fillLists(func(dst []byte, row int) []byte {
				for entry := range c.Elements(n.arg(0).Text(row)) {
					dst = append(dst, c.Element.Field(nested.Value(entry), field)...)
				}
				return dst
			})
		}
	}
}

// rewriteLookUp gives the keys of a map and the one that is sought one type.
func rewriteLookUp(op Op, args []*Expr) (*Expr, error) {
	if isUntypedNull(args[0]) {
		args[0] = nullOf(types.MapOf(args[1].Type, integer))
	}
	if !isMap(args[0]) {
		return nil, errMismatch
	}
	pair := []*Expr{standIn(keyType(openType(args[0]))), args[1]}
	key, err := unifyOpen(pair, commonType)
	if err != nil {
		return nil, err
	}
	if err := checkComparable(key); err != nil {
		return nil, err
	}
	m, err := Convert(args[0], types.MapOf(closed(key), valueType(args[0].Type)))
	if err != nil {
		return nil, err
	}
	return apply(op, m, pair[1])
}

// valueFinder returns what finds the value of the second argument in the first, or nil.
func (n *node) valueFinder() func(row int) []byte {
	c := n.codec(0)
	var key []byte
	return func(row int) []byte {
		key = nested.Append(key[:0], n.arg(1), row)
		for entry := range c.Elements(n.arg(0).Text(row)) {
			if value, ok := bytes.CutPrefix(nested.Value(entry), key); ok {
				return value
			}
		}
		return nil
	}
}

func prepareMapValue(n *node) {
	c, find := nested.For(n.Type), n.valueFinder()
	n.run = func() { n.fillElements(c, find) }
}

func prepareMapContains(n *node) {
	find := n.valueFinder()
	n.run = func() {
		for row := range n.out.Ints {
			n.out.Ints[row] = bit(find(row) != nil)
		}
	}
}

func rewriteMapExtract(_ Op, args []*Expr) (*Expr, error) {
	m, key := given(args[0]), given(args[1])
	return unlessNull(args[0], call(Case, call(mapContains, m, key), call(listValue, call(mapValue, m, key)), given(emptyList())))()
}

func rewriteMapContainsValue(_ Op, args []*Expr) (*Expr, error) {
	return callOn(listContains, call(mapValues, given(args[0])), given(args[1]))
}

func rewriteCardinality(_ Op, args []*Expr) (*Expr, error) {
	list := given(args[0])
	if isMap(args[0]) {
		list = call(mapEntries, list)
	}
	return converted(call(listLength, list), types.Of(types.UBigInt))()
}

func sameMapsType(args []*Expr) (types.Type, bool) {
	return args[0].Type, isMap(args[0]) && allOfType(args, args[0].Type)
}

func rewriteMapConcat(op Op, args []*Expr) (*Expr, error) {
	open, err := unifyOpen(args, commonType)
	if err != nil {
		return nil, err
	}
	return leaveOpen(open, applied(op, args...))
}

func prepareMapConcat(n *node) {
	c := nested.For(n.Type)
	n.run = func() {
		var entries, more [][]byte
		positions := map[string]int{}
		n.fillLists(func(dst []byte, row int) []byte {
			if !slices.ContainsFunc(n.args, func(arg *node) bool { return !arg.value.IsNull(row) }) {
				n.out.SetNull(row)
			}
			entries = entries[:0]
			clear(positions)
			size := 0
			for _, arg := range n.args {
				if arg.value.IsNull(row) {
					continue
				}
				more = n.split(more, c, arg.value.Text(row))
				size += len(arg.value.Text(row)) + len(more)*scratchPerElement
				n.holdScratch(2 * size)
				for _, entry := range more {
					key := c.Element.Field(nested.Value(entry), 0)
					if at, ok := positions[string(key)]; ok {
						entries[at] = entry
					} else {
						positions[string(key)], entries = len(entries), append(entries, entry)
					}
				}
			}
			return appendAll(dst, entries)
		})
	}
}
