package natsapi

import (
	"bytes"
	"encoding/json"
	"errors"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/ingest"
	"github.com/scand-db/scand/internal/frontend/server/jsonwire"
)

// addition is a request to append rows.
type addition struct {
	Table       string          `json:"table"`
	ID          string          `json:"id"`
	Rows        json.RawMessage `json:"rows"`
	IgnoreExtra bool            `json:"ignore_extra"`
}

func appendRows(r *request) error {
	start := time.Now()
	var a addition
	switch err := jsonwire.Decode(r.message.Data, &a); {
	case err != nil:
		return err
	case a.Table == "" || !bytes.HasPrefix(a.Rows, []byte("[")):
		return errcode.New(errcode.BadRequest, `an append is {"table": NAME, "id": TEXT, "rows": [ROW, ...]}`)
	case a.ID == "":
		return errcode.New(errcode.BadRequest, "an append needs an id of its own, such as a UUID, by which a retry is known")
	}
	var outcome jsonwire.Done
	one := r.open(writing)
	defer one.Close()
	result, err := one.AppendRecords(r.ctx, a.Table, a.ID, a.records)
	outcome.Rows = result.Rows
	outcome.Repeated = errors.Is(err, catalog.ErrRepeated)
	if err != nil && !outcome.Repeated {
		return err
	}
	outcome.Elapsed = jsonwire.Milliseconds(time.Since(start))
	data, err := jsonFormat{}.message(&message{Done: &outcome})
	if err != nil {
		return err
	}
	return r.message.Respond(data)
}

func (a *addition) records(columns []types.Column) (engine.Records, error) {
	reader, records := ingest.NewJSONRows(columns), json.NewDecoder(bytes.NewReader(a.Rows))
	reader.IgnoreExtra = a.IgnoreExtra
	if _, err := records.Token(); err != nil {
		return nil, err
	}
	var record json.RawMessage
	var rows int64
	return func(dst *vector.Batch) (bool, error) {
		if !records.More() {
			return false, nil
		}
		if err := records.Decode(&record); err != nil {
			return false, err
		}
		rows++
		return true, errcode.InRow(rows, reader.Append(dst, record))
	}, nil
}
