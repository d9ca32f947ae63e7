package e2e

import (
	"strings"
	"testing"
)

func TestCatalogMovesToAnOutsideServer(t *testing.T) {
	t.Parallel()
	v, n := newVault(t), newNode(t, "one").up(t, "--listen", "127.0.0.1:0")
	before := site{t, "--server", n.url}
	totals := before.loadNumbered(100_000)
	before.frontend("query", "CREATE VIEW few AS SELECT id FROM n WHERE id < 3").succeeds()
	n.kill()

	taken := site{t, "--server", newNode(t, "other").up(t, "--listen", "127.0.0.1:0").url}
	taken.frontend("query", "CREATE TABLE n (x INTEGER)").succeeds()
	n.launch(t, "--server", taken.place, "--move-catalog").fails(`both catalogs have used the name "n"`)
	if tables := taken.frontend("tables").succeeds(); strings.Contains(tables, "few") || taken.nodes("node") != "other" {
		t.Errorf("a refused move has left something: %s", tables)
	}

	url := serveNATS(t, v.config("single.conf")).ClientURL()
	login := account{v, "node", url}.flags()
	n.up(t, login...).logged("--move-catalog")
	n.kill()
	n.launch(t, append(login, "--move-catalog")...).succeeds()
	n.launch(t, append(login, "--move-catalog")...).fails("moved already")
	n.launch(t, "--listen", "127.0.0.1:0").fails("not their catalog")
	n.up(t, login...)
	account{v, "reader", url}.expect(totalsSQL, totals)
	account{v, "writer", url}.frontend("query", "DELETE FROM n WHERE id = 1").succeeds()
	account{v, "reader", url}.expect("SELECT * FROM few", "2")
}
