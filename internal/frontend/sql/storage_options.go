package sql

import (
	"strconv"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

// Layout is ORDER BY or CLUSTER BY in a table's definition. Its keys are Names.
type Layout struct {
	At     Pos
	Kind   types.LayoutKind
	Keys   []OrderItem
	Method string
}

// StorageOptions is how a table is to be stored. What the text leaves out is zero.
type StorageOptions struct {
	Layout      *Layout
	Replicas    int64
	PartitionBy *PartitionBy
	TTL         *TTL
}

// PartitionBy is PARTITION BY in a table's definition.
type PartitionBy struct {
	Key Expr
	// Text is that of Key, cut wherever it names a column.
	Text []string
}

// TTL is a column, and how long after its value a row expires. Interval is nil if that is at once.
type TTL struct {
	Column   Ident
	Interval Expr
}

// AlterStorage is an ALTER TABLE that sets one of the StorageOptions.
type AlterStorage struct {
	source
	Table Ident
	StorageOptions
	RemovesTTL bool
}

// storageOptions parses its clauses in any order.
func (p *parser) storageOptions() (d StorageOptions) {
	for {
		switch {
		case d.Layout == nil && (p.at("order") || p.at("cluster")):
			d.Layout = p.layout()
		case d.PartitionBy == nil && p.acceptPair("partition", "by"):
			d.PartitionBy = p.partitionBy()
		case d.TTL == nil && p.accept("ttl"):
			d.TTL = p.ttl()
		case d.Replicas == 0 && p.atPair("with", "("):
			p.advance()
			d.Replicas = p.replicas()
		default:
			return d
		}
	}
}

// atAlterStorage is for what follows the table's name in ALTER TABLE.
func (p *parser) atAlterStorage() bool {
	return p.at("order") || p.at("cluster") || p.at("set") || p.atPair("remove", "ttl")
}

func (p *parser) alterStorage(table Ident) *AlterStorage {
	switch {
	case p.acceptPair("remove", "ttl"):
		return &AlterStorage{Table: table, RemovesTTL: true}
	case p.acceptPair("set", "ttl"):
		if p.peek().key != "+" && p.accept("none") {
			return &AlterStorage{Table: table, RemovesTTL: true}
		}
		return &AlterStorage{Table: table, StorageOptions: StorageOptions{TTL: p.ttl()}}
	case p.accept("set"):
		return &AlterStorage{Table: table, StorageOptions: StorageOptions{Replicas: p.replicas()}}
	}
	return &AlterStorage{Table: table, StorageOptions: StorageOptions{Layout: p.layout()}}
}

func (p *parser) layout() *Layout {
	l := &Layout{At: p.token.at, Kind: types.Sorted}
	if p.advance().key == "cluster" {
		l.Kind = types.Clustered
	}
	p.expect("by")
	key := func() OrderItem {
		name := p.columnName()
		return p.direction(NewName(name.At, name.Name))
	}
	switch {
	case l.Kind == types.Sorted && p.accept("auto"):
		l.Kind = types.Auto
	case l.Kind == types.Sorted && p.accept("none"):
		l.Kind = types.Loaded
	case p.at("("):
		l.Keys = parenthesized(p, key)
	default:
		l.Keys = list(p, key)
	}
	if p.accept("using") {
		l.Method = types.FoldName(p.label("the name of a method").Name)
	}
	return l
}

func (p *parser) partitionBy() *PartitionBy {
	enclosed := p.accept("(")
	start := p.token.at
	by := &PartitionBy{Key: p.expr()}
	by.Text = p.textAroundNames(start, by.Key)
	if p.at(",") {
		p.refuse("PARTITION BY with several expressions")
	}
	if enclosed {
		p.expect(")")
	}
	return by
}

// textAroundNames cuts the text of the expression that was read last.
func (p *parser) textAroundNames(start Pos, e Expr) (pieces []string) {
	names := map[Pos]bool{}
	Walk(e, func(e Expr) {
		if name, ok := e.(*Name); ok && name.Lambda == nil {
			names[name.Pos()] = true
		}
	})
	l := lexer{script: p.lexer.script[:max(start, p.previousEnd)], offset: int(start)}
	for t := l.next(); t.kind != tokenEnd && t.kind != tokenInvalid; t = l.next() {
		switch {
		case t.kind == tokenParameter:
			p.failAt(t.at, "PARTITION BY cannot have a parameter")
		case names[t.at]:
			pieces = append(pieces, l.script[start:t.at])
			start = t.end
		}
	}
	return append(pieces, l.script[start:])
}

func (p *parser) ttl() *TTL {
	enclosed := p.accept("(")
	ttl := &TTL{Column: p.columnName()}
	switch {
	case p.accept("+"):
		ttl.Interval = p.expr()
	case p.at("(") || p.at("::") || p.at("-"):
		p.failAt(ttl.Column.At, "a TTL is a column plus an interval, such as ts + INTERVAL 30 DAY")
	}
	if enclosed {
		p.expect(")")
	}
	return ttl
}

// replicas parses the options of a table, of which there is one.
func (p *parser) replicas() int64 {
	p.expect("(")
	if option := p.label("an option, such as replicas"); !strings.EqualFold(option.Name, "replicas") {
		p.failAt(option.At, "a table has no option %q; there is only replicas", option.Name)
	}
	p.expect("=")
	n := p.replicaCount()
	p.expect(")")
	return n
}

func (p *parser) replicaCount() int64 {
	n, err := strconv.ParseInt(p.token.text, 10, 64)
	if err != nil || n < 1 || n > types.MaxReplicas {
		p.failAt(p.token.at, "replicas must be a number from 1 to %d", types.MaxReplicas)
	}
	p.advance()
	return n
}
