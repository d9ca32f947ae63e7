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
	Layout   *Layout
	Replicas int64
}

// AlterStorage is an ALTER TABLE that sets one of the StorageOptions.
type AlterStorage struct {
	source
	Table Ident
	StorageOptions
}

// storageOptions parses its clauses in either order.
func (p *parser) storageOptions() (d StorageOptions) {
	for {
		switch {
		case d.Layout == nil && (p.at("order") || p.at("cluster")):
			d.Layout = p.layout()
		case d.Replicas == 0 && p.atPair("with", "("):
			p.advance()
			d.Replicas = p.replicas()
		default:
			return d
		}
	}
}

// atAlterStorage is for what follows the table's name in ALTER TABLE.
func (p *parser) atAlterStorage() bool { return p.at("order") || p.at("cluster") || p.at("set") }

func (p *parser) alterStorage(table Ident) *AlterStorage {
	if p.accept("set") {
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
