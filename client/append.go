package client

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"strings"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/ingest"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// Default stands in a row of Append for its column's DEFAULT, or for NULL if that has none.
var Default any = columnDefault{}

type columnDefault struct{}

// Append adds rows to a table, all or none, and returns how many it added. A row has a
// value for each column, in the table's order, or Default. Each call is one commit, so gather
// thousands of rows for it where you can.
//
// An id makes the call safe to repeat after any error: if one of the table's last 65,536
// appends had the same id, it adds nothing and returns 0. An empty id is never a repeat.
func (c *Client) Append(ctx context.Context, table, id string, rows [][]any) (added int64, _ error) {
	err := c.do(ctx, func(ctx context.Context) error {
		one := c.open()
		defer one.Close()
		outcome, err := one.AppendRecords(ctx, table, id, func(columns []types.Column) (engine.Records, error) {
			var at int64
			codecs, defaults := codecsOf(columns), ingest.NewDefaults(columns, "")
			return func(dst *vector.Batch) (bool, error) {
				if at == int64(len(rows)) {
					return false, nil
				}
				at++
				return true, errcode.InRow(at, appendRow(dst, columns, codecs, &defaults, rows[at-1]))
			}, nil
		})
		added = outcome.Rows
		if errors.Is(err, catalog.ErrRepeated) {
			return nil
		}
		return err
	})
	return added, err
}

func appendRow(dst *vector.Batch, columns []types.Column, codecs []*nested.Codec, defaults *ingest.Defaults, row []any) error {
	if len(row) != len(columns) {
		return fmt.Errorf("expected %d values, found %d", len(columns), len(row))
	}
	for i, v := range dst.Columns {
		var err error
		if _, isDefault := row[i].(columnDefault); isDefault {
			err = defaults.Extend(v, i, dst.Rows+1)
		} else {
			err = appendValue(codecs[i], v, row[i])
		}
		if err == nil && columns[i].NotNull && v.IsNull(dst.Rows) {
			err = errors.New("it is NOT NULL, and the row has no value for it")
		}
		if err != nil {
			return fmt.Errorf("column %q: %w", columns[i].Name, err)
		}
	}
	dst.Rows++
	return nil
}

// appendValue appends a caller's value to a vector, given the codec of its type.
func appendValue(c *nested.Codec, v *vector.Vector, value any) error {
	if isCollection(value) {
		return appendCollection(c, v, reflect.ValueOf(value))
	}
	if data, ok := value.([]byte); ok && data != nil && v.Type.Kind == types.Blob {
		return appendBlob(v, data)
	}
	p, err := parameterOf(value)
	switch {
	case err != nil:
		return err
	case p.Kind == sql.Null:
		v.AppendNull()
		return nil
	case p.Type == sql.Instant && v.Type.Kind != types.TimestampTZ:
		p.Text = strings.TrimSuffix(p.Text, "Z")
	case p.Type.Kind == types.Blob && v.Type.Kind != types.Blob:
		return fmt.Errorf("a BLOB is not %s", v.Type)
	}
	return literal.AppendExact(v, []byte(p.Text))
}
