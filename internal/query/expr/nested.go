package expr

import (
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
)

func init() {
	for _, kind := range []types.Kind{types.List, types.Struct, types.Map} {
		checks[kind] = func(t types.Type, value string) bool { return nested.For(t).IsValid([]byte(value), holds) }
	}
}
