package expr

import (
	"errors"

	"github.com/scand-db/scand/internal/data/types"
)

// This file has x[i] and x[from:to:step]. Positions count from 1, and negative ones from the end.

const (
	listExtract Op = "list_extract"
	listSlice   Op = "list_slice"
	textSlice   Op = "text_slice"
)

func init() {
	addOperators(map[Op]*operator{
		textSlice: {typing: typing{least: 3, most: 3, result: textSliceType}, prepare: prepareTextSlice},
	})
	element := onList(types.Type.Element, bigint)
	element.convert = nil
	addFunctions("Lists", map[Op]*operator{
		listExtract: {
			typing: element, rewrite: rewriteSubscript, prepare: prepareListExtract,
			usage: "list_extract(list, n)", doc: "The nth element or NULL, as `list[n]` is",
		},
		listSlice: {
			typing: typing{least: 3, most: 4, result: slicesList.allPresent}, rewrite: rewriteSlice, prepare: prepareListSlice,
			usage: "list_slice(list, from, to[, step])", doc: "A part of a list or of text, as `list[from:to:step]` is",
		},
		"list_select":     {typing: arity(2, 2), rewrite: rewriteSelect, usage: "list_select(list, positions)", doc: "The elements at some positions"},
		"list_where":      {typing: arity(2, 2), rewrite: rewriteWhere, usage: "list_where(list, flags)", doc: "The elements at the positions where a list of BOOLEANs is true"},
		"array_pop_back":  {typing: arity(1, 1), rewrite: slicesOff(1, -2), usage: "array_pop_back(list)", doc: "The list without its last element"},
		"array_pop_front": {typing: arity(1, 1), rewrite: slicesOff(2, -1), usage: "array_pop_front(list)", doc: "The list without its first element"},
	})
	addSynonyms(map[string]Op{"array_extract": listExtract, "list_element": listExtract, "array_slice": listSlice, "array_select": "list_select", "array_where": "list_where"})
}

var slicesList = onList(itself, bigint, bigint, bigint)

func rewriteSubscript(op Op, args []*Expr) (*Expr, error) {
	x, key := args[0], args[1]
	switch {
	case isStruct(x):
		return Call("struct_extract", x, key)
	case isMap(x):
		return Call(mapValue, x, key)
	case x.Type.Kind == types.JSON:
		return Call("->", x, key)
	case !promotes(key, bigint):
		return nil, errMismatch
	case isList(x):
		return leaveOpen(openType(x).Element(), appliedTo(op, given(x), converted(given(key), bigint)))
	case x.Type == varchar || isUntypedNull(x):
		return Call("substring", x, key, BigInt(1))
	}
	return nil, errMismatch
}

func prepareListExtract(n *node) {
	c := n.codec(0)
	n.run = func() {
		n.fillElements(c.Element, func(row int) []byte {
			list, position := n.arg(0).Text(row), n.arg(1).Ints[row]
			if position < 0 {
				position += int64(c.Len(list)) + 1
			}
			for element := range c.Elements(list) {
				if position == 1 {
					return element
				}
				position--
			}
			return nil
		})
	}
}

func rewriteSelect(_ Op, args []*Expr) (*Expr, error) {
	if err := convertLists(args); err != nil {
		return nil, err
	}
	return unlessNull(args[0], withLambda(listTransform, given(args[1]), func(position, _ term) term {
		return call(Case, call(Gt, position, given(BigInt(0))), call(listExtract, given(args[0]), position), given(Null()))
	}))()
}

func rewriteWhere(_ Op, args []*Expr) (*Expr, error) {
	positions := withLambda(listTransform, given(args[1]), func(flag, position term) term { return call(Case, flag, position, given(Null())) })
	chosen := withLambda(listFilter, positions, func(position, _ term) term { return call(IsNotNull, position) })
	return callOn("list_select", given(args[0]), chosen)
}

// Slice returns x[from:to:step], of which any but x may be nil.
func Slice(x, from, to, step *Expr) (*Expr, error) {
	terms := []term{given(x), given(BigInt(1)), given(BigInt(-1))}
	if step != nil {
		backwards := call(Lt, converted(given(step), bigint), given(BigInt(0)))
		terms = []term{terms[0], call(Case, backwards, terms[2], terms[1]), call(Case, backwards, terms[1], terms[2]), given(step)}
	}
	for i, bound := range []*Expr{from, to} {
		if bound != nil {
			terms[1+i] = given(bound)
		}
	}
	return callOn(listSlice, terms...)
}

func slicesOff(from, to int64) rewriter {
	return func(_ Op, args []*Expr) (*Expr, error) { return Call(listSlice, args[0], BigInt(from), BigInt(to)) }
}

func rewriteSlice(op Op, args []*Expr) (*Expr, error) {
	if err := convertAll(args[1:], bigint); err != nil {
		return nil, err
	}
	switch x := args[0]; {
	case isUntypedNull(x):
		return x, nil
	case isList(x):
		return keepsOpen(op, append(args, BigInt(1))[:4])
	case len(args) == 4 && x.Type == varchar:
		return nil, errors.New("a slice of text with a step is not supported")
	case len(args) == 4:
		return nil, errMismatch
	}
	return apply(textSlice, args...)
}

// sliceRange returns the offsets that the bounds of a slice mean in so many elements.
func sliceRange(from, to, length int64) (start, end int64) {
	switch {
	case from > 0:
		from--
	case from < 0:
		from += length
	}
	if to < 0 {
		to += length + 1
	}
	start = min(max(from, 0), length)
	return start, min(max(to, start), length)
}

var errZeroStep = errors.New("the step of a slice is 0")

func prepareListSlice(n *node) {
	c := n.codec(0)
	n.run = func() {
		var elements [][]byte
		n.fillLists(func(dst []byte, row int) []byte {
			from, to, step := n.arg(1).Ints[row], n.arg(2).Ints[row], n.arg(3).Ints[row]
			if step == 0 {
				n.fail(row, errZeroStep)
				return dst
			}
			if step < 0 {
				from, to = to, from
			}
			elements = n.split(elements, c, n.arg(0).Text(row))
			start, end := sliceRange(from, to, int64(len(elements)))
			at := start
			if step < 0 {
				at = end - 1
			}
			for ; start <= at && at < end; at += min(step, types.MaxText) {
				dst = append(dst, elements[at]...)
			}
			return dst
		})
	}
}

func textSliceType(args []*Expr) (types.Type, bool) {
	t := args[0].Type
	return t, (t == varchar || t.Kind == types.Blob) && allOfType(args[1:], bigint)
}

// prepareTextSlice counts the code points of text, and the bytes of a BLOB.
func prepareTextSlice(n *node) {
	n.run = func() {
		n.cutText(func(text []byte, row int) (int, int) {
			from, to := n.arg(1).Ints[row], n.arg(2).Ints[row]
			if n.Type != varchar {
				from, to = sliceRange(from, to, int64(len(text)))
				return int(from), int(to)
			}
			from, to = sliceRange(from, to, countRunes(text))
			return runeRange(text, from, to)
		})
	}
}
