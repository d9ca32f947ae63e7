package client_test

import (
	"reflect"
	"testing"

	"github.com/scand-db/scand/client"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestAppendTakesDefaults(t *testing.T) {
	c := embed(t, "CREATE TABLE t (n INTEGER DEFAULT 7 NOT NULL, s VARCHAR, u UUID DEFAULT uuid())")
	_, err := c.Append(t.Context(), "t", "", [][]any{{client.Default, client.Default, client.Default}, {1, "x", client.Default}, {2, nil, nil}})
	fixture.Must(t, err)
	got := firstRow(t, c, "SELECT sum(n)::BIGINT, count(s), count(DISTINCT u) FROM t")
	if want := []any{int64(10), int64(1), int64(2)}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %#v, want %#v", got, want)
	}
}
