package sql

import (
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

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
		w.Order = list(p, func() OrderItem { return p.direction(p.expr()) })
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
	f.End = (Bound{At: f.Start.At, Side: "CURRENT ROW"})
	if between {
		p.expect("and")
		f.End = p.bound()
	}
	if p.at("exclude") {
		p.refuse("EXCLUDE in a frame")
	}
	return f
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
