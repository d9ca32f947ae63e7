package pgcatalog

import (
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// The calls that only the body of a macro can make. The planner binds them.
const (
	// Lookup is lookup('schema.relation', 'key', 'value', x): the value in the row whose key is x, or NULL.
	Lookup = "lookup"
	// Strftime is strftime_format(template), which is TranslateTemplate of a constant.
	Strftime = "strftime_format"
)

// Macro is a function that stands for an expression of its parameters.
type Macro struct {
	Parameters []string
	// Body is parsed when it is first needed.
	Body func() (sql.Expr, error)
}

// Macros has them by name. Those of one name differ in the number of their parameters.
type Macros map[string][]Macro

// definition is a macro as it is written. signatures is one or more of name(a, b), with "; " between them.
type definition struct{ signatures, body, doc string }

func define(definitions ...[]definition) Macros {
	macros := Macros{}
	for _, d := range slices.Concat(definitions...) {
		body := sync.OnceValues(func() (sql.Expr, error) { return parseBody(d.body) })
		for signature := range strings.SplitSeq(d.signatures, "; ") {
			words := strings.FieldsFunc(signature, func(r rune) bool { return strings.ContainsRune("(), ", r) })
			macros[words[0]] = append(macros[words[0]], Macro{Parameters: words[1:], Body: body})
		}
	}
	return macros
}

func parseBody(body string) (sql.Expr, error) {
	parsed, err := sql.NewScript("SELECT " + body).Next()
	if err != nil {
		return nil, err
	}
	return parsed.(*sql.Select).Items[0].Expr, nil
}

// Find returns the macro of a name that takes so many arguments.
func (macros Macros) Find(name string, arguments int) (Macro, bool) {
	for _, m := range macros[name] {
		if len(m.Parameters) == arguments {
			return m, true
		}
	}
	return Macro{}, false
}

// Docs describes the functions for the manual.
func Docs() (docs []expr.Doc) {
	for _, d := range slices.Concat(sessionFunctions, objectFunctions, catalogFunctions, privilegeFunctions, generalFunctions) {
		if d.doc != "" {
			names := slices.Sorted(maps.Keys(define([]definition{d})))
			docs = append(docs, expr.Doc{Group: "For PostgreSQL's tools", Name: names[0], Synonyms: names[1:], Usage: d.signatures, Text: d.doc})
		}
	}
	return docs
}

// FunctionNames lists the functions that Docs describes.
func FunctionNames() (names []string) {
	for _, d := range Docs() {
		names = append(append(names, d.Name), d.Synonyms...)
	}
	slices.Sort(names)
	return slices.Compact(names)
}
