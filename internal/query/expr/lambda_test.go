package expr

import (
	"testing"

	"github.com/scand-db/scand/internal/data/types"
)

func TestMalformedLambdasAndListsAreRefused(t *testing.T) {
	list := types.ListOf(integer)
	transform := func(body *Expr) *Expr {
		f := &Expr{Op: lambda, Type: body.Type, Args: []*Expr{body}}
		return &Expr{Op: listTransform, Type: types.ListOf(body.Type), Args: []*Expr{NewColumn(0, list), f}}
	}
	if err := Validate([]*Expr{transform(newParameter(elementParameter, integer))}, []types.Type{list}); err != nil {
		t.Fatal(err)
	}
	for name, e := range map[string]*Expr{
		"a body that reads a column":  transform(NewColumn(0, list)),
		"a parameter of another type": transform(newParameter(elementParameter, varchar)),
		"a capture that is missing":   transform(newParameter(firstCapture, integer)),
		"an accumulator in a mapping": transform(newParameter(accumulatorParameter, integer)),
		"a list without its end":      NewConst(list, types.TextValue("\x01\x81\x05")),
		"a number with a spare byte":  NewConst(list, types.TextValue("\x01\x82\x00\x05\x00")),
		"a number out of range":       NewConst(list, types.TextValue("\x01\x85\x01\x00\x00\x00\x00\x00")),
	} {
		if Validate([]*Expr{e}, []types.Type{list}) == nil {
			t.Errorf("%s is accepted", name)
		}
	}
}
