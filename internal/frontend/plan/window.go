package plan

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/window"
)

// windowFunctions are those that are no aggregates.
var windowFunctions = mapped(WindowDocs(), func(d expr.Doc) string { return d.Name })

// windowBinder is a call with OVER, being bound.
type windowBinder struct {
	p      *planner
	syntax *sql.Call
	over   windowNode // without an input or calls
	frame  window.Frame
}

// window binds a call with OVER. Columns stand for its functions until attachWindows gives them nodes.
func (p *planner) window(e *sql.Call, b *binder) (*expr.Expr, error) {
	w := &windowBinder{p: p, syntax: e}
	a, err := newAggregateBinder(e, b)
	if err != nil {
		return nil, err
	}
	if err := w.bindOver(b); err != nil {
		return nil, err
	}
	a.column = w.aggregate
	_, keys := inputsAndExprs(&w.over)
	switch f := w.asAggregate(); {
	case p.hasWindow(append(a.operands(), keys...)...):
		return nil, errors.New("a window function cannot stand in another")
	case e.Name == "grouping":
		return nil, errors.New("GROUPING is not a window function")
	case f != nil:
		return a.bind(f)
	case e.Filter != nil || e.Distinct:
		return nil, fmt.Errorf("FILTER and DISTINCT are for aggregates, and %s is not one", e.Name)
	case e.Order != nil:
		return nil, fmt.Errorf("ORDER BY among the arguments of %s is not supported", e.Name)
	case !slices.Contains(windowFunctions, e.Name):
		return nil, fmt.Errorf("%.40s is not supported as a window function", e.Name)
	}
	return w.function(window.Function{Name: e.Name, IgnoreNulls: e.IgnoreNulls}, a.args...)
}

// asAggregate returns the aggregate that the call is, or nil.
func (w *windowBinder) asAggregate() *aggregateFunction {
	if e := w.syntax; e.Order != nil && !e.IgnoreNulls && (e.Name == "first_value" || e.Name == "last_value") {
		return aggregates[strings.TrimSuffix(e.Name, "_value")]
	}
	return aggregates[w.syntax.Name]
}

func (w *windowBinder) bindOver(b *binder) (err error) {
	over := w.syntax.Over
	if len(over.Partition)+len(over.Order) > sql.MaxSelectItems {
		return fmt.Errorf("a window has at most %d keys", sql.MaxSelectItems)
	}
	if w.over.partition, err = b.bindAll(over.Partition...); err != nil {
		return err
	}
	w.over.partition = mapped(w.over.partition, w.p.key)
	if w.over.order, err = b.sortKeys(over.Order); err != nil {
		return err
	}
	if err := w.bindFrame(over.Frame); err != nil {
		return err
	}
	for i, k := range w.over.order {
		w.over.order[i].value = w.p.key(k.value)
	}
	return nil
}

func (w *windowBinder) aggregate(a fragment.Aggregate, input *expr.Expr) (*expr.Expr, error) {
	if a.Function == fragment.CountRows {
		return w.function(window.Function{Name: "count"})
	}
	if hasRowOrder(input) {
		number, err := w.function(window.Function{Name: "row_number"})
		if err != nil {
			return nil, err
		}
		input = withRowNumber(input, number)
	}
	return w.function(a.OverWindow(), input)
}

func (w *windowBinder) function(f window.Function, args ...*expr.Expr) (*expr.Expr, error) {
	want, t, err := window.Resolve(f.Name, mapped(args, func(e *expr.Expr) types.Type { return e.Type }))
	if err != nil {
		return nil, err
	}
	f.Frame = w.frame
	call := windowCall{id: w.p.newColumn(resultLike(t, args...)), Function: f}
	for i, arg := range args {
		if arg, err = expr.Convert(arg, want[i]); err != nil {
			return nil, err
		}
		call.args = append(call.args, arg)
	}
	w.p.windows[call.id] = &windowNode{partition: w.over.partition, order: w.over.order, calls: []windowCall{call}}
	return w.p.ref(call.id), nil
}

