package plan

import (
	"github.com/scand-db/scand/internal/data/timezone"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// Setting sets or shows a setting.
type Setting interface {
	Statement
	setting()
}

func (*SetTimeZone) setting()         {}
func (*SetDefaultReplicas) setting()  {}
func (*ShowDefaultReplicas) setting() {}

// SetTimeZone sets the session's zone, or resets it if Zone is nil.
type SetTimeZone struct{ Zone *timezone.Zone }

func (*SetTimeZone) statement() {}

// SetDefaultReplicas sets how many replicas new tables get.
type SetDefaultReplicas struct{ Replicas int64 }

func (*SetDefaultReplicas) statement() {}

// ShowDefaultReplicas returns that number as one row.
type ShowDefaultReplicas struct{}

func (*ShowDefaultReplicas) statement() {}

func (p *planner) setting(stmt sql.Setting) (Statement, error) {
	switch s := stmt.(type) {
	case *sql.SetDefaultReplicas:
		return &SetDefaultReplicas{Replicas: s.Replicas}, nil
	case *sql.SetTimeZone:
		return p.setTimeZone(s)
	default:
		return &ShowDefaultReplicas{}, nil
	}
}

func (p *planner) setTimeZone(s *sql.SetTimeZone) (*SetTimeZone, error) {
	if s.Zone == nil {
		return &SetTimeZone{}, nil
	}
	name, err := p.constant(s.Zone, types.Of(types.Text), "SET")
	if err != nil {
		return nil, err
	}
	zone, err := timezone.Find(name.Text)
	return &SetTimeZone{Zone: zone}, withPos(s.Zone.Pos(), err)
}
