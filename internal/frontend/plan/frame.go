package plan

import (
	"errors"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/window"
)

var (
	defaultFrame = window.Frame{End: window.Bound{Kind: window.CurrentRow}}
	frameUnits   = map[string]window.Unit{"RANGE": window.Range, "ROWS": window.Rows, "GROUPS": window.Groups}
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

func (w *windowing) bindFrame(f *sql.Frame) error {
	if f == nil {
		w.frame = defaultFrame
		return nil
	}
	start, end := boundKind(f.Start), boundKind(f.End)
	if start > end || start == window.UnboundedFollowing || end == window.UnboundedPreceding {
		return mistakeAt(f.Start.At, "a frame cannot start after its end")
	}
	w.frame = window.Frame{Unit: frameUnits[f.Unit], Start: window.Bound{Kind: start}, End: window.Bound{Kind: end}}
	// Either offset can widen the sort key, so both are bound before either is converted.
	var offsets [2]*expr.Expr
	bounds := [2]sql.Bound{f.Start, f.End}
	for i, b := range bounds {
		var err error
		if offsets[i], err = w.offset(b.Offset); err != nil {
			return place(b.At, within("a frame", err))
		}
	}
	for i, to := range []*window.Bound{&w.frame.Start, &w.frame.End} {
		if err := w.setOffset(to, offsets[i]); err != nil {
			return place(bounds[i].At, err)
		}
	}
	return nil
}

// offset binds an offset, if there is one. For RANGE it converts the sort key to a type that can measure it.
func (w *windowing) offset(e sql.Expr) (*expr.Expr, error) {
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

func (w *windowing) setOffset(to *window.Bound, offset *expr.Expr) error {
	if offset == nil {
		return nil
	}
	t := bigint
	if w.frame.Unit == window.Range && offset.Type == interval {
		t = interval
	} else if w.frame.Unit == window.Range && w.over.order[0].value.Type.IsNumeric() {
		t = w.over.order[0].value.Type
	}
	v, err := evaluate(offset, t)
	if t == interval && !v.Null {
		span := calendar.Unpack(v.Int)
		to.Months, span.Months = span.Months, 0
		v = types.IntValue(span.Length())
	}
	to.Offset = v
	if err == nil && (v.Null || v.Int.Hi < 0 || !(v.Float >= 0) || to.Months < 0) {
		return errors.New("the offset of a frame cannot be negative or NULL")
	}
	return err
}
