package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/frontend/engine"
)

// tablesNamed returns all tables if there are no names.
func tablesNamed(ctx context.Context, e *engine.Engine, names []string) (tables []*catalog.Table, _ error) {
	if len(names) == 0 {
		return e.Outlines(ctx)
	}
	for _, name := range names {
		t, err := e.Outline(ctx, name)
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(tables, func(other *catalog.Table) bool { return other.Folder == t.Folder }) {
			tables = append(tables, t)
		}
	}
	return tables, nil
}

// eachTable prints what work says of each table. One that fails does not stop the others.
func eachTable(ctx context.Context, e *engine.Engine, doing string, names []string, work func(*catalog.Table) (string, error)) error {
	tables, failures := tablesNamed(ctx, e, names)
	for _, t := range tables {
		name := showName(t.Name)
		shown := startProgress(doing + " " + name)
		outcome, err := work(t)
		shown.stop()
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		failures = errors.Join(failures, err)
		if err == nil {
			fmt.Printf("%s: %s\n", name, outcome)
		}
	}
	return failures
}
