package plan

import (
	"slices"
	"strconv"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// relation is what FROM, or a part of it, provides.
type relation struct {
	node       node
	fields     []field
	qualifiers []string // the names that may stand before a column
	table      string   // its name, if it is one named relation
	positions  map[string][]int
	// pinned has the names that * stands for, which need not be unique.
	pinned map[*sql.Name]*field
}

// field is a column as the text sees it.
type field struct {
	qualifier, name string
	alias           string // another name that it answers to
	value           *expr.Expr
	// hidden is set where USING has merged the column, which is then seen only with its qualifier.
	hidden bool
}

func newRelation(n node, fields []field, qualifiers ...string) *relation {
	r := &relation{node: n, fields: fields, qualifiers: qualifiers, positions: map[string][]int{}, pinned: map[*sql.Name]*field{}}
	for i, f := range fields {
		name := types.FoldName(f.name)
		r.positions[name] = append(r.positions[name], i)
		if alias := types.FoldName(f.alias); alias != "" && alias != name {
			r.positions[alias] = append(r.positions[alias], i)
		}
	}
	return r
}

func sameName(a, b string) bool { return types.FoldName(a) == types.FoldName(b) }

// answersTo reports whether a qualifier, which may be empty, reaches f.
func (f *field) answersTo(qualifier string) bool {
	return qualifier == "" && !f.hidden || qualifier != "" && sameName(qualifier, f.qualifier)
}

// matches lists the positions of the fields that a name may mean.
func (r *relation) matches(qualifier, name string) []int {
	found, _ := partition(r.positions[types.FoldName(name)], func(i int) bool { return r.fields[i].answersTo(qualifier) })
	return found
}

// has reports whether a name means any field.
func (r *relation) has(name *sql.Name) bool {
	return len(r.matches(name.Table, name.Column)) != 0 || r.pinned[name] != nil
}

// find returns the field that a name means, of which there is at least one.
func (r *relation) find(name *sql.Name) (*field, error) {
	if f := r.pinned[name]; f != nil {
		return f, nil
	}
	found := r.matches(name.Table, name.Column)
	if len(found) > 1 {
		return nil, errorAt(name.Pos(), "column %q is ambiguous: %q and %q both have it",
			name.Column, r.fields[found[0]].qualifier, r.fields[found[1]].qualifier)
	}
	return &r.fields[found[0]], nil
}

func (r *relation) value(name *sql.Name) (*expr.Expr, error) {
	f, err := r.find(name)
	if err != nil {
		return nil, err
	}
	return f.value, nil
}

// star returns the result columns that * stands for.
func (r *relation) star(at sql.Pos, qualifier string) (list []sql.SelectItem) {
	for i := range r.fields {
		if f := &r.fields[i]; f.answersTo(qualifier) {
			name := sql.NewName(at, f.name)
			r.pinned[name], list = f, append(list, sql.SelectItem{Expr: name})
		}
	}
	return list
}

// isNamed reports whether a name is that of one of r's tables.
func (r *relation) isNamed(name *sql.Name) bool {
	return name.Table == "" && r.checkQualifier(name.Pos(), name.Column) == nil
}

// row returns the struct that the name of a table stands for.
func (r *relation) row(qualifier string) (*expr.Expr, error) {
	var names []string
	var values []*expr.Expr
	for _, f := range r.fields {
		if f.answersTo(qualifier) {
			names, values = append(names, f.name), append(values, f.value)
		}
	}
	return expr.Struct(names, values)
}

// pin returns a name for a value that is no field.
func (r *relation) pin(at sql.Pos, name string, value *expr.Expr) *sql.Name {
	pinned := sql.NewName(at, name)
	r.pinned[pinned] = &field{name: name, value: value}
	return pinned
}

// result returns all the fields.
func (r *relation) result() result {
	all := result{node: r.node}
	for _, f := range r.fields {
		all.values, all.names = append(all.values, f.value), append(all.names, f.name)
	}
	return all
}

func (r *relation) checkQualifier(at sql.Pos, qualifier string) error {
	switch {
	case qualifier == "" || slices.ContainsFunc(r.qualifiers, func(q string) bool { return sameName(q, qualifier) }):
		return nil
	case len(r.qualifiers) == 0:
		return errorAt(at, "there is no table %q here", qualifier)
	case len(r.qualifiers) == 1:
		return errorAt(at, "there is no table %q here; the one in FROM is called %q", qualifier, r.qualifiers[0])
	}
	return errorAt(at, "there is no table %q here; those in FROM are called %s", qualifier, strings.Join(mapped(r.qualifiers, strconv.Quote), ", "))
}

func (r *relation) unknownColumn(at sql.Pos, qualifier, name string) error {
	var names []string
	for _, f := range r.fields {
		if f.answersTo(qualifier) && len(names) < sql.MaxSelectItems && !slices.Contains(names, f.name) {
			names = append(names, f.name)
		}
	}
	switch {
	case len(r.fields) == 0:
		return errorAt(at, "there is no column %q here; text is written in single quotes", name)
	case r.table != "":
		qualifier = r.table
	case qualifier == "":
		return errorAt(at, "there is no column %q here%s", name, suggest(name, names))
	}
	return errorAt(at, "table %q has no column %q%s", qualifier, name, suggest(name, names))
}

const maxSuggestions = 3

// suggest returns the end of a message that lists the candidates close to a name, if any.
func suggest(name string, candidates []string) string {
	name = types.FoldName(name)
	distances := map[string]int{}
	var near []string
	for _, c := range candidates {
		folded := types.FoldName(c)
		distances[c] = editDistance([]rune(name), []rune(folded))
		if distances[c] <= (len(name)+1)/3 || len(name) >= 3 && strings.Contains(folded, name) {
			near = append(near, c)
		}
	}
	if len(near) == 0 {
		return ""
	}
	slices.SortStableFunc(near, func(a, b string) int { return distances[a] - distances[b] })
	near = near[:min(len(near), maxSuggestions)]
	return "; did you mean " + strings.Join(mapped(near, strconv.Quote), " or ") + "?"
}

// editDistance counts insertions, deletions, replacements and swaps of neighbours.
func editDistance(a, b []rune) int {
	older, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, previous, row = previous, row, older
		row[0] = i + 1
		for j := range b {
			row[j+1] = min(previous[j], previous[j+1], row[j]) + 1
			if a[i] == b[j] {
				row[j+1] = previous[j]
			} else if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
