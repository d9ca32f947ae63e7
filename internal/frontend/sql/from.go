package sql

import (
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

// from parses the list after FROM. A comma binds more loosely than JOIN.
func (p *parser) from() Source {
	count := 0
	s := p.joins(&count)
	for at := p.token.at; p.acceptComma(); at = p.token.at {
		s = &Join{At: at, Left: s, Right: p.joins(&count)}
	}
	return s
}

var joinKinds = map[string]JoinKind{
	"inner": InnerJoin, "left": LeftJoin, "right": RightJoin, "full": FullJoin, "semi": SemiJoin, "anti": AntiJoin,
}

func (p *parser) atJoin() bool {
	_, ok := joinKinds[p.token.key]
	return ok || p.at("join") || p.at("cross") || p.at("natural") || p.at("asof") || p.at("positional")
}

// joins parses relations with JOIN between them, and adds their number to count.
func (p *parser) joins(count *int) Source {
	s := p.relation(count)
	for p.atJoin() {
		s = p.join(s, count)
	}
	return s
}

func (p *parser) join(left Source, count *int) *Join {
	j := &Join{At: p.token.at, Left: left}
	j.Positional = p.accept("positional")
	cross := j.Positional || p.accept("cross")
	j.AsOf = !cross && p.accept("asof")
	j.Natural = !cross && !j.AsOf && p.accept("natural")
	if kind, ok := joinKinds[p.token.key]; ok && !cross {
		p.advance()
		j.Kind = kind
		if kind == LeftJoin || kind == RightJoin || kind == FullJoin {
			p.accept("outer")
		}
	}
	p.expect("join")
	if cross || j.Natural {
		j.Right = p.relation(count)
		return j
	}
	j.Right = p.joins(count)
	j.On, j.Using = p.joinCondition()
	return j
}

func (p *parser) joinCondition() (on Expr, using []Ident) {
	switch {
	case p.accept("on"):
		on = p.expr()
	case p.accept("using"):
		using = parenthesized(p, p.columnName)
	default:
		p.expected("ON or USING")
	}
	return on, using
}

// relation parses an operand of a join.
func (p *parser) relation(count *int) Source {
	s := p.plainRelation(count)
	for depth := 0; p.at("pivot") || p.at("unpivot"); depth++ {
		if depth >= MaxQueryDepth {
			p.failAt(p.token.at, "a relation is pivoted more than %d times", MaxQueryDepth)
		}
		t := &Table{Ident: Ident{At: p.token.at}}
		if p.advance().key == "pivot" {
			t.Pivot = p.standardPivot(s)
		} else {
			t.Unpivot = p.standardUnpivot(s)
		}
		p.tableAlias(t)
		s = t
	}
	return s
}

func (p *parser) plainRelation(count *int) Source {
	t := &Table{Alias: p.prefixAlias()}
	p.accept("lateral") // every relation can read those before it
	t.At = p.token.at
	switch {
	case p.atSubquery():
		t.Query = p.subquery(t.At, nil, "").Query
	case p.at("(") && t.Alias == "":
		return p.nestedJoins(count)
	case p.atPair("values", "("):
		t.Query = p.simpleQuery()
	case p.token.kind == tokenString:
		t.File, t.Name = true, p.advance().text
	default:
		p.qualifiedName(t)
		if p.at("(") {
			p.tableFunction(t)
		}
	}
	*count++
	if *count > MaxJoined {
		p.failAt(t.At, "a join has at most %d relations", MaxJoined)
	}
	p.tableAlias(t)
	if p.accept("tablesample") {
		t.Sample = p.sample()
	}
	return t
}

func (p *parser) tableAlias(t *Table) {
	if ahead := p.lexer; p.at("at") && ahead.next().key == "(" && ahead.next().kind == tokenWord && ahead.next().key == "=>" {
		p.refuse("reading a table AT an earlier version")
	}
	if t.Alias == "" {
		t.Alias = p.alias()
	}
	if t.Alias != "" {
		t.Columns = p.columnNames()
	}
}

// qualifiedName parses the name of a relation, and those of a schema and a database before it.
func (p *parser) qualifiedName(t *Table) {
	if p.atPair("glob", "(") {
		t.Name = p.advance().text
		return
	}
	t.Name = p.name("the name of a table").Name
	var schema []string
	for len(schema) < 2 && p.accept(".") {
		schema = append(schema, t.Name)
		t.Name = p.label("the name of a table").Name
	}
	if len(schema) == 2 && types.FoldName(schema[0]) == "scand" { // the one database
		schema = schema[1:]
	}
	t.Schema = strings.Join(schema, ".")
}

// tableFunction parses what follows the name of a table function.
func (p *parser) tableFunction(t *Table) {
	t.Call = &Call{Name: types.FoldName(t.Name)}
	if !p.acceptPair("(", ")") {
		t.Call.Args = parenthesized(p, p.tableArgument)
	}
	t.Call.node = p.above(t.At, t.Call.Args...)
	t.Ordinality = p.acceptPair("with", "ordinality")
}

// tableArgument is argument, where name = value names one too.
func (p *parser) tableArgument() Expr {
	if p.peek().key != "=" || p.token.kind != tokenWord && p.token.kind != tokenQuoted {
		return p.argument()
	}
	name := p.label("the name of an argument")
	p.advance()
	x := p.expr()
	return &Named{node: p.above(name.At, x), Name: name.Name, X: x}
}

// nestedJoins parses joins in parentheses. An alias makes one table of them.
func (p *parser) nestedJoins(count *int) Source {
	p.enter()
	defer p.leave()
	at := p.advance().at
	s := p.joins(count)
	p.expect(")")
	alias := p.alias()
	if alias == "" {
		return s
	}
	all := &Select{At: at, Items: everything(at), From: s}
	return &Table{Ident: Ident{At: at}, Query: all, Alias: alias, Columns: p.columnNames()}
}
