package sql

// This file makes syntax that the text implies without spelling it.

// NewCall returns a call of a function at some place.
func NewCall(at Pos, name string, args ...Expr) *Call {
	return &Call{node: node{at: at}, Name: name, Args: args}
}

// NewAnd returns the AND of two conditions, of which the second may be nil.
func NewAnd(a, b Expr) Expr {
	if b == nil {
		return a
	}
	return &Logic{node: node{at: a.Pos()}, Op: "AND", Terms: []Expr{a, b}}
}
