package e2e

import (
	"slices"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/wire"
)

func TestALostCatalogMakesNoNodeDeleteData(t *testing.T) {
	t.Parallel()
	s := startNATS(t, server.Options{JetStream: true})
	n := newNode(t, "alpha").up(t, "--server", s.place)
	s.loadNumbered(200_000)
	e := s.engine()
	old, err := e.Table(t.Context(), "n")
	must(t, err)
	files := func() []string { return slices.Concat(extentFiles(n.disks[0]), extentFiles(n.disks[1])) }
	before := files()
	sweep := func(when string) error {
		_, err := wire.Call[wire.Empty](t.Context(), e.Conn(), n.name, wire.OpSweep, &wire.Table{Folder: old.Folder})
		if now := files(); len(before) == 0 || !slices.Equal(now, before) {
			t.Fatalf("%s the disks hold %q, want %q", when, now, before)
		}
		return err
	}
	js, err := jetstream.New(e.Conn())
	must(t, err)
	must(t, js.DeleteStream(t.Context(), "SCAND_CATALOG"))
	if sweep("without a catalog") == nil {
		t.Error("a sweep without a catalog has succeeded")
	}
	n.kill()
	n.up(t, "--server", s.place)
	must(t, sweep("with an empty catalog"))
	s.frontend("query", "CREATE TABLE n AS SELECT 1; DROP TABLE n").succeeds()
	must(t, sweep("after dropping a new table of the same name"))
}
