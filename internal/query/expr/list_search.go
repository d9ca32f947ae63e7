package expr

import (
	"bytes"
	"errors"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// This file has the functions that compare the elements of lists, which they do by their bytes.

const (
	listContains Op = "list_contains"
	listPosition Op = "list_position"
	listHasAny   Op = "list_has_any"
	listHasAll   Op = "list_has_all"
	listSort     Op = "list_sort" // of a list, whether to descend, and whether NULLs come first
	listDistinct Op = "list_distinct"
)

func init() {
	addFunctions("Lists", map[Op]*operator{
		listContains: {typing: searches(boolean), rewrite: rewriteSearch, prepare: prepareSearch, usage: "list_contains(list, x)", doc: "Whether some element is x"},
		listPosition: {
			typing: searches(integer), mode: nullAware, rewrite: rewriteSearch, prepare: prepareSearch,
			usage: "list_position(list, x)", doc: "The position of the first element that is x, or NULL",
		},
		listHasAny: {
			typing: onLists(always(boolean), 2, 2), rewrite: rewriteSetOperation, prepare: prepareHas,
			usage: "list_has_any(a, b)", doc: "Whether the lists share an element, as `a && b` is",
		},
		listHasAll: {
			typing: onLists(always(boolean), 2, 2), rewrite: rewriteSetOperation, prepare: prepareHas,
			usage: "list_has_all(a, b)", doc: "Whether a has every element of b that is not NULL, as `a @> b` and `b <@ a` are",
		},
		"list_intersect": {
			typing: onLists(itself, 2, 2), mode: nullAware, rewrite: rewriteSetOperation, prepare: prepareDistinct,
			usage: "list_intersect(a, b)", doc: "The elements of a that b has too, each once and without NULLs",
		},
		listDistinct: {
			typing: onLists(itself, 1, 1), rewrite: rewriteSetOperation, prepare: prepareDistinct,
			usage: "list_distinct(list)", doc: "The first of each element, without NULLs",
		},
		"list_unique": {typing: arity(1, 1), rewrite: rewriteListUnique, usage: "list_unique(list)", doc: "The number of distinct elements that are not NULL"},
		listSort: {
			typing: typing{least: 1, most: 3, result: onList(itself, boolean, boolean).allPresent}, rewrite: rewriteListSort, prepare: prepareListSort,
			usage: "list_sort(list[, 'DESC'[, 'NULLS FIRST']])", doc: "The elements in order",
		},
		"list_reverse_sort": {typing: arity(1, 2), rewrite: rewriteReverseSort, usage: "list_reverse_sort(list[, 'NULLS FIRST'])", doc: "The elements in descending order"},
	})
	addOperators(map[Op]*operator{
		"&&": {typing: arity(2, 2), rewrite: rewriteContainment},
		"@>": {typing: arity(2, 2), rewrite: rewriteContainment},
		"<@": {typing: arity(2, 2), rewrite: rewriteContainment},
	})
	addSynonyms(map[string]Op{
		"list_has": listContains, "array_has": listContains, "array_contains": listContains,
		"list_indexof": listPosition, "array_position": listPosition, "array_indexof": listPosition,
		"array_has_any": listHasAny, "array_has_all": listHasAll, "array_intersect": "list_intersect",
		"array_distinct": listDistinct, "array_unique": "list_unique", "array_sort": listSort, "array_reverse_sort": "list_reverse_sort",
	})
}

// searches is the typing of a function of a list and a value of its elements' type.
func searches(result types.Type) typing {
	return typing{least: 2, most: 2, result: func(args []*Expr) (types.Type, bool) {
		return result, isList(args[0]) && args[0].Type.Element() == args[1].Type
	}}
}

func rewriteSearch(op Op, args []*Expr) (*Expr, error) {
	list, x, err := unifyWithElement(args[0], args[1])
	if err != nil {
		return nil, err
	}
	if err := checkComparable(list.Type); err != nil {
		return nil, err
	}
	return apply(op, list, x)
}

func prepareSearch(n *node) {
	c := n.codec(0)
	n.run = func() {
		n.inheritNulls(n.arg(0))
		var sought []byte
		for row := range n.out.Ints {
			sought = nested.Append(sought[:0], n.arg(1), row)
			position := positionOf(c, n.arg(0).Text(row), sought)
			n.out.Ints[row] = position
			if n.Op == listContains {
				n.out.Ints[row] = min(position, 1)
			} else if position == 0 {
				n.out.SetNull(row)
			}
		}
	}
}

// positionOf counts from 1, and returns 0 if the list has no such element.
func positionOf(c *nested.Codec, list, sought []byte) (position int64) {
	if !bytes.Contains(list, sought) {
		return 0
	}
	for element := range c.Elements(list) {
		position++
		if bytes.Equal(element, sought) {
			return position
		}
	}
	return 0
}

func rewriteContainment(op Op, args []*Expr) (*Expr, error) {
	switch op {
	case "&&":
		return rewriteSetOperation(listHasAny, args)
	case "<@":
		slices.Reverse(args)
	}
	return rewriteSetOperation(listHasAll, args)
}

func rewriteSetOperation(op Op, args []*Expr) (*Expr, error) {
	open, err := unifyLists(args)
	if err != nil {
		return nil, err
	}
	if err := checkComparable(open); err != nil {
		return nil, err
	}
	return leaveOpen(open, applied(op, args...))
}

// prepareHas looks for an element of the second list that decides: one that the first has, or lacks.
func prepareHas(n *node) {
	c, deciding := n.codec(0), n.Op == listHasAny
	n.run = func() {
		var set elementSet
		for row := range n.out.Ints {
			set = n.setOf(set, c, n.arg(0).Text(row))
			n.out.Ints[row] = bit(!deciding)
			for element := range c.Elements(n.arg(1).Text(row)) {
				if _, found := set.find(element); found == deciding && !nested.IsNull(element) {
					n.out.Ints[row] = bit(deciding)
					break
				}
			}
		}
	}
}

// prepareDistinct keeps, of the first list, the first of each element that the last list has.
func prepareDistinct(n *node) {
	c := n.codec(0)
	n.run = func() {
		n.inheritNulls(n.arg(0))
		last := n.arg(len(n.args) - 1)
		var set elementSet
		var taken []bool
		n.fillLists(func(dst []byte, row int) []byte {
			if last.IsNull(row) {
				return dst
			}
			set = n.setOf(set, c, last.Text(row))
			taken = vector.Zeroed(taken, len(set))
			for element := range c.Elements(n.arg(0).Text(row)) {
				if at, found := set.find(element); found && !taken[at] {
					dst, taken[at] = append(dst, element...), true
				}
			}
			return dst
		})
	}
}

func rewriteListUnique(_ Op, args []*Expr) (*Expr, error) {
	return callOn("cardinality", call(listDistinct, given(args[0])))
}

func rewriteReverseSort(_ Op, args []*Expr) (*Expr, error) {
	return rewriteListSort(listSort, slices.Insert(args, 1, String("DESC")))
}

func rewriteListSort(op Op, args []*Expr) (*Expr, error) {
	list, ok := asList(args[0])
	if !ok {
		return nil, errMismatch
	}
	if err := checkComparable(list.Type); err != nil {
		return nil, err
	}
	words := [2][2]string{{"ASC", "DESC"}, {"NULLS LAST", "NULLS FIRST"}}
	flags := []*Expr{list, Bool(false), Bool(false)}
	for i, arg := range args[1:] {
		if arg.Op != Const || !slices.Contains(words[i][:], strings.ToUpper(arg.Value.Text)) {
			return nil, errors.New("the order of a list is the constant 'ASC' or 'DESC', and then 'NULLS FIRST' or 'NULLS LAST'")
		}
		flags[1+i] = Bool(strings.EqualFold(arg.Value.Text, words[i][1]))
	}
	return keepsOpen(op, flags)
}

func prepareListSort(n *node) {
	c := n.codec(0)
	n.run = func() {
		var elements [][]byte
		n.fillLists(func(dst []byte, row int) []byte {
			elements = n.split(elements, c, n.arg(0).Text(row))
			slices.SortFunc(elements, bytes.Compare)
			count, _ := elementSet(elements).find([]byte{nested.Null})
			values, nulls := elements[:count], elements[count:]
			if n.arg(1).Ints[row] != 0 {
				slices.Reverse(values)
			}
			if n.arg(2).Ints[row] != 0 {
				return appendAll(appendAll(dst, nulls), values)
			}
			return appendAll(dst, elements)
		})
	}
}

// Any builds x op ANY (list), for a comparison. A list that is NULL has no elements.
func Any(op Op, x, list *Expr) (*Expr, error) {
	list, ok := asList(list)
	if !ok {
		return nil, errors.New("ANY and ALL take a list or a subquery, not " + list.Type.String())
	}
	if op == Eq && list.Op == Const {
		if elements := constantElements(list); len(elements) != 0 {
			return Call(In, append([]*Expr{x}, elements...)...)
		}
	}
	// x is the second capture, so that it is computed once for a row.
	variables := []*Expr{newVariable(openType(list).Element()), newVariable(bigint), newVariable(boolean), newVariable(boolean), newVariable(openType(x))}
	left := variables[firstCapture+1]
	if x.Op == Const {
		left = x
	}
	body, err := callOn(Or, given(variables[accumulatorParameter]), call(op, given(left), given(elementOf(list, variables[elementParameter]))))
	if err != nil {
		return nil, err
	}
	elements, err := Call("coalesce", list, emptyList())
	if err != nil {
		return nil, err
	}
	return closure(listFold, elements, body, variables, Bool(false), x)()
}

// constantElements returns the elements of a constant list, unless they are too many for IN.
func constantElements(list *Expr) (elements []*Expr) {
	c := nested.For(list.Type)
	v := vector.New(c.Element.Type)
	for element := range c.Elements([]byte(list.Value.Text)) {
		if len(elements) == MaxNodes {
			return nil
		}
		v.Reset(v.Type)
		c.Element.Decode(v, element)
		if v.IsNull(0) {
			elements = append(elements, elementOf(list, nullOf(v.Type)))
		} else {
			elements = append(elements, NewConst(v.Type, v.Value(0)))
		}
	}
	return elements
}
