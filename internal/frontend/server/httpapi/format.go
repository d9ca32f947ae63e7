package httpapi

import (
	"encoding/json"
	"fmt"
	"io"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/render"
	"github.com/scand-db/scand/internal/frontend/render/arrowipc"
	"github.com/scand-db/scand/internal/frontend/server/jsonwire"
	"github.com/scand-db/scand/internal/sys/memory"
)

const (
	jsonType = "application/json"
	// openQuote starts a string that never ends, in CSV and in JSON.
	openQuote = `"`
	// openMessage starts a message of Arrow that claims 64 KiB, which is more than follows.
	openMessage = "\xff\xff\xff\xff\x00\x00\x01\x00"
)

type format struct {
	mediaType string
	// spoiler makes the format's readers fail. Parquet needs none, since its footer comes last.
	spoiler string
}

var formats = map[string]format{
	"json":    {jsonType, openQuote},
	"jsonl":   {"application/x-ndjson", openQuote},
	"csv":     {"text/csv; charset=utf-8", openQuote},
	"tsv":     {"text/tab-separated-values; charset=utf-8", openQuote},
	"parquet": {"application/vnd.apache.parquet", ""},
	"arrow":   {"application/vnd.apache.arrow.stream", openMessage},
}

// done ends a response that is whole.
type done struct {
	*jsonwire.Done
	Nodes []engine.NodeTraffic `json:"nodes,omitempty"`
	// Truncated says that there are more rows than the request's limit.
	Truncated bool `json:"truncated,omitempty"`
	// Created has the columns of the table that a load has made.
	Created []jsonwire.Column `json:"created,omitempty"`
}

// newWriter returns the writer of a format. The caller fills in end before it closes that.
func newWriter(name string, w io.Writer, columns []types.Column, end *done, held *memory.Reservation) (render.Writer, error) {
	switch name {
	case "json":
		described, err := json.Marshal(jsonwire.Describe(columns))
		return &jsonWriter{w: w, end: end, buffer: fmt.Appendf(nil, `{"columns":%s,"rows":[`, described)}, err
	case "arrow":
		return arrowipc.New(w, columns), held.Resize(arrowipc.Memory)
	}
	writer, err := render.New(name, w, columns)
	render.Reserve(writer, held)
	return writer, err
}

// jsonWriter writes what the NATS service answers with.
type jsonWriter struct {
	w       io.Writer
	end     *done
	rows    jsonwire.Rows
	hasRows bool
	buffer  []byte
}

func (j *jsonWriter) Write(b *vector.Batch) error {
	for row := range b.Rows {
		if j.hasRows {
			j.buffer = append(j.buffer, ',')
		}
		j.hasRows = true
		j.buffer = j.rows.Append(append(j.buffer, '\n'), b, row)
		if len(j.buffer) < heldBytes/2 {
			continue
		}
		if _, err := j.w.Write(j.buffer); err != nil {
			return err
		}
		j.buffer = j.buffer[:0]
	}
	return nil
}

func (j *jsonWriter) Close() error {
	end, err := json.Marshal(j.end)
	if err == nil {
		_, err = fmt.Fprintf(j.w, "%s\n],\"done\":%s}\n", j.buffer, end)
	}
	return err
}
