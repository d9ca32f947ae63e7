package natsapi

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestRichTypesComeBackAsTheyWereAppended(t *testing.T) {
	const row = `[-128,4294967295,"18446744073709551615","-5",1.1,"12:00:00.5","2026-01-31 06:30:00+00","f0000000-0000-0000-0000-000000000001",` +
		`"a\\xFF","10.0.0.0/8",{"a":[1.10,"\u001b"]},["1",null],{"x":"NaN","y":{"2026-01-31":[]}}]`
	s := newSite(t, roomy)
	s.execute(`CREATE TABLE t (a TINYINT NOT NULL, b UINTEGER, c UBIGINT, d HUGEINT, e FLOAT, f TIME, g TIMESTAMPTZ, h UUID, i BLOB, j INET, k JSON,
		l BIGINT[], m STRUCT(x DOUBLE, y MAP(DATE, INTEGER[])))`, "CREATE TABLE d (doc JSON)")
	if r := s.ask("append", `{"table": "t", "id": "1", "rows": [`+row+`]}`); r.Done == nil {
		t.Fatal(r.Error)
	}
	if r := s.ask("append", `{"table": "t", "id": "2", "rows": [{"b": 1}]}`); r.code() != errcode.BadRow {
		t.Errorf("a row without a NOT NULL column: %v", r.Error)
	}
	s.expect("FROM t", "["+row+"]")

	s.ask("append", `{"table": "d", "id": "1", "rows": [{"a": 1}, {"doc": 2}, [{"doc": 3}]]}`)
	s.expect("FROM d", `[[{"a":1}],[2],[{"doc":3}]]`)
	s.expect(`SELECT '[NaN, 1,]'::JSON`, `[[["NaN",1]]]`)
	s.expect(`{"sql": "SELECT ?, ?", "params": [{"type": "VARCHAR[]", "value": ["a, 'b'", "NULL", null]}, {"type": "JSON", "value": {"a": 1}}]}`,
		`[[["a, 'b'","NULL",null],{"a":1}]]`)

	body, err := json.Marshal(map[string]string{"format": "msgpack", "sql": "FROM t"})
	fixture.Must(t, err)
	var m struct {
		Rows [][]any `msgpack:"rows"`
	}
	for r := s.open("query.stream", string(body)); m.Rows == nil; {
		fixture.Must(t, msgpack.Unmarshal(r.whole().Data, &m))
	}
	got := ""
	for _, v := range m.Rows[0] {
		got += fmt.Sprintf("%T:%v ", v, v)
	}
	want := `int32:-128 uint32:4294967295 uint64:18446744073709551615 string:-5 float32:1.1 string:12:00:00.5 string:2026-01-31 06:30:00+00 ` +
		`string:f0000000-0000-0000-0000-000000000001 []uint8:[97 255] string:10.0.0.0/8 string:{"a":[1.10,"\u001b"]} []interface {}:[1 <nil>] ` +
		`map[string]interface {}:map[x:NaN y:map[2026-01-31:[]]] `
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
