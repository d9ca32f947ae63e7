package transport

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/scand-db/scand/internal/sys/errkind"
)

func TestAnErrorKeepsItsKind(t *testing.T) {
	for want, sent := range map[string]error{
		"division by zero":         errkind.Query.Errorf("division by zero"),
		"node n.1: reading: short": fmt.Errorf("reading: %w", errkind.InFile("/disk/tables/t/e7.ext", errors.New("short"))),
		"node n.1: from later":     errkind.Kind("later").Errorf("from later"),
		"node n.1: plain":          errors.New("plain"),
	} {
		t.Run(want, func(t *testing.T) {
			s, _, _ := open(t, func(context.Context, *Stream) error { return sent })
			_, err := Receive[int64](s)
			kind, extent := errkind.Of(err)
			if wantKind, wantExtent := errkind.Of(sent); kind != wantKind || extent != wantExtent || err.Error() != want {
				t.Errorf("got %q, of kind %q in extent %q", err, kind, extent)
			}
		})
	}
}
