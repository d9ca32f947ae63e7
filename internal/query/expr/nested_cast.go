package expr

import (
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// This file casts a nested value by casting its members. As in DuckDB, members that have no
// cast fail only where one is not NULL, so that an empty list can become any list.

// castOfNull stands for a cast that does not exist. Only the body of a cast has it.
const castOfNull Op = "cast_of_null"

func init() {
	castRules = append(castRules, nestedCast)
	addOperators(map[Op]*operator{
		castOfNull: {typing: typing{least: 2, most: 2, result: lastType}, mode: nullAware, prepare: prepareCastOfNull},
	})
}

func nestedCast(from, to types.Type) conversion {
	switch {
	case from.IsNested() && to == varchar:
		return formatsNested
	case from == varchar && to.IsNested():
		return warnsOfOffsets(parsesNested)
	case !from.IsNested() || !to.IsNested():
	case from.Kind == types.Struct && to.Kind == types.Struct && sourceFields(from, to) != nil:
		return castsStructs
	case from.Kind == types.Struct && to.Kind == types.Map && !from.IsTuple():
		return castsStructsToMaps
	case from.Kind == to.Kind && from.Kind != types.Struct:
		return castsElements
	}
	return nil
}

func formatsNested(n *node) func(*vector.Vector) {
	return func(v *vector.Vector) {
		n.fillText(func(dst []byte, row int) []byte { return literal.FormatNested(dst, v, row, types.MaxText) })
	}
}

func parsesNested(n *node) func(*vector.Vector) {
	parse := literal.Append
	if n.Op == TryCast {
		parse = literal.AppendLenient
	}
	return func(v *vector.Vector) {
		parsed := vector.New(n.Type)
		n.fillText(func(dst []byte, row int) []byte {
			parsed.Reset(n.Type)
			if err := parse(parsed, v.Text(row)); err != nil {
				n.fail(row, err)
				return dst
			}
			return append(dst, parsed.Text(0)...)
		})
	}
}

// sourceFields returns, for each field of to, the position of the field of from that it takes,
// or -1. Fields match by name, or by position if a side has no names. It is nil if they do not match.
func sourceFields(from, to types.Type) []int {
	sources, targets := from.Members(), to.Members()
	byPosition := sources[0].Name == "" || targets[0].Name == ""
	if byPosition && len(sources) != len(targets) {
		return nil
	}
	positions := make([]int, len(targets))
	for i, target := range targets {
		positions[i] = i
		if !byPosition && (i >= len(sources) || sources[i].Name != target.Name) {
			positions[i] = types.FindColumn(sources, target.Name)
		}
	}
	if slices.Max(positions) < 0 {
		return nil
	}
	return positions
}

// castMember casts a member as n casts the whole.
func (n *node) castMember(x *Expr, to types.Type) *Expr {
	switch {
	case x.Type == to:
		return x
	case conversionOf(x.Type, to) != nil:
		return &Expr{Op: n.Op, Type: to, Args: []*Expr{x}}
	case n.Op == TryCast:
		return nullOf(to)
	}
	return &Expr{Op: castOfNull, Type: to, Args: []*Expr{x, nullOf(to)}}
}

func prepareCastOfNull(n *node) {
	cause := fmt.Errorf("there is no cast from %s to %s", n.Args[0].Type, n.Type)
	n.run = func() {
		n.fillElements(nil, func(row int) []byte {
			if !n.arg(0).IsNull(row) {
				n.fail(row, cause)
			}
			return nil
		})
	}
}

func castsElements(n *node) func(*vector.Vector) {
	from, to := n.codec(0), nested.For(n.Type)
	s := n.newSubprogram(n.castMember(newParameter(elementParameter, from.Element.Type), to.Element.Type), nil)
	return func(v *vector.Vector) {
		s.mapLists(from, v, emitResult)
		if to.Type.Kind == types.Map && from.Element.Fields[0].Type != to.Element.Fields[0].Type {
			n.checkKeys(to)
		}
	}
}

// castField casts a field of n's argument, which is the first capture.
func (n *node) castField(at int, from, to types.Type) *Expr {
	whole := newParameter(firstCapture, n.Args[0].Type)
	return n.castMember(&Expr{Op: structField, Type: from, Args: []*Expr{whole, BigInt(int64(at))}}, to)
}

func castsStructs(n *node) func(*vector.Vector) {
	sources, targets := n.Args[0].Type.Members(), n.Type.Members()
	fields := []*Expr{nullOf(n.Type)}
	for i, at := range sourceFields(n.Args[0].Type, n.Type) {
		if at < 0 {
			fields = append(fields, nullOf(targets[i].Type))
		} else {
			fields = append(fields, n.castField(at, sources[at].Type, targets[i].Type))
		}
	}
	return n.convertsBy(&Expr{Op: structPack, Type: n.Type, Args: fields})
}

func castsStructsToMaps(n *node) func(*vector.Vector) {
	entry, members := n.Type.Element(), n.Type.Members()
	entries := &Expr{Op: listValue, Type: types.ListOf(entry)}
	for i, field := range n.Args[0].Type.Members() {
		key, value := n.castMember(String(field.Name), members[0].Type), n.castField(i, field.Type, members[1].Type)
		entries.Args = append(entries.Args, &Expr{Op: structPack, Type: entry, Args: []*Expr{nullOf(entry), key, value}})
	}
	return n.convertsBy(&Expr{Op: mapFromEntries, Type: n.Type, Args: []*Expr{entries}})
}

// convertsBy returns the conversion that evaluates a body for each row.
func (n *node) convertsBy(body *Expr) func(*vector.Vector) {
	s := n.newSubprogram(body, n.args)
	return func(v *vector.Vector) {
		s.start()
		clear(n.out.Spans)
		items := make([]item, 0, n.rows())
		for row := range n.rows() {
			if !v.IsNull(row) {
				items = append(items, item{row: int32(row)})
			}
		}
		s.evaluate(items, func(it item, results *vector.Vector, at int) {
			n.setText(int(it.row), append(n.out.Data, results.Text(at)...))
		})
	}
}
