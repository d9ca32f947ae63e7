package expr

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// What Format shows of long lists and texts.
const (
	shownItems = 20
	shownRunes = 80
)

// infixes are the operators that stand between their arguments.
var infixes = map[Op]string{
	Eq: "=", Ne: "<>", Lt: "<", Le: "<=", Gt: ">", Ge: ">=", And: "AND", Or: "OR",
	Add: "+", Subtract: "-", Multiply: "*", Divide: "/", Quotient: "//", Remainder: "%", strictRemainder: "%",
	Join: "||", Like: "LIKE", ILike: "ILIKE", IsDistinct: "IS DISTINCT FROM",
	intervalPlus: "+", intervalMinus: "-", intervalElapsed: "-", intervalTimes: "*", intervalScaled: "*", intervalOver: "/",
}

// displayName names an operator in a message.
func (op Op) displayName() string {
	switch op {
	case Negate:
		return "-"
	case AddMonths, AddMicros:
		return "adding an INTERVAL"
	case In, Case, "between":
		return strings.ToUpper(string(op))
	}
	if infix, ok := infixes[op]; ok {
		return infix
	}
	return string(op)
}

// Format shows e much as SQL would, with names for its columns, for people to read.
// A column without a name is shown by its position, as #0.
func (e *Expr) Format(names []string) string {
	f := formatter{names: names}
	f.expr(e)
	return f.String()
}

type formatter struct {
	strings.Builder
	names []string
}

func (f *formatter) expr(e *Expr) {
	switch e.Op {
	case Column:
		if e.Column < len(f.names) {
			f.WriteString(f.names[e.Column])
		} else {
			fmt.Fprintf(f, "#%d", e.Column)
		}
	case Const:
		f.WriteString(formatConstant(e.Type, *e.Value))
	case Not:
		f.operand("NOT ", e.Args[0])
	case Negate:
		f.negation(e.Args[0])
	case IsNull, IsNotNull:
		f.operand("", e.Args[0])
		f.WriteString(" " + strings.ToUpper(strings.ReplaceAll(string(e.Op), "_", " ")))
	case In:
		f.operand("", e.Args[0])
		f.list(" IN ", e.Args[1:])
	case Cast, TryCast:
		f.WriteString(strings.ToUpper(string(e.Op)) + "(")
		f.expr(e.Args[0])
		fmt.Fprintf(f, " AS %s)", e.Type)
	case Case:
		f.choice(e.Args)
	case lambda, parameter, structPack, structField:
		f.nested(e)
	case lookupEqual, lookupBelow:
		f.WriteString(string(e.Op) + "(")
		f.expr(e.Args[0])
		fmt.Fprintf(f, ", %d keys)", len(e.Args)/2)
	default:
		f.application(e)
	}
}

// parameterNames are by position. Captures are numbered, in the order in which they follow the lambda.
var parameterNames = [firstCapture]string{"x", "i", "acc"}

func (f *formatter) nested(e *Expr) {
	switch e.Op {
	case lambda:
		f.WriteString("lambda: ")
		f.expr(e.Args[0])
	case structPack:
		f.list("row", e.Args[1:])
	case structField:
		f.operand("", e.Args[0])
		at, _ := positionIn(e.Args[1], types.MaxFields)
		f.WriteString("." + cmp.Or(e.Args[0].Type.Members()[at].Name, strconv.Itoa(at+1)))
	default:
		if at, ok := positionIn(e.Args[0], firstCapture); ok {
			f.WriteString(parameterNames[at])
		} else {
			fmt.Fprintf(f, "$%d", at-firstCapture+1)
		}
	}
}

func (f *formatter) application(e *Expr) {
	if e.Op.isVolatile() {
		f.list(string(e.Op), nil)
		return
	}
	infix, ok := infixes[e.Op]
	if !ok {
		f.list(string(e.Op), e.Args)
		return
	}
	for i, arg := range e.Args {
		before := " " + infix + " "
		switch {
		case i == 0:
			before = ""
		case i == 2 && (e.Op == Like || e.Op == ILike):
			before = " ESCAPE "
		}
		if (e.Op == And || e.Op == Or) && arg.Op != And && arg.Op != Or {
			f.WriteString(before)
			f.expr(arg)
		} else {
			f.operand(before, arg)
		}
	}
}

func (f *formatter) operand(before string, e *Expr) {
	f.WriteString(before)
	if infixes[e.Op] != "" || e.Op == Not || e.Op == Negate || e.Op == In || e.Op == IsNull || e.Op == IsNotNull {
		f.list("", []*Expr{e})
	} else {
		f.expr(e)
	}
}

// negation keeps two signs apart, since together they would begin a comment.
func (f *formatter) negation(e *Expr) {
	if e.Op == Const && strings.HasPrefix(formatConstant(e.Type, *e.Value), "-") {
		f.list("-", []*Expr{e})
	} else {
		f.operand("-", e)
	}
}

func (f *formatter) list(before string, items []*Expr) {
	f.WriteString(before + "(")
	for i, item := range items {
		if i > 0 {
			f.WriteString(", ")
		}
		if i == shownItems {
			fmt.Fprintf(f, "… %d more", len(items)-i)
			break
		}
		f.expr(item)
	}
	f.WriteString(")")
}

func (f *formatter) choice(args []*Expr) {
	f.WriteString("CASE")
	for i, arg := range args {
		switch {
		case isCondition(i, args):
			f.WriteString(" WHEN ")
		case i%2 == 1:
			f.WriteString(" THEN ")
		default:
			f.WriteString(" ELSE ")
		}
		f.expr(arg)
	}
	f.WriteString(" END")
}

func formatConstant(t types.Type, value types.Value) string {
	switch {
	case value.Null:
		return "NULL"
	case t == varchar:
		return quoteText(value.Text)
	}
	v := vector.New(t)
	v.AppendValue(value)
	if t.IsNested() {
		return t.String() + " " + quoteText(string(literal.FormatNested(nil, v, 0, utf8.UTFMax*shownRunes)))
	}
	text := string(literal.Format(nil, v, 0))
	if !t.IsNumeric() && t != boolean {
		return t.String() + " " + quoteText(text)
	}
	return text
}

func quoteText(text string) string {
	var b strings.Builder
	b.WriteByte('\'')
	shown := 0
	for _, r := range text {
		shown++
		if shown > shownRunes {
			b.WriteRune('…')
			break
		}
		switch {
		case r == '\'':
			b.WriteString("''")
		case unicode.IsControl(r):
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		default:
			b.WriteRune(r)
		}
	}
	b.WriteByte('\'')
	return b.String()
}
