package follow

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/sys/memory"
)

// selectedMessages is the most that one run of the query sees.
const selectedMessages = 1 << 14

var messageColumns = []types.Column{
	types.Named("message", types.JSON), types.Named("subject", types.Text), types.Named("sequence", types.BigInt), types.Named("stored", types.Timestamp),
}

// checkSelect returns the text of --select, fit to stand in parentheses.
func checkSelect(text string) (string, error) {
	statement, err := sql.Parse(text)
	if err != nil {
		return "", fmt.Errorf("--select: %w", err)
	}
	if _, ok := statement.(*sql.Select); !ok {
		return "", errcode.New(errcode.BadRequest, "--select takes a query, such as SELECT message->>'host' AS host FROM messages")
	}
	return strings.TrimRight(text, "; \t\r\n") + "\n", nil
}

// selection is the query of --select, made to give the rows of one version of the table.
type selection struct {
	*follower
	columns   []types.Column
	statement sql.Statement
	// rows holds those of one run back, since it may yet fail.
	rows    *vector.Batch
	memory  *memory.Reservation
	emit    operator.Emit
	rejects []reject
}

// selectRows is a converter.
func (f *follower) selectRows(ctx context.Context, t *catalog.Table, messages []message, emit operator.Emit) ([]reject, error) {
	given, err := f.selectedColumns(ctx)
	if err != nil {
		return nil, fmt.Errorf("--select: %w", withoutPlace(err))
	}
	switch missing := missingColumns(lacking(t.Columns, given)); {
	case len(missing) == 0:
	case f.mayAdd(t):
		return nil, missing
	case !f.IgnoreExtra:
		return nil, errcode.New(errcode.BadRequest, "--select gives the column %q, which table %q lacks", missing[0].Name, f.Table)
	}
	s := &selection{follower: f, columns: f.withRequiredKey(t.Columns), rows: vector.NewBatch(types.OfColumns(t.Columns)), emit: emit}
	s.memory = f.engine.Pool().Reserve("the rows of --select")
	defer s.memory.Release()
	if s.statement, err = f.overMessages(fittedColumns(t.Columns, given), ""); err == nil {
		err = s.try(ctx, source.NewValues(messageColumns...)) // so that no message gets the blame for the query
	}
	if err != nil {
		return nil, fmt.Errorf("--select: %w", withoutPlace(err))
	}
	for some := range slices.Chunk(messages, min(selectedMessages, 1+f.batchBytes/(valueBytes*len(t.Columns)))) {
		if err := s.add(ctx, some); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(s.rejects, func(a, b reject) int { return cmp.Compare(a.sequence, b.sequence) })
	return s.rejects, nil
}

func (f *follower) overMessages(items, rest string) (sql.Statement, error) {
	return sql.Parse(fmt.Sprintf("WITH messages AS (SELECT * FROM %s) SELECT %s FROM (%s) given %s", engine.InputName, items, f.Select, rest))
}

func (f *follower) selectedColumns(ctx context.Context) (columns []types.Column, _ error) {
	statement, err := f.overMessages("*", "LIMIT 0")
	if err != nil {
		return nil, err
	}
	_, err = f.engine.ExecuteOver(ctx, statement, source.NewValues(messageColumns...), func(result []types.Column) (func(*vector.Batch) error, error) {
		columns = result
		return discard, nil
	})
	return columns, err
}

// fittedColumns returns the SQL that makes a table's columns of those that are given, and of defaults.
func fittedColumns(columns, given []types.Column) string {
	items := make([]string, len(columns))
	for i, c := range columns {
		value := "(" + cmp.Or(c.Default, "NULL") + ")"
		if at := types.FindColumn(given, c.Name); at >= 0 {
			value = "given." + sql.QuoteName(given[at].Name)
			if kind := given[at].Type.Kind; c.Type.Kind == types.Timestamp && (kind == types.Text || kind == types.JSON) {
				value += "::TIMESTAMPTZ" // which heeds an offset
			}
		}
		items[i] = fmt.Sprintf("CAST(%s AS %s)", value, c.Type)
	}
	return strings.Join(items, ", ")
}

// add runs the query. If a value makes that fail, it halves the messages until it has found those to blame.
func (s *selection) add(ctx context.Context, messages []message) error {
	input, valid := s.inputOf(messages)
	if len(valid) == 0 {
		return nil
	}
	switch err := s.try(ctx, input); {
	case err == nil:
		return s.emit(s.rows)
	case errcode.Of(ctx, err).Code != errcode.QueryError:
		return withoutPlace(err)
	case len(valid) == 1:
		s.rejects = append(s.rejects, reject{valid[0], withoutPlace(err)})
		return nil
	}
	if err := s.add(ctx, valid[:len(valid)/2]); err != nil {
		return err
	}
	return s.add(ctx, valid[len(valid)/2:])
}

// inputOf rejects the messages that are not JSON, and returns the others.
func (s *selection) inputOf(messages []message) (input *source.Values, valid []message) {
	input = source.NewValues(messageColumns...)
	document := vector.New(types.Of(types.JSON))
	for _, m := range messages {
		document.Reset(document.Type)
		if err := literal.AppendExact(document, m.data); err != nil {
			s.rejects = append(s.rejects, reject{m, err})
			continue
		}
		subject := types.TextValue(strings.ToValidUTF8(m.subject, "\ufffd"))
		input.Append(document.Value(0), subject, types.IntValue(m.sequence), types.IntValue(m.stored.UnixMicro()))
		valid = append(valid, m)
	}
	return input, valid
}

func (s *selection) try(ctx context.Context, input *source.Values) error {
	s.rows.Reset()
	_, err := s.engine.ExecuteOver(ctx, s.statement, input, func([]types.Column) (func(*vector.Batch) error, error) {
		return func(b *vector.Batch) error {
			s.rows.AppendRange(b, 0, b.Rows)
			return s.memory.Resize(int64(s.rows.Size()))
		}, nil
	})
	for i, c := range s.columns {
		if err == nil && input.Rows() > 0 && c.NotNull && slices.Contains(s.rows.Columns[i].Nulls, true) {
			err = errcode.New(errcode.QueryError, "column %q: it is NOT NULL or a key, and the query gives it no value", c.Name)
		}
	}
	return err
}
