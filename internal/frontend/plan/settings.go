package plan

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/settings"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// Setting is a statement about a session or the cluster, and not about tables.
type Setting interface {
	Statement
	setting()
}

func (*Set) setting()                {}
func (*Discard) setting()            {}
func (*Kill) setting()               {}
func (*SetDefaultReplicas) setting() {}
func (*SetGlobal) setting()          {}
func (*ShowGlobal) setting()         {}

// Set changes a session's settings. If it has Columns, it returns the new values as one row.
type Set struct {
	Changes []settings.Change
	Columns []types.Column
}

func (*Set) statement() {}

// Discard has a session forget its settings, its temporary tables, both or neither.
type Discard struct{ Settings, Temporary bool }

func (*Discard) statement() {}

// Kill ends a running statement.
type Kill struct{ ID string }

func (*Kill) statement() {}

// SetDefaultReplicas sets how many replicas new tables get.
type SetDefaultReplicas struct{ Replicas int64 }

func (*SetDefaultReplicas) statement() {}

// SetGlobal sets any other setting of the cluster.
type SetGlobal struct{ Name, Value string }

func (*SetGlobal) statement() {}

// ShowGlobal returns a setting of the cluster as one row.
type ShowGlobal struct{ Name string }

func (*ShowGlobal) statement() {}

// Result returns the columns of that row.
func (s *ShowGlobal) Result() []types.Column {
	if s.Name == sql.DefaultReplicas {
		return []types.Column{types.Named(s.Name, types.BigInt)}
	}
	return []types.Column{types.Named(s.Name, types.Text)}
}

func (p *planner) setting(stmt sql.Setting) (Statement, error) {
	switch s := stmt.(type) {
	case *sql.SetDefaultReplicas:
		return &SetDefaultReplicas{Replicas: s.Replicas}, nil
	case *sql.Set:
		return p.set(s)
	case *sql.Discard:
		return &Discard{Settings: s.What == "ALL" || s.What == "SETTINGS", Temporary: s.What == "ALL" || s.What == "TEMP"}, nil
	case *sql.Kill:
		id, err := p.constant(s.ID, types.Of(types.Text), "KILL")
		return &Kill{ID: id.Text}, err
	case *sql.SetGlobal:
		return &SetGlobal{Name: s.Name, Value: s.Value}, nil
	default:
		return &ShowGlobal{Name: stmt.(*sql.ShowGlobal).Name}, nil
	}
}

func (p *planner) set(s *sql.Set) (*Set, error) {
	set := &Set{Columns: mapped(s.Columns, func(name string) types.Column { return types.Named(name, types.Text) })}
	for _, a := range s.Assignments {
		change, err := p.settingChange(a)
		if err != nil {
			return nil, err
		}
		set.Changes = append(set.Changes, change)
	}
	return set, nil
}

func (p *planner) settingChange(a sql.SetAssignment) (change settings.Change, _ error) {
	local, err := p.constant(a.Local, types.Of(types.Boolean), "SET")
	if err != nil {
		return change, err
	}
	var texts []string // the name, and then the values
	for _, e := range append([]sql.Expr{a.Name}, a.Values...) {
		v, err := p.constant(e, types.Of(types.Text), "SET")
		if err != nil {
			return change, err
		}
		if !v.Null || len(texts) == 0 {
			texts = append(texts, v.Text)
		}
	}
	s, err := settings.Find(texts[0])
	switch {
	case p.session.Parameters != nil: // whose values are not known yet
		return change, nil
	case err != nil:
		return change, withPos(a.Name.Pos(), err)
	case len(texts) == 1:
		change = settings.Change{Name: s.Name, Reset: true}
	default:
		if change, err = settings.NewChange(s.Name, strings.Join(texts[1:], ", ")); err != nil {
			return change, withPos(a.Values[0].Pos(), err)
		}
	}
	change.Local = local == types.IntValue(1) || s.Name == settings.Isolation || s.Name == settings.ReadOnly
	return change, nil
}

// settingArguments computes the arguments of current_setting or set_config.
func settingArguments(e *sql.Call, b *binder, least, most int) ([]*expr.Expr, error) {
	args, err := b.bindAll(e.Args...)
	switch {
	case err != nil:
		return nil, err
	case slices.ContainsFunc(args, func(x *expr.Expr) bool { return x.Op != expr.Const }):
		return nil, fmt.Errorf("the arguments of %s must be constants", e.Name)
	}
	return args, expr.CheckArity(e.Name, len(args), least, most)
}

func (s *session) currentSetting(e *sql.Call, b *binder) (*expr.Expr, error) {
	args, err := settingArguments(e, b, 1, 2)
	if err != nil {
		return nil, err
	}
	value, err := s.Values.Get(args[0].Value.Text)
	mayBeMissing := len(args) == 2 && *args[1].Value == types.IntValue(1)
	if args[0].IsNull() || err != nil && mayBeMissing {
		return expr.NewConst(types.Of(types.Text), types.Value{Null: true}), nil
	}
	return typed(expr.String(value)), err
}

// setConfig binds a call within a larger query, which may run any number of times. So it
// may only give a setting the value that it has.
func (s *session) setConfig(e *sql.Call, b *binder) (*expr.Expr, error) {
	args, err := settingArguments(e, b, 3, 3)
	if err != nil {
		return nil, err
	}
	change, err := settings.NewChange(args[0].Value.Text, args[1].Value.Text)
	if err != nil {
		return nil, err
	}
	if change.Value != s.Values.Text(change.Name) {
		return nil, errors.New("set_config changes a setting only in a SELECT that has nothing else")
	}
	return typed(expr.String(change.Value)), nil
}
