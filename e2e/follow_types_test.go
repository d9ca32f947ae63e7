package e2e

import "testing"

func TestFollowTakesOffsetsNestedValuesAndWholeDocuments(t *testing.T) {
	s := hostedSite(t)
	f := newEventStream(t, s.dial())
	s.frontend("query", "CREATE TABLE t (seen TIMESTAMPTZ NOT NULL, tags VARCHAR[])").succeeds()
	f.publish("events.a", `{"seen": "2026-01-31T12:00:00-05:00", "tags": ["a"]}`, `{"tags": []}`)
	expectWords(t, s.catchUp().succeeds(), "1 row added", "1 message set aside")
	s.expect("SELECT * FROM t", "2026-01-31 17:00:00+00,[a]")
	s.expect(`SELECT sequence FROM t_rejects WHERE reason LIKE 'column "seen": it is NOT NULL%'`, "2")

	s.frontend("query", "DROP TABLE t; CREATE TABLE t (tags JSON)").succeeds()
	s.catchUp().succeeds()
	s.expect("SELECT tags->>'tags' FROM t ORDER BY 1", "\"[\"\"a\"\"]\"\n[]")
}
