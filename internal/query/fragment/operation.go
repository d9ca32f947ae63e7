package fragment

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
)

// Operation is a step that takes rows a batch at a time, and so can run beside the
// disks or on the frontend. Exactly one field is set.
type Operation struct {
	Filter  *expr.Expr `msgpack:"filter,omitempty"`
	Project *Project   `msgpack:"project,omitempty"`
	Join    *Join      `msgpack:"join,omitempty"`
}

// Project computes new columns.
type Project struct {
	Outputs []*expr.Expr `msgpack:"outputs"`
}

// JoinKind says which rows a join gives. The probe side streams past the build
// side, which is held.
type JoinKind string

// These kinds give pairs of rows.
const (
	Inner  JoinKind = "inner"  // a cross join, without keys or residual
	Left   JoinKind = "left"   // also each probe row without a match
	Right  JoinKind = "right"  // also each build row without a match
	Full   JoinKind = "full"   // both of those
	Single JoinKind = "single" // Left, where a second match is an error
)

// These kinds give probe rows, each at most once.
const (
	Semi JoinKind = "semi" // those with a match
	Anti JoinKind = "anti" // those without
	Mark JoinKind = "mark" // all, with whether they have a match
	// In is Mark on one key and no residual, with the NULLs of SQL's IN: where nothing
	// matches, the mark is NULL if there are build rows and either key has a NULL.
	In JoinKind = "in"
)

// These kinds give build rows, each at most once, after the last probe row.
const (
	BuildSemi JoinKind = "build_semi"
	BuildAnti JoinKind = "build_anti"
)

// Join matches rows whose keys are equal and for which Residual is true.
//
// Residual and Outputs number the probe side's columns, then the build side's, and
// then the BOOLEAN of a Mark or an In. Outputs lists only columns that the kind gives.
type Join struct {
	Kind     JoinKind     `msgpack:"kind"`
	Build    []types.Type `msgpack:"build"`
	Keys     []JoinKey    `msgpack:"keys,omitempty"`
	Residual *expr.Expr   `msgpack:"residual,omitempty"`
	Outputs  []int        `msgpack:"outputs"`
}

// JoinKey is a column of each side. They share a representation, as the sides of a
// comparison do.
type JoinKey struct {
	Probe      int  `msgpack:"probe"`
	Build      int  `msgpack:"build"` // among the build side's own columns
	NullsEqual bool `msgpack:"nulls_equal,omitempty"`
}

// OutputTypes returns the types of a valid join's rows, given those of its probe side.
func (j *Join) OutputTypes(probe []types.Type) []types.Type {
	all := slices.Concat(probe, j.Build, []types.Type{types.Of(types.Boolean)})
	list := make([]types.Type, len(j.Outputs))
	for i, column := range j.Outputs {
		list[i] = all[column]
	}
	return list
}
