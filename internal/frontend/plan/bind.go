package plan

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/pgcatalog"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// binder turns syntax into typed expressions over one kind of row: a table's, or a
// group's. Each node of the syntax is bound once, however often aliases lead to it.
type binder struct {
	// resolve binds what has a meaning of its own in these rows, such as a name. It
	// returns nil for an expression that is to be built from its operands.
	resolve func(e sql.Expr) (*expr.Expr, error)
	done    map[sql.Expr]bound
	depth   int
	text    int // bytes of constants handed out, which folding and numbering will read

	parameters map[*sql.Lambda][]*expr.Expr // of the lambdas whose bodies are being bound
	fields     map[*sql.Name]bool           // the names, such as s.a, that turned out to be fields of a column
}

// maxBoundText is generous, since an expression is bound a few times over.
const maxBoundText = 4 * expr.MaxConstantBytes

type bound struct {
	expr *expr.Expr
	err  error
}

func (b *binder) bind(e sql.Expr) (*expr.Expr, error) {
	x, err := b.bindOnce(e)
	if err != nil || x.Op != expr.Const {
		return x, err
	}
	b.text += len(x.Value.Text)
	if b.text > maxBoundText {
		return nil, errorAt(e.Pos(), "the expressions are too large: they repeat too much constant text")
	}
	return x, nil
}

func (b *binder) bindOnce(e sql.Expr) (*expr.Expr, error) {
	if l, ok := e.(*sql.Literal); ok {
		// Literals are not remembered: they are cheap, and a list can have very many.
		if x, err := b.resolve(e); x != nil || err != nil {
			return x, err
		}
		return bindLiteral(l)
	}
	name, _ := e.(*sql.Name)
	if name != nil && name.Lambda != nil {
		return b.parameter(name)
	}
	if known, ok := b.done[e]; ok {
		return known.expr, known.err
	}
	if b.depth > sql.MaxDepth {
		return nil, errorAt(e.Pos(), "with its aliases written out, the expression is nested more than %d levels deep", sql.MaxDepth)
	}
	b.depth++
	x, err := b.resolve(e)
	if x == nil && err == nil {
		x, err = b.build(e)
	}
	if err != nil && name != nil && name.Table != "" {
		x, err = b.fieldOfColumn(name, err)
	}
	b.depth--
	if b.done == nil {
		b.done = map[sql.Expr]bound{}
	}
	b.done[e] = bound{expr: x, err: withPos(e.Pos(), err)}
	return x, b.done[e].err
}

func (b *binder) bindAll(list ...sql.Expr) ([]*expr.Expr, error) {
	bound := make([]*expr.Expr, len(list))
	for i, e := range list {
		var err error
		if bound[i], err = b.bind(e); err != nil {
			return nil, err
		}
	}
	return bound, nil
}

// condition binds a WHERE or a HAVING. It returns nil for one that is absent or always true.
func (b *binder) condition(e sql.Expr) (*expr.Expr, error) {
	if e == nil {
		return nil, nil
	}
	x, err := b.bind(e)
	if err != nil {
		return nil, err
	}
	if x, err = expr.Convert(x, types.Of(types.Boolean)); err != nil {
		return nil, withPos(e.Pos(), err)
	}
	if x.Op == expr.Const && *x.Value == types.IntValue(1) {
		return nil, nil
	}
	return x, nil
}

func (b *binder) call(op expr.Op, operands ...sql.Expr) (*expr.Expr, error) {
	args, err := b.bindAll(operands...)
	if err != nil {
		return nil, err
	}
	return expr.Call(op, args...)
}

func not(x *expr.Expr, err error) (*expr.Expr, error) {
	if err != nil {
		return nil, err
	}
	return expr.Call(expr.Not, x)
}

// operators gives the operators that the syntax does not spell as package expr does.
var operators = map[string]expr.Op{
	"NOT": expr.Not, "AND": expr.And, "OR": expr.Or, "!=": expr.Ne, "~": expr.Complement, "~~~": expr.Glob, "@": "abs",
	"IS NULL": expr.IsNull, "IS NOT NULL": expr.IsNotNull, "IS DISTINCT FROM": expr.IsDistinct,
}

func (b *binder) build(e sql.Expr) (*expr.Expr, error) {
	switch e := e.(type) {
	case *sql.Unary:
		return b.unary(e)
	case *sql.Binary:
		return b.binary(e)
	case *sql.Logic:
		return b.call(operators[e.Op], e.Terms...)
	case *sql.Between:
		args, err := b.bindAll(e.X, e.Lo, e.Hi)
		if err != nil {
			return nil, err
		}
		return between(args[0], args[1], args[2])
	case *sql.In:
		return b.call(expr.In, append([]sql.Expr{e.X}, e.List...)...)
	case *sql.Like:
		return b.like(e)
	case *sql.Case:
		return b.choice(e)
	case *sql.Cast:
		return b.cast(e)
	case *sql.Call:
		return b.function(e)
	case *sql.Named:
		return nil, fmt.Errorf("this function has no argument named %q", e.Name)
	case *sql.Interval:
		return b.interval(e)
	case *sql.Spelled:
		return b.bind(e.X)
	case *sql.Field:
		return b.field(e)
	case *sql.Slice:
		return b.slice(e)
	case *sql.Any:
		return b.quantified(e)
	case *sql.Lambda:
		return nil, errors.New("a lambda can only be the second argument of list_transform, list_filter or list_reduce")
	}
	return nil, fmt.Errorf("%T cannot be bound", e)
}

