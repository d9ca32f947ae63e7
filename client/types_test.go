package client_test

import (
	"math"
	"math/big"
	"net/netip"
	"reflect"
	"testing"
	"time"

	"github.com/scand-db/scand/client"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

// firstRow returns the values of a query as the driver gives them.
func firstRow(t *testing.T, c *client.Client, statement string, args ...any) []any {
	t.Helper()
	rows, err := c.Query(t.Context(), statement, args...)
	fixture.Must(t, err)
	defer rows.Close()
	names, err := rows.Columns()
	fixture.Must(t, err)
	values, places := make([]any, len(names)), make([]any, len(names))
	for i := range values {
		places[i] = &values[i]
	}
	rows.Next()
	fixture.Must(t, rows.Err())
	fixture.Must(t, rows.Scan(places...))
	return values
}

func TestRichTypesComeBackAsTheyWereAppended(t *testing.T) {
	c := embed(t, `CREATE TABLE t (a TINYINT NOT NULL, b UBIGINT, c HUGEINT, d FLOAT, e TIMESTAMPTZ, f BLOB, g INET, h JSON, i BLOB[],
		j STRUCT(x INTEGER, y MAP(INTEGER, VARCHAR)))`)
	moment := time.Date(2026, 1, 31, 12, 0, 0, 0, time.FixedZone("", 3600))
	row := []any{
		-128, uint64(math.MaxUint64), new(big.Int).Lsh(big.NewInt(1), 100), float32(1.1), moment, []byte("\\x41\xff"), netip.MustParsePrefix("10.0.0.0/8"),
		map[string]int{"a": 1}, [][]byte{{}, nil}, map[string]any{"Y": map[int]string{2: "b", 1: "a"}},
	}
	_, err := c.Append(t.Context(), "t", "", [][]any{row})
	fixture.Must(t, err)
	want := []any{
		int64(-128), uint64(math.MaxUint64), "1267650600228229401496703205376", float64(float32(1.1)), moment.UTC(), []byte("\\x41\xff"), "10.0.0.0/8",
		`{"a":1}`, []any{[]byte{}, nil}, map[string]any{"x": nil, "y": map[string]any{"1": "a", "2": "b"}},
	}
	if got := firstRow(t, c, "FROM t WHERE e = ? AND f = ?", moment, client.Blob("\\x41\xff")); !reflect.DeepEqual(got, want) {
		t.Errorf("got  %#v\nwant %#v", got, want)
	}
	for column, misfit := range map[int]any{0: nil, 1: -1, 7: "{", 8: map[string]int{}, 9: map[string]int{"z": 1}} {
		bad := append([]any{}, row...)
		bad[column] = misfit
		if _, err := c.Append(t.Context(), "t", "", [][]any{bad}); code(err) != "bad_row" {
			t.Errorf("%v in column %d: %v", misfit, column, err)
		}
	}
	got := firstRow(t, c, "SELECT ?, ?, ?", []string{"a, 'b'", "NULL", ""}, [][]int{{1}, nil}, []int(nil))
	if want := []any{[]any{"a, 'b'", "NULL", ""}, []any{[]any{int64(1)}, nil}, nil}; !reflect.DeepEqual(got, want) {
		t.Errorf("got  %#v\nwant %#v", got, want)
	}
}
