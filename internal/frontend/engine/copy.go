package engine

import (
	"context"
	"errors"

	"github.com/scand-db/scand/internal/frontend/plan"
)

func (x *execution) copy(context.Context, *plan.Copy) error {
	return errors.New("COPY is not supported")
}