func (p *planner) hasWindow(exprs ...*expr.Expr) bool {
	return len(p.windows) != 0 && slices.ContainsFunc(columnsOf(exprs...), func(id int) bool { return p.windows[id] != nil })
}

// attachWindows adds to rows the window functions of expressions. Those with the same keys share a sort.
func (p *planner) attachWindows(rows node, exprs []*expr.Expr) node {
	if !p.hasWindow(exprs...) {
		return rows
	}
	var inner []*expr.Expr // an aggregate's input may have the number of its row
	for _, id := range columnsOf(exprs...) {
		if w := p.windows[id]; w != nil {
			inner = append(inner, w.calls[0].args...)
		}
	}
	rows = p.attachWindows(rows, inner)
	var numbers expr.Numbering
	var list []*windowNode
	byKeys := map[string]*windowNode{}
	for _, id := range columnsOf(exprs...) {
		w := p.windows[id]
		if w == nil {
			continue
		}
		delete(p.windows, id)
		_, operands := inputsAndExprs(w)
		rows = p.attach(rows, operands...)
		keys := fmt.Sprint(mapped(w.partition, numbers.Of), mapped(w.order, func(k sortKey) string {
			return fmt.Sprint(numbers.Of(k.value), k.descending, k.nullsFirst)
		}))
		if shared := byKeys[keys]; shared != nil {
			shared.calls = append(shared.calls, w.calls...)
		} else {
			byKeys[keys], list = w, append(list, w)
		}
	}
	// Windows without keys come first, so that they see the rows in the order in which they came.
	keyless, keyed := partition(list, func(w *windowNode) bool { return len(w.partition)+len(w.order) == 0 })
	for _, w := range append(keyless, keyed...) {
		w.input, rows = rows, w
	}
	return rows
}

// numberRows adds row_number() to rows, and returns its column.
func (p *planner) numberRows(rows node, keys []*expr.Expr, order []sortKey) (node, *expr.Expr) {
	call := windowCall{id: p.newColumnOf(bigint), Function: window.Function{Name: "row_number", Frame: defaultFrame}}
	return &windowNode{input: rows, partition: keys, order: order, calls: []windowCall{call}}, p.ref(call.id)
}

var (
	defaultFrame = window.Frame{End: window.Bound{Kind: window.CurrentRow}}
	frameUnits   = map[string]window.Unit{"RANGE": window.Range, "ROWS": window.Rows, "GROUPS": window.Groups}
	exclusions   = map[string]fragment.Exclusion{"CURRENT ROW": window.ExcludeCurrentRow, "GROUP": window.ExcludeGroup, "TIES": window.ExcludeTies}
)

func boundKind(b sql.Bound) window.BoundKind {
	switch {
	case b.Side == "CURRENT ROW":
		return window.CurrentRow
	case b.Side == "PRECEDING" && b.Offset == nil:
		return window.UnboundedPreceding
	case b.Side == "PRECEDING":
		return window.Preceding
	case b.Offset == nil:
		return window.UnboundedFollowing
	}
	return window.Following
}

func (w *windowBinder) bindFrame(f *sql.Frame) error {
	if f == nil {
		w.frame = defaultFrame
		return nil
	}
	start, end := boundKind(f.Start), boundKind(f.End)
	if start > end || start == window.UnboundedFollowing || end == window.UnboundedPreceding {
		return errorAt(f.Start.At, "a frame cannot start after its end")
	}
	w.frame = window.Frame{Unit: frameUnits[f.Unit], Start: window.Bound{Kind: start}, End: window.Bound{Kind: end}, Exclude: exclusions[f.Exclude]}
	// Either offset can widen the sort key, so both are bound before either is converted.
	var offsets [2]*expr.Expr
	bounds := [2]sql.Bound{f.Start, f.End}
	for i, b := range bounds {
		var err error
		if offsets[i], err = w.offset(b.Offset); err != nil {
			return withPos(b.At, within("a frame", err))
		}
	}
	for i, to := range []*window.Bound{&w.frame.Start, &w.frame.End} {
		if err := w.setOffset(to, offsets[i]); err != nil {
			return withPos(bounds[i].At, err)
		}
	}
	return nil
}

