package summary

import (
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
)

// higherLevel rewrites a level of a category to a lookup of a key that is a lower one.
func (m *matcher) higherLevel(e *expr.Expr) *expr.Expr {
	if e.Op != "lookup" && e.Op != "lookup_round_down" {
		return nil
	}
	for i, key := range m.Outputs[:m.Keys] {
		if key.Op != e.Op || len(key.Args) != len(e.Args) || key.Type.IsFloat() || !m.isSame(key.Args[0], e.Args[0]) {
			continue
		}
		children, parents := parentsOf(key, e)
		if children == nil {
			continue
		}
		if parent, err := expr.Lookup(m.column(i), children, parents, false); err == nil {
			return parent
		}
	}
	return nil
}

// parentsOf pairs the values of two lookups, whose arguments after the first are keys and their values.
// It returns nil unless they have the same keys, and the higher's value follows from the lower's.
func parentsOf(lower, higher *expr.Expr) (children, parents *vector.Vector) {
	children, parents = vector.New(lower.Type), vector.New(higher.Type)
	known := map[types.Value]types.Value{{Null: true}: {Null: true}} // what is no member has NULL at every level
	for i := 1; i < len(lower.Args); i += 2 {
		child, parent := valueOf(lower.Args[i+1]), valueOf(higher.Args[i+1])
		earlier, repeats := known[child]
		if *lower.Args[i].Value != *higher.Args[i].Value || repeats && earlier != parent {
			return nil, nil
		}
		if !repeats {
			known[child] = parent
			children.AppendValue(child)
			parents.AppendValue(parent)
		}
	}
	return children, parents
}

func valueOf(constant *expr.Expr) types.Value {
	if constant.IsNull() {
		return types.Value{Null: true}
	}
	return *constant.Value
}
