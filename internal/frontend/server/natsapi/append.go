package natsapi

import (
	"bytes"
	"encoding/json"
	"errors"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/ingest"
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
	switch err := decode(r.message.Data, &a); {
	case err != nil:
		return err
	case a.Table == "" || !bytes.HasPrefix(a.Rows, []byte("[")):
		return errcode.New(errcode.BadRequest, `an append is {"table": NAME, "id": TEXT, "rows": [ROW, ...]}`)
	case a.ID == "":
		return errcode.New(errcode.BadRequest, "an append needs an id of its own, such as a UUID, by which a retry is known")
	}
	var outcome done
	err := r.inTurn(func() (err error) {
		outcome.Rows, err = a.commit(r)
		return err
	})
	outcome.Repeated = errors.Is(err, catalog.ErrRepeated)
	if err != nil && !outcome.Repeated {
		return err
	}
	outcome.Elapsed = milliseconds(time.Since(start))
	data, err := jsonFormat{}.message(&message{Done: &outcome})
	if err != nil {
		return err
	}
	return r.message.Respond(data)
}

func (a *addition) commit(r *request) (rows int64, _ error) {
	t, err := r.engine.Table(r.ctx, a.Table)
	if err != nil {
		return 0, err
	}
	reader, records := ingest.NewJSONRows(t.Columns), json.NewDecoder(bytes.NewReader(a.Rows))
	reader.IgnoreExtra = a.IgnoreExtra
	if _, err := records.Token(); err != nil {
		return 0, err
	}
	var record json.RawMessage
	added, err := r.engine.AppendRecords(r.ctx, t, &catalog.IdempotencyKey{Request: a.ID}, func(dst *vector.Batch) (bool, error) {
		if !records.More() {
			return false, nil
		}
		if err := records.Decode(&record); err != nil {
			return false, err
		}
		rows++
		return true, errcode.InRow(rows, reader.Append(dst, record))
	})
	return added.Rows, err
}
