package e2e

import (
	"strings"
	"testing"
)

// expectReplicas checks the design of tables, and that each extent is on as many nodes.
func (s site) expectReplicas(want int, names ...string) {
	s.t.Helper()
	e := s.engine()
	for _, name := range names {
		table, err := e.Table(s.t.Context(), name)
		must(s.t, err)
		if table.Copies() != want || len(table.Extents) == 0 {
			s.t.Fatalf("%s has %d replicas and %d extents, want %d replicas", name, table.Copies(), len(table.Extents), want)
		}
		if last := table.Extents[len(table.Extents)-1]; len(last.Nodes) != want {
			s.t.Errorf("the last extent of %s is on %q, want %d nodes", name, last.Nodes, want)
		}
	}
}

func TestNewTablesGetTheDefaultOrInherit(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	c.expect("SHOW default_replicas", "1")
	c.frontend("query", `CREATE TABLE three WITH (replicas = 3) AS SELECT 1 AS n; CREATE VIEW v AS SELECT * FROM three;
		CREATE TABLE early AS SELECT 1 AS n; CREATE TABLE derived AS SELECT * FROM early JOIN v USING (n)`).succeeds()
	c.frontend("query", "SET GLOBAL default_replicas = 4").fails("the cluster has 3")
	c.frontend("query", "SET GLOBAL default_replicas = 0").fails("from 1 to 8")
	c.frontend("query", "SET GLOBAL replicas = 2").fails("no setting")
	c.frontend("query", "SET default_replicas = 2").fails("write SET GLOBAL")
	c.expect("SET GLOBAL default_replicas TO 2; SHOW default_replicas", "2")

	c.loadNumbered(100)
	c.frontend("query", `CREATE TABLE plain (n INTEGER); INSERT INTO plain VALUES (1); CREATE TABLE copied AS SELECT * FROM early;
		CREATE CATEGORY k (top VARCHAR, item VARCHAR) AS VALUES ('a', 'b'); CREATE TABLE single WITH (replicas = 1) AS SELECT * FROM three;
		INSERT INTO early VALUES (2)`).succeeds()
	c.expectReplicas(1, "early", "single")
	c.expectReplicas(2, "n", "plain", "copied", "k")
	c.expectReplicas(3, "derived")

	// The setting's record is no table.
	c.frontend("describe", "").fails("does not exist")
	c.frontend("load", "", numberedFile(t, 10)).fails("cannot be empty")
	if tables := c.frontend("tables").succeeds(); strings.Count(tables, "\n") != 1+9 {
		t.Errorf("the tables are %s", tables)
	}
	c.frontend("verify").succeeds()
	c.frontend("backup", t.TempDir()).ends(0, "9 tables")
}

func TestRejectsHaveTheReplicasOfTheirTable(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	events := newEventStream(t, c.dial())
	c.frontend("query", "CREATE TABLE t (n BIGINT) WITH (replicas = 2)").succeeds()
	events.publish("events.a", "misfit")
	c.catchUp().succeeds()
	c.expectReplicas(2, "t_rejects")

	c.frontend("query", "ALTER TABLE t SET (replicas = 3)").succeeds()
	events.publish("events.a", "misfit")
	c.catchUp().succeeds()
	c.expectReplicas(3, "t_rejects")
}

func TestALoadGetsTheReplicasThatItsTableHasAtTheCommit(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	finish := c.beginFirstLoad("t")
	c.frontend("query", "CREATE TABLE t (n BIGINT) WITH (replicas = 2)").succeeds()
	must(t, finish())
	c.expectReplicas(2, "t")
	c.frontend("verify").succeeds()

	finish = c.beginFirstLoad("u")
	c.frontend("query", "CREATE TABLE u (n BIGINT) WITH (replicas = 4)").succeeds()
	if err := finish(); err == nil || !strings.Contains(err.Error(), "has 4 replicas") {
		t.Errorf("the load gave %v", err)
	}
	c.expect("SELECT count(*) FROM u", "0")
}
