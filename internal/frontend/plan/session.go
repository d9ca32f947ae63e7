package plan

import (
	"cmp"
	"fmt"
	"time"

	"github.com/scand-db/scand/internal/data/timezone"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/settings"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/sys/warning"
)

// This file puts the session's zone in the type of every TIMESTAMPTZ that a statement reads or
// makes, so that whatever parses, shows or takes apart a value finds the zone there.

// Settings is what a session has set. The zero value has the defaults.
type Settings struct {
	Zone   *timezone.Zone // nil unless one was set
	Values settings.Values
	// Postgres says that the client speaks PostgreSQL's protocol.
	Postgres bool
	// Parameters, unless nil, says that the statement is only being described. Planning fills
	// in the zero ones among these types, where the statement tells them.
	Parameters []types.Type
}

// session is what the expressions of one statement know of where and when it runs.
type session struct {
	Settings
	now      time.Time // the one instant of the whole statement
	warnings *warning.List
	// These decide the type of now(); see instantType.
	namesZone, gaveTimestamp bool
}

func (s *session) zone() *timezone.Zone { return cmp.Or(s.Zone, timezone.UTC) }

// typeInZone returns t with the session's zone on each TIMESTAMPTZ in it.
func (s *session) typeInZone(t types.Type) types.Type {
	if s.zone() == timezone.UTC {
		return t.Stored()
	}
	return t.InZone(s.Zone.Name)
}

func (s *session) columnsInZone(columns []types.Column) []types.Column {
	return mapped(columns, func(c types.Column) types.Column {
		c.Type = s.typeInZone(c.Type)
		return c
	})
}

func (s *session) newOptions() *source.Options {
	return &source.Options{Zone: s.typeInZone(types.Of(types.TimestampTZ)).Param}
}

// inZone passes an error on.
func (s *session) inZone(x *expr.Expr, err error) (*expr.Expr, error) {
	if err != nil {
		return nil, err
	}
	return expr.Convert(x, s.typeInZone(x.Type))
}

// bind binds the expressions whose meaning depends on the session, and returns nil for others.
func (s *session) bind(e sql.Expr, b *binder) (*expr.Expr, error) {
	if s.Parameters != nil {
		s.infer(e, b)
		if x := s.withSampleText(e, b); x != nil {
			return x, nil
		}
	}
	switch e := e.(type) {
	case *sql.Literal:
		if e.Kind == sql.String {
			return expr.String(e.Text).WarningTo(s.warnings), nil
		}
	case *sql.Cast:
		cast := *e
		if e.Type == sql.Instant {
			cast.Type = s.instantType()
		}
		cast.Type = s.typeInZone(cast.Type)
		if cast.Type != e.Type {
			return b.build(&cast)
		}
	case *sql.Call:
		return s.call(e, b)
	}
	return nil, nil
}

func (s *session) call(e *sql.Call, b *binder) (*expr.Expr, error) {
	const localFields = 6
	switch {
	case clocks[e.Name] != nil && (len(e.Args) > 0 || e.Filter != nil):
		return nil, fmt.Errorf("%s takes no arguments", e.Name)
	case clocks[e.Name] != nil:
		return clocks[e.Name](s)
	case e.Name == "current_setting":
		return s.currentSetting(e, b)
	case e.Name == "set_config":
		return s.setConfig(e, b)
	case e.Name == "ago" && len(e.Args) == 1, e.Name == "age" && len(e.Args) == 1:
		return s.sinceNow(e, b)
	case e.Name == "timezone", e.Name == "time_bucket" && len(e.Args) == 3 && isText(b, e.Args[2]):
		s.namesZone = true
	case e.Name == "make_timestamptz" && len(e.Args) == localFields:
		fields, err := b.bindAll(e.Args...)
		if err != nil {
			return nil, err
		}
		return s.inZone(expr.Call("make_timestamptz", append(fields, expr.String(s.zone().Name))...))
	}
	if s.zone() == timezone.UTC || isUnnest(e) { // whose list is in the zone already
		return nil, nil
	}
	return s.inZone(b.build(e))
}

func isText(b *binder, e sql.Expr) bool {
	x, err := b.bind(e)
	return err == nil && expr.NamesZone(x)
}

// zonedCatalog shows the columns of tables in a session's zone. Nodes read them as such.
type zonedCatalog struct {
	Catalog
	session *session
}

func (c zonedCatalog) Relation(name string) (*Relation, error) {
	r, err := c.Catalog.Relation(name)
	if err != nil || c.session.zone() == timezone.UTC {
		return r, err
	}
	zoned := *r
	zoned.Columns = c.session.columnsInZone(r.Columns)
	return &zoned, nil
}

// forStorage takes the session's zone off what a statement stores.
func forStorage(s Statement) {
	stored := new(session).columnsInZone
	switch s := s.(type) {
	case *CreateTable:
		s.Columns = stored(s.Columns)
	case *CreateView:
		s.Columns = stored(s.Columns)
	case *CreateCategory:
		s.Columns = stored(s.Columns)
	}
}
