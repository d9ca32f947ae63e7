package expr

import (
	"errors"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
)

func init() {
	for _, kind := range []types.Kind{types.List, types.Struct, types.Map} {
		checks[kind] = func(t types.Type, value string) bool { return nested.For(t).IsValid([]byte(value), holds) }
	}
}

// checkComparable refuses a nested type whose values do not compare as their bytes do.
func checkComparable(t types.Type) error {
	if t.Contains(types.Interval) {
		return errors.New("comparing, sorting or grouping the INTERVALs in a list, a struct or a map is not supported")
	}
	return nil
}
