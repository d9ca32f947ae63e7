package expr

import (
	"github.com/scand-db/scand/internal/data/timezone"
	"github.com/scand-db/scand/internal/data/types"
)

var timeOfDay = types.Of(types.Time)

func init() {
	castRules = append(castRules, func(from, to types.Type) conversion {
		if from.Stored() == to.Stored() {
			return copies
		}
		return nil
	})
}

// NamesZone reports whether the third argument of time_bucket is a zone, and not an origin.
func NamesZone(e *Expr) bool {
	if e.origin != untyped {
		return e.Type == varchar
	}
	_, err := timezone.Find(e.Value.Text)
	return err == nil
}

// OverStored returns a copy of e that reads columns whose types lack the session's zone. Those
// that are only compared stay bare.
func OverStored(e *Expr) *Expr {
	c := *e
	if e.Op == Column {
		c.Type = e.Type.Stored()
		if c.Type != e.Type {
			return &Expr{Op: Cast, Type: e.Type, Args: []*Expr{&c}}
		}
	}
	c.Args = nil
	for _, arg := range e.Args {
		if relations[e.Op] != 0 && arg.Op == Column && arg.Type.Kind == types.TimestampTZ {
			c.Args = append(c.Args, NewColumn(arg.Column, arg.Type.Stored()))
		} else {
			c.Args = append(c.Args, OverStored(arg))
		}
	}
	return &c
}
