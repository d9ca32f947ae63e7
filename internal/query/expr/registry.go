package expr

import (
	"maps"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// This file has the tables that the file of each type or family of functions adds to. They
// do so in init, because the rules in the tables refer back to them.

// operator defines an operator or a function.
type operator struct {
	typing
	mode mode
	// rewrite, if set, makes the expression for converted arguments in place of apply.
	rewrite rewriter
	// prepare sets a node's run or test. It is nil if rewrite always gives other operators.
	prepare func(n *node)
	// usage and doc describe a function in the manual, as in "left(text, n)" and "The first n characters".
	usage, doc string
	group      string // the manual's heading for a function
}

func (o *operator) documented(usage, doc string) *operator {
	o.usage, o.doc = usage, doc
	return o
}

type rewriter func(op Op, args []*Expr) (*Expr, error)

// overload returns the rule for an operator that means something else for these arguments
// than its own typing says, or nil. No two overloads claim the same call.
type overload func(op Op, args []*Expr) rewriter

// castRule returns how to cast between two different types, or nil if it has nothing to say of them.
// It comes before the casts from and to text, which every type has.
type castRule func(from, to types.Type) conversion

// conversion prepares a cast's node, and returns what fills its out from the argument's value.
type conversion func(n *node) func(v *vector.Vector)

// commonRule returns the type to which two different types are converted without a CAST, so
// that they can be compared or stand in one column. It is asked with the two in either order.
type commonRule func(a, b types.Type) (types.Type, bool)

var (
	operators   = map[Op]*operator{} // all that there are
	functions   = map[Op]*operator{} // those that SQL calls by name
	synonyms    = map[string]Op{}    // other names of functions
	overloads   []overload
	castRules   []castRule
	commonRules []commonRule
	// checks has, for a kind that is held as Bytes, whether some bytes are a value of it.
	checks = map[types.Kind]func(t types.Type, value string) bool{}
)

func addOperators(table map[Op]*operator) {
	for op, o := range table {
		if operators[op] != nil {
			panic("two operators are named " + op)
		}
		operators[op] = o
	}
}

func addFunctions(group string, table map[Op]*operator) {
	addOperators(table)
	for op, o := range table {
		o.group, functions[op] = group, o
	}
}

func addSynonyms(names map[string]Op) { maps.Copy(synonyms, names) }

// Function finds the function that SQL calls by a name in lower case.
func Function(name string) (Op, bool) {
	if op, ok := synonyms[name]; ok {
		return op, true
	}
	return Op(name), functions[Op(name)] != nil
}

// FunctionNames lists the names that Function finds, in order.
func FunctionNames() []string {
	names := slices.Collect(maps.Keys(synonyms))
	for op := range functions {
		names = append(names, string(op))
	}
	slices.Sort(names)
	return names
}

// Doc describes a function for the manual.
type Doc struct {
	Group    string // the heading that it stands under
	Name     string
	Synonyms []string
	Usage    string // such as "left(s, n)"; "; " separates several
	Text     string // one line of Markdown
}

// Docs describes the functions that Function finds, in the order of their names.
func Docs() (docs []Doc) {
	others := map[Op][]string{}
	for _, name := range slices.Sorted(maps.Keys(synonyms)) {
		others[synonyms[name]] = append(others[synonyms[name]], name)
	}
	for _, op := range slices.Sorted(maps.Keys(functions)) {
		o := functions[op]
		docs = append(docs, Doc{Group: o.group, Name: string(op), Synonyms: others[op], Usage: o.usage, Text: o.doc})
	}
	return docs
}
