package expr

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
)

// This file has the aggregates of a list's elements. Most are rewritten to list_reduce.

const listText Op = "list_text" // of a list of text and a separator; NULL if it has no text

// listAggregate gives list_NAME(list) and list_aggregate(list, 'NAME').
type listAggregate struct {
	build func(list *Expr) term
	doc   string
}

func listAggregates() map[string]listAggregate {
	return map[string]listAggregate{
		"count":      {listCount, "The number of elements that are not NULL"},
		"sum":        {listSum, "The sum of the elements"},
		"avg":        {listAverage, "The mean of the elements"},
		"product":    {combinesAs(double, Multiply), "The product of the elements"},
		"min":        {combines("least"), "The least element"},
		"max":        {combines("greatest"), "The greatest element"},
		"bool_and":   {combinesAs(boolean, And), "Whether all elements that are not NULL are true"},
		"bool_or":    {combinesAs(boolean, Or), "Whether some element is true"},
		"any_value":  {combines("coalesce"), "The first element that is not NULL"},
		"first":      {elementAt(1), "The first element"},
		"last":       {elementAt(-1), "The last element"},
		"string_agg": {func(list *Expr) term { return joined(list, String(",")) }, "The elements as text, with commas between them"},
	}
}

func init() {
	addOperators(map[Op]*operator{
		listText: {typing: takes(varchar, types.ListOf(varchar), varchar), prepare: prepareListText},
	})
	table := map[Op]*operator{
		"list_aggregate": {
			typing: arity(2, 3), rewrite: rewriteListAggregate,
			usage: "list_aggregate(list, 'name')", doc: "What `list_name(list)` gives. `string_agg` also takes a separator",
		},
		"array_to_string": {
			typing: arity(2, 2), rewrite: rewriteArrayToString,
			usage: "array_to_string(list, separator)", doc: "The elements that are not NULL as text, with a separator between them",
		},
	}
	for name, a := range listAggregates() {
		rewrite := func(_ Op, args []*Expr) (*Expr, error) { return a.build(args[0])() }
		table[Op("list_"+name)] = &operator{typing: onList(itself), rewrite: rewrite, usage: "list_" + name + "(list)", doc: a.doc}
	}
	addFunctions("Lists", table)
	addSynonyms(map[string]Op{"list_aggr": "list_aggregate", "array_aggregate": "list_aggregate", "array_aggr": "list_aggregate", "aggregate": "list_aggregate"})
}

func rewriteListAggregate(_ Op, args []*Expr) (*Expr, error) {
	if convertLists(args[:1]) != nil || args[1].Type != varchar {
		return nil, errMismatch
	}
	if args[1].Op != Const {
		return nil, errors.New("the name of the aggregate must be a constant")
	}
	name, all := strings.ToLower(args[1].Value.Text), listAggregates()
	switch a, ok := all[name]; {
	case !ok:
		return nil, fmt.Errorf("the aggregate %.40q of a list is not supported; there are %s", name, strings.Join(slices.Sorted(maps.Keys(all)), ", "))
	case len(args) == 2:
		return a.build(args[0])()
	case name == "string_agg":
		return joined(args[0], args[2])()
	}
	return nil, errMismatch
}

func elementAt(position int64) func(*Expr) term {
	return func(list *Expr) term { return call(listExtract, given(list), given(BigInt(position))) }
}

// combines is for a function that passes over NULLs.
func combines(op Op) func(*Expr) term {
	return func(list *Expr) term {
		return folded(list, nullOf(list.Type.Element()), func(accumulator, x term) term { return call(op, accumulator, x) })
	}
}

// combinesAs is for an operator that does not, and elements that are converted to type t.
func combinesAs(t types.Type, op Op) func(*Expr) term {
	return func(list *Expr) term {
		if element := list.Type.Element(); !element.IsNumeric() && element != boolean {
			return func() (*Expr, error) { return nil, errMismatch }
		}
		return folded(list, nullOf(t), func(accumulator, x term) term {
			x = converted(x, t)
			return call(Case, call(IsNull, x), accumulator, call(IsNull, accumulator), x, call(op, accumulator, x))
		})
	}
}

func listCount(list *Expr) term {
	return folded(list, BigInt(0), func(count, x term) term { return call(Add, count, converted(call(IsNotNull, x), bigint)) })
}

func listSum(list *Expr) term {
	switch element := list.Type.Element(); {
	case element.IsFloat():
		return combinesAs(double, Add)(list)
	case element.Kind == types.Decimal:
		return combinesAs(types.DecimalOf(types.MaxPrecision, element.Scale), Add)(list)
	}
	return combinesAs(huge, Add)(list)
}

func listAverage(list *Expr) term {
	if list.Type.Element().IsFloat() {
		return call(Divide, listSum(list), listCount(list))
	}
	return call(Average, listSum(list), listCount(list))
}

func joined(list, separator *Expr) term {
	return call(listText, converted(given(list), types.ListOf(varchar)), call("coalesce", given(separator), given(String(","))))
}

func rewriteArrayToString(_ Op, args []*Expr) (*Expr, error) {
	if err := convertLists(args[:1]); err != nil {
		return nil, err
	}
	isEmpty := call(Eq, call(listLength, given(args[0])), given(BigInt(0)))
	return callOn(Case, isEmpty, given(String("")), joined(args[0], args[1]))
}

func prepareListText(n *node) {
	c := n.codec(0)
	n.run = func() {
		n.fillText(func(dst []byte, row int) []byte {
			count := 0
			for element := range c.Elements(n.arg(0).Text(row)) {
				if nested.IsNull(element) || n.isOverfull(dst) {
					continue
				}
				if count > 0 {
					dst = append(dst, n.arg(1).Text(row)...)
				}
				dst = append(dst, c.Element.Bytes(element)...)
				count++
			}
			if count == 0 {
				n.out.SetNull(row)
			}
			return dst
		})
	}
}
