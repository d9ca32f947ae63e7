package expr

import (
	"errors"
	"slices"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// This file has the functions that build lists and reshape them.

const (
	listValue  Op = "list_value"
	listLength Op = "list_length"
	listConcat Op = "list_concat"
	listJoin   Op = "list_join" // list_concat, but NULL if either list is
	listResize Op = "list_resize"
	listRepeat Op = "list_repeat"
)

func init() {
	addOperators(map[Op]*operator{
		listLength: {typing: onList(always(bigint)), prepare: prepareListLength},
		listJoin:   {typing: onLists(itself, 2, 2), rewrite: rewriteListConcat, prepare: prepareListConcat},
		listRepeat: {typing: onList(itself, bigint), rewrite: keepsOpen, prepare: prepareListRepeat},
	})
	addFunctions("Lists", map[Op]*operator{
		listValue: {
			typing: typing{most: unlimited, result: listValueType}, mode: nullAware, rewrite: rewriteListValue, prepare: prepareListValue,
			usage: "list_value(x, …)", doc: "A list, as `[x, …]` is",
		},
		"array_length": {typing: arity(1, 2), rewrite: rewriteArrayLength, usage: "array_length(list)", doc: "The number of elements, as `len(list)` is"},
		listConcat: {
			typing: onLists(itself, 1, unlimited), mode: nullAware, rewrite: rewriteListConcat, prepare: prepareListConcat,
			usage: "list_concat(list, …)", doc: "The elements of all the lists. A NULL counts as an empty list",
		},
		"list_append":      {typing: arity(2, 2), rewrite: rewriteAppend, usage: "list_append(list, x)", doc: "The list with one more element at the end"},
		"list_prepend":     {typing: arity(2, 2), rewrite: rewriteAppend, usage: "list_prepend(x, list)", doc: "The list with one more element at the start"},
		"array_push_front": {typing: arity(2, 2), rewrite: rewriteAppend, usage: "array_push_front(list, x)", doc: "The list with one more element at the start"},
		"list_reverse":     {typing: onList(itself), rewrite: keepsOpen, prepare: prepareListReverse, usage: "list_reverse(list)", doc: "The elements from the last to the first"},
		"flatten": {
			typing: typing{least: 1, most: 1, convert: convertLists, result: flattenedType}, rewrite: rewriteFlatten, prepare: prepareFlatten,
			usage: "flatten(lists)", doc: "The elements of the lists in a list",
		},
		listResize: {
			typing: typing{least: 2, most: 3, result: resizedType}, mode: nullAware, rewrite: rewriteResize, prepare: prepareResize,
			usage: "list_resize(list, n[, x])", doc: "The list cut to n elements, or filled up with x or NULL",
		},
		"list_zip": {
			typing: typing{least: 1, most: unlimited, result: zippedType}, mode: nullAware, rewrite: rewriteZip, prepare: prepareZip,
			usage: "list_zip(list, …[, shortest])", doc: "A list of rows, each with the elements at one position. It is as long as the longest list, or the shortest",
		},
	})
	addSynonyms(map[string]Op{
		"list_pack": listValue, "list_cat": listConcat, "array_concat": listConcat, "array_cat": listConcat,
		"array_append": "list_append", "array_push_back": "list_append", "array_prepend": "list_prepend",
		"array_reverse": "list_reverse", "array_resize": listResize, "array_zip": "list_zip",
	})
	overloads = append(overloads, listRule)
}

// listRule is the overload for the functions of text that lists and maps have too.
func listRule(op Op, args []*Expr) rewriter {
	instead := func(other Op) rewriter {
		return func(_ Op, args []*Expr) (*Expr, error) { return Call(other, args...) }
	}
	switch {
	case op == "contains" && isMap(args[0]):
		return instead(mapContains)
	case !slices.ContainsFunc(args, isList):
		return nil
	case op == Join:
		return func(_ Op, args []*Expr) (*Expr, error) { return concatenate(listJoin, args) }
	case op == "concat":
		return func(_ Op, args []*Expr) (*Expr, error) { return concatenate(listConcat, args) }
	case !isList(args[0]):
		return nil
	case op == "length":
		return instead(listLength)
	case op == "contains":
		return instead(listContains)
	case op == "repeat":
		return instead(listRepeat)
	}
	return nil
}

// concatenate takes no string for a list, since the caller may have meant to join text.
func concatenate(op Op, args []*Expr) (*Expr, error) {
	if err := convertLists(args); err != nil {
		return nil, err
	}
	return rewriteListConcat(op, args)
}

// encodeConstants returns values as elements, if all are constants and they fit one value.
// That folds a long list, which has more operands than an expression may.
func encodeConstants(values []*Expr) (elements []byte, ok bool) {
	var v vector.Vector
	for _, value := range values {
		if value.Op != Const || len(elements) >= types.MaxText {
			return nil, false
		}
		v.Reset(value.Type)
		v.AppendValue(*value.Value)
		elements = nested.Append(elements, &v, 0)
	}
	return elements, len(elements) < types.MaxText
}

func listValueType(args []*Expr) (types.Type, bool) {
	if len(args) == 0 {
		return hole, false
	}
	return types.ListOf(args[0].Type), allOfType(args, args[0].Type)
}

func rewriteListValue(op Op, args []*Expr) (*Expr, error) {
	element, err := unifyOpen(args, commonType)
	if err != nil {
		return nil, err
	}
	open := types.ListOf(element)
	t := closed(open)
	if err := t.Validate(); err != nil {
		return nil, err
	}
	if elements, ok := encodeConstants(args); ok {
		return leaveOpen(open, given(NewConst(t, types.TextValue(string(append(elements, nested.End))))))
	}
	return leaveOpen(open, applied(op, args...))
}

func prepareListValue(n *node) {
	n.run = func() {
		n.fillLists(func(dst []byte, row int) []byte { return n.appendValues(dst, n.args, row) })
	}
}

func rewriteArrayLength(_ Op, args []*Expr) (*Expr, error) {
	if len(args) == 2 && (args[1].Op != Const || args[1].Value.Int != int128.From(1)) {
		return nil, errors.New("array_length of a dimension other than 1 is not supported")
	}
	return Call(listLength, args[0])
}

func prepareListLength(n *node) {
	c := n.codec(0)
	n.run = func() {
		for row := range n.out.Ints {
			n.out.Ints[row] = int64(c.Len(n.arg(0).Text(row)))
		}
	}
}

func rewriteListConcat(op Op, args []*Expr) (*Expr, error) {
	if allOf(args, isUntypedNull) {
		return Null(), nil
	}
	open, err := unifyLists(args)
	if err != nil {
		return nil, err
	}
	return leaveOpen(open, applied(op, args...))
}

func prepareListConcat(n *node) {
	n.run = func() {
		n.fillLists(func(dst []byte, row int) []byte {
			for _, arg := range n.args {
				if !arg.value.IsNull(row) && !n.isOverfull(dst) {
					dst = append(dst, itemsOf(arg.value.Text(row))...)
				}
			}
			return dst
		})
	}
}

func rewriteAppend(op Op, args []*Expr) (*Expr, error) {
	if op == "list_prepend" {
		slices.Reverse(args)
	}
	list, x := given(args[0]), call(listValue, given(args[1]))
	if op == "list_append" {
		return callOn(listConcat, list, x)
	}
	return callOn(listConcat, x, list)
}

func prepareListRepeat(n *node) {
	n.run = func() {
		n.fillLists(func(dst []byte, row int) []byte {
			return n.appendCopies(dst, itemsOf(n.arg(0).Text(row)), n.arg(1).Ints[row], row)
		})
	}
}

// appendCopies fails a row at once if the copies cannot fit.
func (n *node) appendCopies(dst, elements []byte, count int64, row int) []byte {
	switch {
	case len(elements) == 0:
	case count > int64(types.MaxText/len(elements)):
		n.fail(row, nested.ErrTooLarge)
	default:
		for range count {
			dst = append(dst, elements...)
		}
	}
	return dst
}

func prepareListReverse(n *node) {
	c := n.codec(0)
	n.run = func() {
		var elements [][]byte
		n.fillLists(func(dst []byte, row int) []byte {
			elements = n.split(elements, c, n.arg(0).Text(row))
			slices.Reverse(elements)
			return appendAll(dst, elements)
		})
	}
}

func flattenedType(args []*Expr) (types.Type, bool) {
	if !isList(args[0]) {
		return hole, false
	}
	return args[0].Type.Element(), args[0].Type.Element().Kind == types.List
}

func rewriteFlatten(op Op, args []*Expr) (*Expr, error) {
	inner := openType(args[0]).Element()
	if inner == hole {
		return leaveOpen(types.ListOf(hole), call(op, converted(given(args[0]), types.ListOf(args[0].Type))))
	}
	return leaveOpen(inner, applied(op, args...))
}

func prepareFlatten(n *node) {
	c := n.codec(0)
	n.run = func() {
		n.fillLists(func(dst []byte, row int) []byte {
			for list := range c.Elements(n.arg(0).Text(row)) {
				dst = append(dst, itemsOf(nested.Value(list))...)
			}
			return dst
		})
	}
}

func resizedType(args []*Expr) (types.Type, bool) {
	return args[0].Type, len(args) == 3 && isList(args[0]) && args[1].Type == bigint && args[2].Type == args[0].Type.Element()
}

func rewriteResize(op Op, args []*Expr) (*Expr, error) {
	list, ok := asList(args[0])
	if !ok {
		return nil, errMismatch
	}
	filler, open := append(args, Null())[2], openType(list)
	if open.Element() == hole {
		open = types.ListOf(openType(filler))
	}
	t := closed(open)
	return leaveOpen(open, appliedTo(op, converted(given(list), t), converted(given(args[1]), bigint), converted(given(filler), t.Element())))
}

// appliedTo is applied for arguments that are yet to be built.
func appliedTo(op Op, terms ...term) term {
	return func() (_ *Expr, err error) {
		args := make([]*Expr, len(terms))
		for i, t := range terms {
			if args[i], err = t(); err != nil {
				return nil, err
			}
		}
		return applied(op, args...)()
	}
}

var errNegativeLength = errors.New("the length is negative")

func prepareResize(n *node) {
	c := n.codec(0)
	n.run = func() {
		n.inheritNulls(n.arg(0))
		var filler []byte
		n.fillLists(func(dst []byte, row int) []byte {
			if n.arg(1).IsNull(row) {
				return dst
			}
			wanted := n.arg(1).Ints[row]
			if wanted < 0 {
				n.fail(row, errNegativeLength)
			}
			for element := range c.Elements(n.arg(0).Text(row)) {
				if wanted <= 0 {
					break
				}
				dst = append(dst, element...)
				wanted--
			}
			filler = nested.Append(filler[:0], n.arg(2), row)
			return n.appendCopies(dst, filler, wanted, row)
		})
	}
}

// zippedType is for lists, and then whether to stop with the shortest.
func zippedType(args []*Expr) (types.Type, bool) {
	lists := args[:len(args)-1]
	if len(lists) == 0 || !allOf(lists, isList) || args[len(lists)].Type != boolean {
		return hole, false
	}
	fields := make([]types.Column, len(lists))
	for i, list := range lists {
		fields[i].Type = list.Type.Element()
	}
	return types.ListOf(types.StructOf(fields...)), true
}

func rewriteZip(op Op, args []*Expr) (*Expr, error) {
	if args[len(args)-1].Type != boolean {
		args = append(args, Bool(false))
	}
	if err := convertLists(args[:len(args)-1]); err != nil {
		return nil, err
	}
	return applied(op, args...)()
}

func prepareZip(n *node) {
	fields := nested.For(n.Type).Element.Fields
	rests := make([][]byte, len(fields))
	n.run = func() {
		defer clear(rests)
		flag := n.arg(len(fields))
		n.fillLists(func(dst []byte, row int) []byte {
			for i := range rests {
				rests[i] = n.arg(i).Text(row)
				if n.arg(i).IsNull(row) {
					rests[i] = nil
				}
			}
			needed := 1
			if !flag.IsNull(row) && flag.Ints[row] != 0 {
				needed = len(rests)
			}
			for !n.isOverfull(dst) {
				longer, found := appendHeads(append(dst, nested.Present), fields, rests)
				if found < needed {
					break
				}
				dst = longer
			}
			return dst
		})
	}
}

// appendHeads cuts an element off each list and appends it, or else NULL. It counts those that had one.
func appendHeads(dst []byte, codecs []*nested.Codec, lists [][]byte) (_ []byte, found int) {
	for i, c := range codecs {
		var element []byte
		element, lists[i] = c.Cut(lists[i])
		if element == nil {
			dst = append(dst, nested.Null)
		} else {
			dst = append(dst, element...)
			found++
		}
	}
	return dst, found
}
