package summary

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/aggregates"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

const (
	// bucketsPerLife is the fewest buckets that the life of a row spans. One of them is read from the table.
	bucketsPerLife = 24
	// maxMembers is the most that a category has if they are stored with the definition.
	maxMembers = 100
	// maxLabel is the characters in the name of a stored column.
	maxLabel = 40
)

// Grouping is a query that filters the rows of one table and groups them. Its expressions read the
// table's columns by their positions.
type Grouping struct {
	Conjuncts []*expr.Expr
	Keys      []*expr.Expr
	Calls     []Call
}

// Builder collects what a summary stores. Its expressions read the table's columns by their positions.
type Builder struct {
	conjuncts []*expr.Expr
	keys      []*expr.Expr
	states    []Call
	numbers   expr.Numbering
}

// NewBuilder starts with what a grouping needs. It has no holistic call.
func NewBuilder(g Grouping) *Builder {
	b := &Builder{states: []Call{{Aggregate: fragment.Aggregate{Function: fragment.CountRows}}}}
	for _, conjunct := range g.Conjuncts {
		b.conjuncts = append(b.conjuncts, canonical(conjunct))
	}
	for _, key := range g.Keys {
		b.addKey(storedKey(canonical(key)))
	}
	for _, c := range g.Calls {
		switch {
		case c.Of == nil:
		case c.KeepsValues(): // each distinct value has a row
			b.addKey(canonical(c.Of))
		case c.Function == fragment.Sum: // with the count, it gives an average too
			b.addState(c.Aggregate, c.Of)
			b.addState(fragment.Aggregate{Function: fragment.Count}, c.Of)
		default:
			b.addState(c.Aggregate, c.Of)
		}
	}
	return b
}

// storedKey returns what to store for a key: the time bucket that it is but for casts, what it looks
// up in a large category, or else the key itself.
func storedKey(key *expr.Expr) *expr.Expr {
	if key.Op == "lookup" && len(key.Args) > 1+2*maxMembers {
		return key.Args[0]
	}
	for e := key; ; e = e.Args[0] {
		if isLocalMinute(e) {
			return operation("start_of_minute", timestamp, e.Args[0])
		}
		if e.Op != expr.Column && gridOf(e) != nil {
			return e
		}
		if e.Op != expr.Cast {
			return key
		}
	}
}

func (b *Builder) isSame(x, y *expr.Expr) bool { return b.numbers.Of(x) == b.numbers.Of(y) }

func (b *Builder) addKey(key *expr.Expr) {
	key = zoneless(key)
	if len(key.Columns()) > 0 && !slices.ContainsFunc(b.keys, func(other *expr.Expr) bool { return b.isSame(key, other) }) {
		b.keys = append(b.keys, key)
	}
}

func (b *Builder) addState(a fragment.Aggregate, of *expr.Expr) {
	c := Call{Aggregate: aggregates.StateOf(a), Of: zoneless(canonical(of))}
	if !slices.ContainsFunc(b.states[1:], func(other Call) bool { return other.Aggregate == c.Aggregate && b.isSame(other.Of, c.Of) }) {
		b.states = append(b.states, c)
	}
}

// KeepGreatest stores the greatest value of a column. A row of the summary has expired once that has.
func (b *Builder) KeepGreatest(column *expr.Expr) {
	b.addState(fragment.Aggregate{Function: fragment.Max}, column)
}

// KeepBuckets divides the groups by a column whose rows live for some microseconds, unless a key does that finely enough.
func (b *Builder) KeepBuckets(column *expr.Expr, life int64) {
	column = zoneless(canonical(column))
	key := bucketFor(column, life)
	width := gridOf(key).length()
	isFine := func(key *expr.Expr) bool {
		g := gridOf(key)
		return g != nil && g.length() <= width && b.isSame(g.clock, column)
	}
	if !slices.ContainsFunc(b.keys, isFine) {
		b.addKey(key)
	}
}

// Finish returns the definition, and the positions in the table of the columns that it reads.
func (b *Builder) Finish(table []types.Column) (*Definition, []int) {
	// Time comes first in the order of the rows, since most queries bound it.
	slices.SortStableFunc(b.keys, func(x, y *expr.Expr) int { return cmp.Compare(rankOf(x), rankOf(y)) })
	d := &Definition{Format: Format, Filter: conjunction(expr.And, b.conjuncts), Outputs: slices.Clone(b.keys)}
	d.Keys = len(b.keys)
	var names []string
	for _, c := range table {
		names = append(names, c.Name)
	}
	for _, key := range b.keys {
		d.addColumn(key.Format(names), key.Type)
	}
	for _, c := range b.states {
		label := "count(*)"
		if c.Of != nil {
			label = fmt.Sprintf("%s(%s)", c.Function, c.Of.Format(names))
			c.Input = slices.IndexFunc(d.Outputs, func(e *expr.Expr) bool { return b.isSame(e, c.Of) })
			if c.Input < 0 {
				c.Input = len(d.Outputs)
				d.Outputs = append(d.Outputs, c.Of)
			}
		}
		d.Aggregates = append(d.Aggregates, c.Aggregate)
		d.addColumn(label, c.Partial().Type())
	}
	read := (&expr.Expr{Args: slices.Concat(d.Outputs, b.conjuncts)}).Columns()
	return d.renumbered(func(position int) int { return slices.Index(read, position) }), read
}

func rankOf(key *expr.Expr) int {
	if gridOf(key) != nil {
		return 0
	}
	return 1
}

func (d *Definition) addColumn(label string, t types.Type) {
	name := fmt.Sprintf("%.*s", maxLabel, strings.ToValidUTF8(label, "?"))
	if types.FindColumn(d.Columns, name) >= 0 {
		name = fmt.Sprintf("%s #%d", name, len(d.Columns)+1)
	}
	d.Columns = append(d.Columns, types.Column{Name: name, Type: t})
}

// renumbered returns a copy of d that reads position(c) wherever d reads c.
func (d *Definition) renumbered(position func(int) int) *Definition {
	c := *d
	if d.Filter != nil {
		c.Filter = d.Filter.Renumber(position)
	}
	c.Outputs = nil
	for _, e := range d.Outputs {
		c.Outputs = append(c.Outputs, e.Renumber(position))
	}
	return &c
}

// bucketFor returns the longest unit of a column of times that a life spans often enough.
func bucketFor(column *expr.Expr, life int64) *expr.Expr {
	moment := cast(column, timestamp)
	switch longest := life / bucketsPerLife; {
	case column.Type == date:
		return column
	case longest >= day:
		return cast(moment, date)
	case longest >= hour:
		return operation("start_of_hour", timestamp, moment)
	case longest >= minute:
		return operation("start_of_minute", timestamp, moment)
	}
	return operation("start_of_second", timestamp, moment)
}
