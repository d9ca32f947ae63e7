package expr

import (
	"errors"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/warning"
)

// This file warns of text whose offset from UTC a cast drops.

func init() {
	castRules = append(castRules, func(from, to types.Type) conversion {
		if from == varchar && !to.IsNested() && lacksZone(to) {
			return warnsOfOffsets(parses)
		}
		return nil
	})
}

func lacksZone(t types.Type) bool {
	return t.Contains(types.Date) || t.Contains(types.Timestamp) || t.Contains(types.Time)
}

// WarningTo returns a literal whose conversions, which take place while a tree is built, warn l.
func (e *Expr) WarningTo(l *warning.List) *Expr {
	c := *e
	c.warnings = l
	return &c
}

// WarnOfOffset warns l if reading text as type t drops an offset, and reports whether it does.
func WarnOfOffset(l *warning.List, text []byte, t types.Type) bool {
	switch {
	case l == nil || !lacksZone(t):
		return false
	case t.IsNested() && !errors.Is(literal.AppendExact(vector.New(t), text), literal.ErrOffset):
		return false
	case !t.IsNested() && !literal.HasOffset(text):
		return false
	}
	l.Add("a time zone offset was dropped from text that was read as " + t.String() + "; TIMESTAMPTZ takes the offset into account")
	return true
}

// warnsOfOffsets adds the warning to a conversion from text.
func warnsOfOffsets(c conversion) conversion {
	return func(n *node) func(*vector.Vector) {
		parse, warnings := c(n), warning.Of(n.program.budget.ctx)
		watching := warnings != nil && lacksZone(n.Type)
		return func(v *vector.Vector) {
			parse(v)
			for row := 0; row < n.rows() && watching; row++ {
				if !n.out.IsNull(row) && mayEndInZone(v.Text(row)) {
					watching = !WarnOfOffset(warnings, v.Text(row), n.Type)
				}
			}
		}
	}
}

// mayEndInZone spares most text a second parse: a zone follows the last digits of the time.
func mayEndInZone(text []byte) bool {
	inTime := false
	for _, c := range text {
		if inTime && !literal.IsDigit(c) && c != ':' && c != '.' && c != 'Z' {
			return true
		}
		inTime = inTime || c == ':'
	}
	return false
}

// fold is Evaluate for a node over constants. One that has a warning and nobody to give it
// to stays as it is, and warns when the statement runs.
func fold(e *Expr) (*Expr, error) {
	var found warning.List
	folded, err := Evaluate(warning.To(withoutTime, &found), e)
	messages := found.Messages()
	if len(messages) == 0 {
		return folded, err
	}
	for _, arg := range e.Args {
		if arg.warnings != nil {
			arg.warnings.Add(messages...)
			return folded, err
		}
	}
	return nil, errors.New("the constant has a warning")
}