// offset binds an offset, if there is one. For RANGE it converts the sort key to a type that can measure it.
func (w *windowBinder) offset(e sql.Expr) (*expr.Expr, error) {
	s := w.p.constantScope("a frame")
	switch {
	case e == nil:
		return nil, nil
	case w.frame.Unit != window.Range:
		return s.bind(e)
	case len(w.over.order) != 1:
		return nil, errors.New("RANGE with an offset needs exactly one key to order by")
	}
	key := &w.over.order[0].value
	x, err := s.bind(e)
	if err != nil {
		return nil, err
	}
	if x.Type == interval {
		switch (*key).Type.Kind {
		case types.Date, types.Timestamp:
			*key, err = expr.Convert(*key, types.Of(types.Timestamp))
			return x, err
		case types.TimestampTZ:
			*key, err = expr.RangeKey(*key, x)
			return x, err
		case types.Time:
			return x, nil
		case types.Interval:
			return expr.Key(x)
		}
		return nil, errors.New("an INTERVAL measures only a DATE, a TIMESTAMP or an INTERVAL")
	}
	if !(*key).Type.IsNumeric() || !x.Type.IsNumeric() {
		return nil, errors.New("the offset of RANGE must be a number for a number, and an INTERVAL for a DATE, a TIMESTAMP or an INTERVAL")
	}
	like, err := commonType([]*expr.Expr{*key, x})
	if err == nil {
		*key, err = expr.Convert(*key, like.Type)
	}
	return x, err
}

func (w *windowBinder) setOffset(to *window.Bound, offset *expr.Expr) error {
	if offset == nil {
		return nil
	}
	t := bigint
	if w.frame.Unit == window.Range && offset.Type == interval {
		t = interval
	} else if w.frame.Unit == window.Range && w.over.order[0].value.Type.IsNumeric() {
		t = w.over.order[0].value.Type
	}
	v, err := evaluate(w.p.ctx, offset, t)
	if t == interval && !v.Null {
		span := calendar.Unpack(v.Int)
		if key := w.over.order[0].value.Type; key.Kind == types.Time && (span.Months != 0 || span.Days != 0) {
			return errors.New("the offset of RANGE for a TIME cannot have days or months")
		}
		to.Months, span.Months = span.Months, 0
		v = types.IntValue(span.Length())
	}
	to.Offset = v
	if err == nil && (v.Null || v.Int.Hi < 0 || !(v.Float >= 0) || to.Months < 0) {
		return errors.New("the offset of a frame cannot be negative or NULL")
	}
	return err
}

// keepFirstRanks lets a window that has just been emitted drop rows early, if some conditions on its
// results keep only the first of each partition.
func (l *pipeline) keepFirstRanks(n *windowNode, conjuncts []*expr.Expr) {
	first := int64(math.MaxInt64)
	for _, c := range n.calls {
		for _, e := range conjuncts {
			if isBound(e, c.id) && (e.Op == expr.Le || e.Op == expr.Lt || e.Op == expr.Eq) && e.Args[1].Type == bigint {
				first = min(first, max(1, e.Args[1].Value.Int.Lo))
			}
		}
	}
	if first == math.MaxInt64 || l.p.err != nil {
		return
	}
	last := len(l.query.Steps) - 1
	if step, ok := l.query.Steps[last].(Window); ok && all(step.Functions, window.IsRank) {
		step.First = first
		l.query.Steps[last] = step
	}
}
