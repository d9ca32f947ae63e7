package sql

import (
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

// Window is what follows OVER, with any named window written out.
type Window struct {
	Partition []Expr
	Order     []OrderItem
	Frame     *Frame
	base      Ident // the named window that it extends
}

// Frame has the Unit ROWS, RANGE or GROUPS.
type Frame struct {
	Unit       string
	Start, End Bound
	Exclude    string // CURRENT ROW, GROUP, TIES or nothing
}

// Bound is one end of a Frame. Side is PRECEDING, FOLLOWING or CURRENT ROW. With the
// first two, no Offset means UNBOUNDED.
type Bound struct {
	At     Pos
	Side   string
	Offset Expr
}

// windowScope has the windows of one SELECT. It can use a name before it defines it.
type windowScope struct {
	named map[string]*Window
	used  []*Window
}

func (p *parser) over() *Window {
	var w *Window
	if p.at("(") {
		w = p.window()
	} else {
		w = &Window{base: p.name("a window")}
	}
	p.windows.used = append(p.windows.used, w)
	return w
}

func (p *parser) atFrame() bool { return p.at("rows") || p.at("range") || p.at("groups") }

func (p *parser) window() *Window {
	w := &Window{}
	p.expect("(")
	if p.atName() && !p.at("partition") && !p.atFrame() {
		w.base = p.name("a window")
	}
	if p.acceptPair("partition", "by") {
		w.Partition = list(p, p.expr)
	}
	if p.acceptPair("order", "by") {
		w.Order = p.sortKeys()
	}
	if p.atFrame() {
		w.Frame = p.frame()
	}
	p.expect(")")
	return w
}

func (p *parser) frame() *Frame {
	f := &Frame{Unit: strings.ToUpper(p.advance().key)}
	between := p.accept("between")
	f.Start = p.bound()
	f.End = Bound{At: f.Start.At, Side: "CURRENT ROW"}
	if between {
		p.expect("and")
		f.End = p.bound()
	}
	if p.accept("exclude") {
		f.Exclude = p.exclusion()
	}
	return f
}

func (p *parser) exclusion() string {
	switch {
	case p.acceptPair("current", "row"):
		return "CURRENT ROW"
	case p.at("group") || p.at("ties"):
		return strings.ToUpper(p.advance().key)
	case !p.acceptPair("no", "others"):
		p.expected("CURRENT ROW, GROUP, TIES or NO OTHERS")
	}
	return ""
}

func (p *parser) bound() Bound {
	b := Bound{At: p.token.at, Side: "CURRENT ROW"}
	if p.acceptPair("current", "row") {
		return b
	}
	if !p.accept("unbounded") {
		b.Offset = p.exprAbove(levelAnd)
	}
	if !p.at("preceding") && !p.at("following") {
		p.expected("PRECEDING or FOLLOWING")
	}
	b.Side = strings.ToUpper(p.advance().key)
	return b
}

func (p *parser) windowClause() {
	if !p.accept("window") {
		return
	}
	p.windows.named = map[string]*Window{}
	for more := true; more; more = p.accept(",") {
		name := p.name("a name for the window")
		key := types.FoldName(name.Name)
		if p.windows.named[key] != nil {
			p.failAt(name.At, "there are two windows named %q", name.Name)
		}
		p.expect("as")
		used := len(p.windows.used)
		w := p.window()
		if len(p.windows.used) != used {
			p.failAt(name.At, "a window function cannot stand in a window")
		}
		p.extend(w)
		p.windows.named[key] = w
	}
}

// resolveWindows ends the scope of a SELECT's windows.
func (p *parser) resolveWindows() {
	for _, w := range p.windows.used {
		p.extend(w)
	}
	p.windows = windowScope{}
}

// extend gives w the clauses of the window that it names.
func (p *parser) extend(w *Window) {
	switch base := p.windows.named[types.FoldName(w.base.Name)]; {
	case w.base.Name == "":
	case base == nil:
		p.failAt(w.base.At, "there is no window %q", w.base.Name)
	case w.Partition == nil && w.Order == nil && w.Frame == nil:
		*w = *base
	case w.Partition != nil && base.Partition != nil, w.Order != nil && base.Order != nil, base.Frame != nil:
		p.failAt(w.base.At, "window %q can be extended only by clauses that it lacks, and not if it has a frame", w.base.Name)
	default:
		w.Partition, w.Order = append(w.Partition, base.Partition...), append(w.Order, base.Order...)
	}
}

func (b *nameBuilder) window(w *Window) {
	b.WriteString(" OVER (")
	space := ""
	if w.Partition != nil {
		b.list("PARTITION BY ", w.Partition, "")
		space = " "
	}
	if w.Order != nil {
		b.order(space, w.Order)
		space = " "
	}
	if f := w.Frame; f != nil && !f.isDefault() {
		b.bound(space+f.Unit+" BETWEEN ", f.Start)
		b.bound(" AND ", f.End)
		if f.Exclude != "" {
			b.WriteString(" EXCLUDE " + f.Exclude)
		}
	}
	b.WriteString(")")
}

func (f *Frame) isDefault() bool {
	return f.Unit == "RANGE" && f.Exclude == "" && f.Start.Offset == nil && f.Start.Side == "PRECEDING" && f.End.Side == "CURRENT ROW"
}

func (b *nameBuilder) order(space string, items []OrderItem) {
	before := space + "ORDER BY "
	for _, item := range items {
		b.fill(before+"@"+item.spelling, item.Expr)
		before = ", "
	}
}

func (b *nameBuilder) bound(before string, bound Bound) {
	switch {
	case bound.Offset != nil:
		b.fill(before+"@ "+bound.Side, bound.Offset)
	case bound.Side == "CURRENT ROW":
		b.WriteString(before + bound.Side)
	default:
		b.WriteString(before + "UNBOUNDED " + bound.Side)
	}
}
