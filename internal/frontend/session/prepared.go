package session

import (
	"context"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/sql"
)

const (
	// MaxParameters is the most that PostgreSQL's protocol can count.
	MaxParameters = 1<<16 - 1
	// maxTried bounds the parameters whose types are found by planning again for each.
	maxTried = 16
)

var (
	varchar = types.Of(types.Text)
	// candidates are tried in order for a parameter whose place names no type, such as an argument of a function.
	candidates = []types.Type{
		varchar, types.Of(types.Double), types.Of(types.BigInt), types.Of(types.Integer), types.Of(types.Timestamp), types.Of(types.Interval), types.Of(types.Boolean),
	}
)

// Prepared is a statement that waits for the values of its parameters. It holds no plan,
// since that depends on the values and on the tables as they then are.
type Prepared struct {
	// Statement has NULL for each parameter.
	Statement sql.Statement
	// Parameters has a zero type for each that is open: neither declared nor inferred yet.
	Parameters []types.Type
	// Columns are those of the result, as Infer has found them. They are nil if there is none.
	Columns []types.Column

	text string
	used int // of the parameters, since more may be declared
}

// Prepare parses one statement. Declared gives the types of its first parameters, or leaves them zero.
func Prepare(text string, declared []types.Type) (*Prepared, error) {
	statement, used, err := sql.ParseOpen(text)
	if err != nil {
		return nil, errcode.Of(context.Background(), err)
	}
	if used > MaxParameters {
		return nil, errcode.New(errcode.TooLarge, "a prepared statement has at most %d parameters", MaxParameters)
	}
	p := &Prepared{Statement: statement, Parameters: make([]types.Type, max(used, len(declared))), text: text, used: used}
	copy(p.Parameters, declared)
	return p, nil
}

// Bind returns the statement with values. Text that has no type of its own gets its parameter's.
func (p *Prepared) Bind(values []sql.Parameter) (sql.Statement, error) {
	if len(values) != len(p.Parameters) {
		return nil, errcode.New(errcode.BadRequest, "the statement has %d parameters, and there are values for %d", len(p.Parameters), len(values))
	}
	if p.used == 0 {
		return p.Statement, nil
	}
	values = slices.Clone(values[:p.used])
	for i := range values {
		if err := giveType(&values[i], p.Parameters[i]); err != nil {
			return nil, errcode.New(errcode.QueryError, "parameter $%d: %w", i+1, err)
		}
	}
	statement, err := sql.Parse(p.text, values...)
	if err != nil {
		return nil, errcode.Of(context.Background(), err)
	}
	return statement, nil
}

// giveType never rounds a number, which would change what it compares equal to.
func giveType(v *sql.Parameter, t types.Type) error {
	if v.Type == (types.Type{}) {
		v.Type = t
	}
	switch {
	case v.Type.Kind == types.Decimal:
		v.Type = decimalFor(*v)
	case v.Kind != sql.String:
	case v.Type == varchar: // clients declare it for dates and numbers too, so it is left to its place
		v.Type = types.Type{}
	case v.Type.IsInteger():
		return literal.AppendExact(vector.New(v.Type), []byte(v.Text))
	}
	return nil
}

// decimalFor returns the type that has just the digits of a number, or DOUBLE if no DECIMAL does.
func decimalFor(v sql.Parameter) types.Type {
	if v.Kind == sql.Null {
		return types.DecimalOf(1, 0)
	}
	whole, fraction, _ := strings.Cut(strings.TrimLeft(strings.TrimSpace(v.Text), "+-0"), ".")
	digits := len(whole) + len(fraction)
	if digits > types.MaxPrecision || strings.Trim(whole+fraction, "0123456789") != "" {
		return types.Of(types.Double)
	}
	return types.DecimalOf(max(1, digits), len(fraction))
}

// Infer gives each open parameter the type that its place asks for, or else VARCHAR, and
// finds the columns of the result. It does not run the statement.
func (s *Session) Infer(ctx context.Context, p *Prepared) error {
	return s.planning(ctx, func(ctx context.Context) error {
		d := describer{ctx: ctx, session: s, prepared: p, types: slices.Clone(p.Parameters)}
		columns, err := d.infer()
		if err == nil {
			p.Parameters, p.Columns = d.types, columns
		}
		return err
	})
}

// describer plans a statement with stand-ins for its parameters.
type describer struct {
	ctx      context.Context
	session  *Session
	prepared *Prepared
	types    []types.Type
}

func isOpen(t types.Type) bool { return t == types.Type{} }

func replaced(list []types.Type, old, with types.Type) []types.Type {
	list = slices.Clone(list)
	for i, t := range list {
		if t == old {
			list[i] = with
		}
	}
	return list
}

func (d *describer) infer() ([]types.Column, error) {
	if slices.ContainsFunc(d.types, isOpen) {
		_, _ = d.describe(d.types) // for the types that it finds; a real error comes again below
	}
	allText := replaced(d.types, types.Type{}, varchar)
	columns, err := d.describe(allText)
	if err == nil || !slices.Contains(allText, varchar) {
		d.types = allText
		return columns, err
	}
	for range maxTried {
		if at := slices.IndexFunc(d.types, isOpen); at >= 0 {
			d.types[at] = d.try(at)
		}
	}
	d.types = replaced(d.types, types.Type{}, varchar)
	if columns, err = d.describe(d.types); err == nil {
		return columns, nil
	}
	// Text is bound without its type, and so may stand where a VARCHAR cannot.
	return d.describe(replaced(d.types, varchar, types.Type{}))
}

// try returns the first candidate with which a parameter lets the statement be planned.
func (d *describer) try(at int) types.Type {
	for _, t := range candidates {
		trial := slices.Clone(d.types)
		trial[at] = t
		if _, err := d.describe(trial); err == nil {
			return t
		}
	}
	return varchar
}

// describe fills in the open ones among the types, where the statement tells them.
func (d *describer) describe(parameters []types.Type) ([]types.Column, error) {
	if d.prepared.used == 0 {
		return d.session.engine.Describe(d.ctx, d.prepared.Statement, nil)
	}
	values := make([]sql.Parameter, d.prepared.used)
	for i := range values {
		values[i] = standIn(parameters[i])
	}
	statement, err := sql.Parse(d.prepared.text, values...)
	if err != nil {
		return nil, err
	}
	return d.session.engine.Describe(d.ctx, statement, parameters)
}

// standIn is NULL, except for a number, which in places such as ntile must not be.
func standIn(t types.Type) sql.Parameter {
	switch {
	case t.Kind == types.Decimal:
		return sql.Parameter{Kind: sql.String, Text: "0", Type: types.DecimalOf(1, 0)}
	case t.IsNumeric():
		return sql.Parameter{Kind: sql.String, Text: "1", Type: t}
	}
	return sql.Parameter{Kind: sql.Null, Type: t}
}
