package follow

import (
	"context"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/jsontext"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/ingest"
	"github.com/scand-db/scand/internal/query/operator"
)

// pieceBytes bounds the rows that are handed on at a time, which the writer copies anyway.
const pieceBytes = 256 << 10

// records reads messages as rows of a table, each key into the column of its name.
type records struct {
	*follower
	columns []types.Column
	rows    *ingest.JSONRows
	piece   *vector.Batch
	newKeys *newKeys // nil if the table may get no columns

	extraAt  int            // the position of the column that gathers keys, or -1
	extras   *vector.Vector // its values in piece
	gathered []byte         // of the current message, without the closing brace
}

// parseRecords is a converter.
func (f *follower) parseRecords(_ context.Context, t *catalog.Table, messages []message, emit operator.Emit) (rejects []reject, _ error) {
	r, err := f.newRecords(t)
	if err != nil {
		return nil, err
	}
	size := 0
	for i, m := range messages {
		if err := r.append(m.data); err != nil {
			rejects = append(rejects, reject{m, err})
		}
		size += len(m.data) + len(t.Columns)*valueBytes
		if size < pieceBytes && i < len(messages)-1 {
			continue
		}
		if err := r.flush(emit); err != nil {
			return nil, err
		}
		size = 0
	}
	if missing := r.missing(); len(missing) > 0 {
		return nil, missing
	}
	return rejects, nil
}

func (f *follower) newRecords(t *catalog.Table) (*records, error) {
	r := &records{follower: f, columns: t.Columns, extraAt: -1, extras: vector.New(types.Of(types.JSON))}
	read := f.withRequiredKey(t.Columns)
	for i := range read {
		read[i].Type = read[i].Type.MapLeaves(asInstant)
	}
	if f.Extra != "" {
		r.extraAt = types.FindColumn(t.Columns, f.Extra)
		if r.extraAt < 0 && !f.mayAdd(t) || r.extraAt >= 0 && t.Columns[r.extraAt].Type.Kind != types.JSON {
			return nil, errcode.New(errcode.BadRequest, "--extra names %q, and table %q has no such column of type JSON", f.Extra, f.Table)
		}
	}
	if r.extraAt >= 0 {
		read[r.extraAt] = types.Named("\xff", types.JSON) // which no key can name
	}
	r.rows, r.piece = ingest.NewJSONRows(read), vector.NewBatch(types.OfColumns(read))
	r.rows.IgnoreExtra, r.rows.Documents = f.IgnoreExtra, ingest.AllDocuments
	if f.mayAdd(t) {
		r.newKeys = newNewKeys(append(r.lackedExtra(), t.Columns...), f.MaxColumns)
	}
	// A table that was created of one key must not pass for a table of documents.
	if r.newKeys != nil || f.Extra != "" || f.Create && f.IgnoreExtra {
		r.rows.Extra = r.takeExtra
	}
	return r, nil
}

// asInstant has a TIMESTAMP read with its offset, and so converted to UTC. The two are stored alike.
func asInstant(t types.Type) types.Type {
	if t.Kind == types.Timestamp {
		return types.Of(types.TimestampTZ)
	}
	return t
}

func (r *records) lackedExtra() []types.Column {
	if r.Extra == "" || r.extraAt >= 0 {
		return nil
	}
	return []types.Column{types.Named(r.Extra, types.JSON)}
}

func (r *records) missing() missingColumns {
	if r.newKeys == nil {
		return nil
	}
	return append(r.newKeys.columns(), r.lackedExtra()...)
}

// takeExtra decides on a key that has no column.
func (r *records) takeExtra(key, value []byte) error {
	var refusal error
	if r.newKeys != nil {
		refusal = r.newKeys.offer(key, value)
		if refusal == nil {
			return nil
		}
	}
	switch {
	case r.Extra != "":
		separator := byte(',')
		if len(r.gathered) == 0 {
			separator = '{'
		}
		r.gathered = jsontext.AppendQuoted(append(r.gathered, separator), key)
		r.gathered = append(append(r.gathered, ':'), value...)
	case !r.IgnoreExtra:
		return refusal
	}
	return nil
}

func (r *records) append(record []byte) error {
	r.gathered = r.gathered[:0]
	err := r.rows.Append(r.piece, record)
	if err == nil && r.extraAt >= 0 {
		err = r.appendGathered()
	}
	if r.newKeys != nil {
		r.newKeys.endMessage(err == nil)
	}
	return err
}

// appendGathered completes the last row, or takes it back.
func (r *records) appendGathered() error {
	if len(r.gathered) == 0 && !r.columns[r.extraAt].NotNull {
		r.extras.AppendNull()
		return nil
	}
	if len(r.gathered) == 0 {
		r.gathered = append(r.gathered, '{')
	}
	r.gathered = append(r.gathered, '}')
	err := literal.AppendExact(r.extras, r.gathered)
	if err != nil {
		r.piece = r.piece.Slice(0, r.piece.Rows-1).Clone()
	}
	return err
}

// flush hands on the rows so far, unless they will have to be read again with more columns.
func (r *records) flush(emit operator.Emit) error {
	defer r.piece.Reset()
	defer r.extras.Reset(r.extras.Type)
	if r.piece.Rows == 0 || len(r.missing()) > 0 {
		return nil
	}
	rows := r.piece.Slice(0, r.piece.Rows)
	for i, v := range rows.Columns {
		v.Type = r.columns[i].Type
	}
	if r.extraAt >= 0 {
		rows.Columns[r.extraAt] = r.extras
	}
	return emit(rows)
}
