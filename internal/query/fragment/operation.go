package fragment

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
)

// Operation is a step of a pipeline, on a node or on the frontend. Exactly one of its
// pointers is set.
type Operation struct {
	Filter  *expr.Expr `msgpack:"filter,omitempty"`
	Project *Project   `msgpack:"project,omitempty"`
	Unnest  *Unnest    `msgpack:"unnest,omitempty"`
	Join    *Join      `msgpack:"join,omitempty"`
	// Input, with a Join, numbers from 1 the request's input that is its build side. With 0,
	// the frontend sends the build side.
	Input int `msgpack:"input,omitempty"`

	Aggregate *Aggregation `msgpack:"aggregate,omitempty"`
	Window    *Window      `msgpack:"window,omitempty"`
	// Results, with a Window, has the type of each of its functions.
	Results []types.Type `msgpack:"results,omitempty"`
	Sort    *Sort        `msgpack:"sort,omitempty"`
	Limit   *Limit       `msgpack:"limit,omitempty"`
}

// IsOfOneKind reports whether exactly one of o's pointers is set.
func (o Operation) IsOfOneKind() bool {
	set := []bool{o.Filter != nil, o.Project != nil, o.Unnest != nil, o.Join != nil, o.Aggregate != nil, o.Window != nil, o.Sort != nil, o.Limit != nil}
	first := slices.Index(set, true)
	return first >= 0 && !slices.Contains(set[first+1:], true)
}

// Streams reports whether what o makes of a row does not depend on the other rows of its
// pipeline. Only then can a scan leave out rows for the sake of what follows o.
func (o Operation) Streams() bool {
	return o.Filter != nil || o.Project != nil || o.Unnest != nil || o.Join != nil
}

// OutputTypes returns the types of a valid operation's rows, given those of its input.
func (o Operation) OutputTypes(inputs []types.Type) []types.Type {
	switch {
	case o.Project != nil:
		return TypesOf(o.Project.Outputs)
	case o.Unnest != nil:
		return o.Unnest.OutputTypes(inputs)
	case o.Join != nil:
		return o.Join.OutputTypes(inputs)
	case o.Aggregate != nil:
		return o.Aggregate.GroupTypes(inputs)
	case o.Window != nil:
		return slices.Concat(inputs, o.Results)
	}
	return inputs
}

// Aggregation gives the finished groups of some grouping sets, with the columns of GroupTypes.
type Aggregation struct {
	Grouping `msgpack:",inline"`
	Sets     [][]int `msgpack:"sets"` // positions of keys
}

// Sort orders the rows and keeps the first Limit, unless that is NoLimit.
type Sort struct {
	Keys  []SortKey `msgpack:"keys"`
	Limit int64     `msgpack:"limit"`
}

// Limit skips Offset rows and passes on Count, unless that is NoLimit.
type Limit struct {
	Offset int64 `msgpack:"offset"`
	Count  int64 `msgpack:"count"`
}

// Project computes new columns.
type Project struct {
	Outputs []*expr.Expr `msgpack:"outputs"`
}

// Unnest gives a row for each position in the longest of a row's Lists. That has the Kept
// columns, each list's element or else NULL, and the position from 1 as a BIGINT.
type Unnest struct {
	Kept  []int `msgpack:"kept,omitempty"`
	Lists []int `msgpack:"lists"`
	// Outer gives a row without any element once, with NULLs.
	Outer bool `msgpack:"outer,omitempty"`
}

// OutputTypes returns the types of a valid unnest's rows, given those of its input.
func (u *Unnest) OutputTypes(inputs []types.Type) (list []types.Type) {
	for _, column := range u.Kept {
		list = append(list, inputs[column])
	}
	for _, column := range u.Lists {
		list = append(list, inputs[column].Element())
	}
	return append(list, types.Of(types.BigInt))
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
