package follow

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/operator"
)

// missingColumns are those that the table must get before some messages can be added.
type missingColumns []types.Column

func (m missingColumns) Error() string {
	return fmt.Sprintf("the table lacks the column %q", m[0].Name)
}

var errNoKey = errors.New("it is no JSON object with a value, of which the table could be created")

func (f *follower) table(ctx context.Context) (*catalog.Table, error) {
	t, err := f.engine.Outline(ctx, f.Table)
	if err == nil && t.Kind != types.Table {
		return nil, errcode.New(errcode.BadRequest, "%q is a %s, which takes no rows", t.Name, t.Kind)
	}
	return t, err
}

func (f *follower) mayCreate(err error) bool { return f.Create && errors.Is(err, catalog.ErrNoTable) }

// mayAdd reports whether t may get columns. One that has none is about to be created.
func (f *follower) mayAdd(t *catalog.Table) bool { return f.AddColumns || len(t.Columns) == 0 }

func discard(*vector.Batch) error { return nil }

// prepareTable finds at once what is wrong with the options, and makes the columns that need no message.
func (f *follower) prepareTable(ctx context.Context) error {
	t, err := f.table(ctx)
	switch {
	case f.mayCreate(err) && f.Select != "":
		_, err = f.create(ctx, nil)
		return err
	case f.mayCreate(err):
		return nil
	case err != nil:
		return err
	}
	_, err = f.converter()(ctx, t, nil, discard)
	if missing, ok := errors.AsType[missingColumns](err); ok {
		return f.addColumns(ctx, missing)
	}
	if err == nil {
		_, err = f.keyColumns(t.Columns)
	}
	return err
}

// create makes the table for some messages, unless they call for no column.
func (f *follower) create(ctx context.Context, messages []message) (created bool, _ error) {
	_, err := f.converter()(ctx, &catalog.Table{Name: f.Table}, messages, discard)
	columns, ok := errors.AsType[missingColumns](err)
	if !ok || len(columns) == 1 && columns[0].Name == f.Extra { // which would then gather every key
		return false, err
	}
	if _, err := f.keyColumns(columns); err != nil {
		return false, err
	}
	if err := f.run(ctx, f.createStatement(columns), nil); err != nil {
		return false, fmt.Errorf("creating table %q: %w", f.Table, err)
	}
	return true, nil
}

func (f *follower) createAndAdd(ctx context.Context, messages []message, l *streamLedger) error {
	if f.Position != (catalog.Position{}) {
		return errAfresh // it has been dropped, so the new one starts over
	}
	created, err := f.create(ctx, messages)
	if err != nil {
		return err
	}
	if created {
		return f.add(ctx, messages, l)
	}
	rejects := rejectAll(messages, errNoKey)
	if err := f.setAside(ctx, &catalog.Table{}, l.reader.created, rejects); err != nil {
		return err
	}
	f.uncounted += int64(len(rejects))
	f.count(committed{messages: messages, rejects: rejects})
	return nil
}

func definitionOf(c types.Column) string { return sql.QuoteName(c.Name) + " " + c.Type.String() }

func (f *follower) createStatement(columns []types.Column) string {
	var definitions []string
	for _, c := range columns {
		definitions = append(definitions, definitionOf(c))
	}
	return fmt.Sprintf("CREATE TABLE IF NOT EXISTS %s (%s) %s", sql.QuoteName(f.Table), strings.Join(definitions, ", "), f.Storage)
}

func (f *follower) addColumns(ctx context.Context, columns []types.Column) error {
	for _, c := range columns {
		if err := f.run(ctx, fmt.Sprintf("ALTER TABLE %s ADD COLUMN IF NOT EXISTS %s", sql.QuoteName(f.Table), definitionOf(c)), nil); err != nil {
			return fmt.Errorf("adding column %q: %w", c.Name, err)
		}
		f.engine.Log.Warn("a column was added", "table", f.Table, "column", c.Name, "type", c.Type.String())
	}
	return nil
}

func lacking(columns, wanted []types.Column) []types.Column {
	return slices.DeleteFunc(slices.Clone(wanted), func(c types.Column) bool { return types.FindColumn(columns, c.Name) >= 0 })
}

// run runs a statement of the follower's own. emit may be nil if it has no result.
func (f *follower) run(ctx context.Context, text string, emit operator.Emit, parameters ...sql.Parameter) error {
	statement, err := sql.Parse(text, parameters...)
	if err == nil {
		_, err = f.engine.Execute(ctx, statement, func([]types.Column) (func(*vector.Batch) error, error) { return emit, nil })
	}
	return withoutPlace(err)
}

// withoutPlace leaves out the place of an error in a text that the user has not seen, and keeps its code.
func withoutPlace(err error) error {
	placed, ok := errors.AsType[*sql.Error](err)
	if !ok {
		return err
	}
	return errcode.New(errcode.Of(context.Background(), err).Code, "%w", placed.Err)
}
