package sql

import "testing"

func TestRetarget(t *testing.T) {
	for text, want := range map[string]string{
		"SELECT t.a, count(*) FROM t GROUP BY t.a":    `SELECT t.a, count(*) FROM "a ""b" AS t GROUP BY t.a`,
		`FROM main . "T" x SELECT 't', sum(x.t) -- t`: `FROM "a ""b" x SELECT 't', sum(x.t) -- t`,
		`SELECT sum(x.t) FROM x: t`:                   `SELECT sum(x.t) FROM x: "a ""b"`,
		"SELECT 1 FROM t, u":                          "",
		"SELECT 1 FROM range(3)":                      "",
	} {
		if got, err := Retarget(text, `a "b`); got != want || (err != nil) != (want == "") {
			t.Errorf("%s: got %s: %v", text, got, err)
		}
	}
}