func between(x, lo, hi *expr.Expr) (*expr.Expr, error) {
	if !x.Type.IsNested() && !lo.Type.IsNested() && !hi.Type.IsNested() {
		return expr.Between(x, lo, hi)
	}
	from, err := expr.Call(expr.Ge, x, lo)
	if err != nil {
		return nil, err
	}
	to, err := expr.Call(expr.Le, x, hi)
	if err != nil {
		return nil, err
	}
	return expr.Call(expr.And, from, to)
}

func (b *binder) unary(e *sql.Unary) (*expr.Expr, error) {
	switch e.Op {
	case "-":
		return b.call(expr.Negate, e.X)
	case "+":
		x, err := b.bind(e.X)
		if err == nil && !x.Type.IsNumeric() {
			return nil, fmt.Errorf("+ does not apply to (%s); a CAST may help", x.Type)
		}
		return x, err
	}
	return b.call(operators[e.Op], e.X)
}

func (b *binder) binary(e *sql.Binary) (*expr.Expr, error) {
	if e.Op == "IS NOT DISTINCT FROM" {
		return not(b.call(expr.IsDistinct, e.Left, e.Right))
	}
	args, err := b.bindAll(e.Left, e.Right)
	for i := 0; i < len(args) && err == nil; i++ {
		args[i], err = asArray(args[i], args[1-i].Type)
	}
	if err != nil {
		return nil, err
	}
	return expr.Call(operatorOf(e.Op), args...)
}

func operatorOf(spelling string) expr.Op {
	if spelling == "^" || spelling == "**" {
		op, _ := expr.Function("pow")
		return op
	}
	return cmp.Or(operators[spelling], expr.Op(spelling))
}

func (b *binder) like(e *sql.Like) (*expr.Expr, error) {
	op := expr.Like
	if e.IgnoreCase {
		op = expr.ILike
	}
	if e.Not {
		return not(b.call(op, e.Args...))
	}
	return b.call(op, e.Args...)
}

func (b *binder) choice(e *sql.Case) (*expr.Expr, error) {
	var args []*expr.Expr
	for _, w := range e.Whens {
		var condition *expr.Expr
		var err error
		if e.Operand != nil {
			condition, err = b.call(expr.Eq, e.Operand, w.When)
		} else {
			condition, err = b.bind(w.When)
		}
		if err != nil {
			return nil, withPos(w.When.Pos(), err)
		}
		result, err := b.bind(w.Then)
		if err != nil {
			return nil, err
		}
		args = append(args, condition, result)
	}
	otherwise, err := b.bind(e.Else)
	if err != nil {
		return nil, err
	}
	return expr.Call(expr.Case, append(args, otherwise)...)
}

func (b *binder) cast(e *sql.Cast) (*expr.Expr, error) {
	x, err := b.bind(e.X)
	if err == nil && !e.Try {
		x, err = asArray(x, e.Type)
	}
	if err == nil && e.Typed {
		x, err = expr.Convert(x, e.Type)
	}
	switch {
	case err != nil:
		return nil, err
	case e.Try:
		return expr.NewCast(expr.TryCast, x, e.Type)
	}
	return expr.NewCast(expr.Cast, x, e.Type)
}

// FunctionNames lists the scalar, aggregate and window functions.
func FunctionNames() []string {
	return slices.Concat(expr.FunctionNames(), aggregateNames(), windowFunctions, slices.Sorted(maps.Keys(clocks)), pgcatalog.FunctionNames())
}

// checkScalarCall refuses the clauses that only aggregates take.
func checkScalarCall(e *sql.Call) error {
	switch {
	case e.Order != nil:
		return fmt.Errorf("ORDER BY is for aggregates, and %s is not one", e.Name)
	case e.Distinct:
		return fmt.Errorf("DISTINCT is for aggregates, and %s is not one", e.Name)
	case e.Filter != nil || e.IgnoreNulls:
		return fmt.Errorf("%s takes neither FILTER nor IGNORE NULLS", e.Name)
	}
	return nil
}

func (b *binder) function(e *sql.Call) (*expr.Expr, error) {
	op, ok := expr.Function(e.Name)
	switch {
	case !ok && slices.Contains(windowFunctions, e.Name):
		return nil, fmt.Errorf("the window function %s needs OVER", e.Name)
	case !ok && pgcatalog.Functions[e.Name] != nil:
		return nil, errMacroArguments(e.Name)
	case !ok:
		return nil, fmt.Errorf("the function %q is not supported%s", e.Name, suggest(e.Name, FunctionNames()))
	}
	switch err := checkScalarCall(e); {
	case err != nil:
		return nil, err
	case op.TakesLambda():
		return b.withLambda(op, e)
	case op.FirstField() >= 0:
		return b.withFields(op, e.Args)
	}
	x, err := b.call(op, e.Args...)
	if err != nil {
		return nil, err
	}
	return x.At(int(e.Pos())), nil
}
