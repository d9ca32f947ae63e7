package transport

import (
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/sys/errkind"
)

const (
	// maxErrorText keeps an abort within any payload limit worth having.
	maxErrorText = 2000

	// An error's kind travels in NATS headers. The first release ignores those, and would
	// refuse a frame with a new field.
	kindHeader   = "Scand-Error-Kind"
	extentHeader = "Scand-Error-Extent"
)

// abortFrame returns the frame that tells the other side of a failure.
func abortFrame(failure error) frame {
	text := failure.Error()
	f := frame{Kind: kindAbort, Error: text[:min(len(text), maxErrorText)]}
	if kind, extent := errkind.Of(failure); kind != "" {
		f.header = nats.Header{kindHeader: {string(kind)}}
		if extent != "" {
			f.header.Set(extentHeader, extent)
		}
	}
	return f
}

// refuse aborts a stream that was never opened. If that fails, the caller meets silence, and gives up.
func refuse(open *nats.Msg, reason error) {
	f := abortFrame(reason)
	if data, err := msgpack.Marshal(&f); err == nil {
		_ = open.RespondMsg(&nats.Msg{Header: f.header, Data: data})
	}
}

// abortError returns the failure that the other side has sent. A query's own error does not
// name the node, which is not at fault.
func abortError(sender, text string, header nats.Header) error {
	kind, err := errkind.Kind(header.Get(kindHeader)), errors.New(text)
	if kind != errkind.Query {
		err = fmt.Errorf("%s: %w", sender, err)
	}
	if kind == "" {
		return err
	}
	return &errkind.Error{Kind: kind, Extent: header.Get(extentHeader), Err: err}
}
