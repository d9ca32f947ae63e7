package expr

import (
	"errors"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
)

// This file has the functions that take values of any type.

// raise takes a message, and a NULL of the type that its place asks for.
const raise Op = "error"

func init() {
	anything := typing{least: 1, most: 1}
	hashes := typing{least: 1, most: unlimited, result: func([]*Expr) (types.Type, bool) { return types.Of(types.UBigInt), true }}
	addFunctions("Utilities", map[Op]*operator{
		"typeof": {typing: anything, rewrite: namesType(func(name string) string { return name }),
			usage: "typeof(x)", doc: "The name of the type of x, which is not computed. It is HUGEINT for a sum of integers"},
		"pg_typeof": {typing: anything, rewrite: namesType(strings.ToLower), usage: "pg_typeof(x)", doc: "As `typeof`, in lower case"},
		"try": {typing: typing{least: 1, most: 1, result: unifies.result}, mode: lazy, prepare: prepareTry,
			usage: "try(x)", doc: "x, or NULL in the rows where computing x is an error"},
		raise: {typing: typing{least: 1, most: 2, result: raiseType}, mode: nullAware, rewrite: rewriteRaise, prepare: prepareRaise,
			usage: "error(message)", doc: "Fails the statement, if a row needs its value. In CASE, `if` and `coalesce` it takes the type of the other results"},
		"hash": {typing: hashes, mode: nullAware, prepare: prepareHash,
			usage: "hash(x, …)", doc: "A UBIGINT, also for NULL. It is the same on every node and in every release, and for equal integers of any type"},
	})
	overloads = append(overloads, typesRaises)
}

func namesType(spell func(string) string) rewriter {
	return func(_ Op, args []*Expr) (*Expr, error) {
		name := args[0].Type.String()
		switch {
		case args[0].origin == whole:
			name = huge.String()
		case args[0].origin == untyped && args[0].IsNull():
			name = `"NULL"`
		}
		return NewConst(varchar, types.TextValue(spell(name))), nil
	}
}

// prepareTry has only to leave the errors behind, since a row that failed is NULL.
func prepareTry(n *node) { n.run = func() { n.value = n.args[0].eval() } }

func raiseType(args []*Expr) (types.Type, bool) {
	return args[len(args)-1].Type, len(args) == 2 && args[0].Type == varchar
}

func rewriteRaise(op Op, args []*Expr) (*Expr, error) {
	if err := CheckArity(string(op), len(args), 1, 1); err != nil {
		return nil, err
	}
	if err := takes(integer, varchar).convert(args); err != nil {
		return nil, err
	}
	return apply(op, args[0], Null())
}

// typesRaises lets a call of error stand among results of any type, as a NULL would.
func typesRaises(op Op, args []*Expr) rewriter {
	if op != Case && op != "coalesce" || !slices.ContainsFunc(args, func(e *Expr) bool { return e.Op == raise }) {
		return nil
	}
	return func(op Op, args []*Expr) (_ *Expr, err error) {
		typed := slices.Clone(args)
		for i, arg := range args {
			if arg.Op == raise {
				typed[i] = Null()
			}
		}
		if err := operators[op].convert(typed); err != nil {
			return nil, err
		}
		for i, arg := range args {
			if arg.Op != raise {
				continue
			}
			if typed[i], err = apply(raise, arg.Args[0], typed[i]); err != nil {
				return nil, err
			}
		}
		return operators[op].rewrite(op, typed)
	}
}

// errRaised stands for the message, which is read only if the row's error reaches a result.
var errRaised = errors.New("error was called")

func prepareRaise(n *node) {
	n.run = func() {
		clear(n.out.Ints)
		clear(n.out.Spans)
		n.inheritNulls(n.arg(0))
		for row := range n.rows() {
			if !n.arg(0).IsNull(row) {
				n.fail(row, errRaised)
			}
		}
	}
}

// prepareHash takes XXH64 of the arguments as the fields of a STRUCT, whose bytes are a stored format.
func prepareHash(n *node) {
	n.run = func() {
		var element []byte
		digest := xxhash.New()
		clear(n.out.Ints)
		for row := range n.out.Ints {
			digest.Reset()
			for _, arg := range n.args {
				element = nested.Append(element[:0], arg.value, row)
				_, _ = digest.Write(element)
			}
			n.out.SetInt128(row, int128.Int{Lo: int64(digest.Sum64())})
		}
	}
}
