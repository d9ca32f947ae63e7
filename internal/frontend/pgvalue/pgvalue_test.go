package pgvalue_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/ingest"
	"github.com/scand-db/scand/internal/frontend/pgtype"
	"github.com/scand-db/scand/internal/frontend/pgvalue"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

var formats = []pgvalue.Format{pgvalue.Text, pgvalue.Binary}

// That the spellings are PostgreSQL's is tested against it, in e2e/clients.
func TestRowsReadBackAsTheyWere(t *testing.T) {
	all := append(slices.Clone(fixture.Types), types.Type{Kind: types.TimestampTZ, Param: "Europe/Amsterdam"})
	batch := fixture.Batch(rand.New(rand.NewPCG(1, 2)), all, 300)
	for _, format := range formats {
		var kept vector.Batch
		for _, v := range batch.Columns {
			if pgvalue.NewEncoder(v.Type, format).Check(v) == nil {
				kept.Columns = append(kept.Columns, v)
			}
		}
		kept.Rows = batch.Rows
		columns := make([]types.Column, len(kept.Columns))
		for i, v := range kept.Columns {
			columns[i].Type = v.Type
		}
		data, err := pgvalue.NewRows(columns, slices.Repeat([]pgvalue.Format{format}, len(columns))).Append(nil, 'D', &kept)
		fixture.Must(t, err)
		client := pgproto3.NewFrontend(bytes.NewReader(data), nil)
		for row := range kept.Rows {
			m, err := client.Receive()
			fixture.Must(t, err)
			for i, field := range m.(*pgproto3.DataRow).Values {
				readsBack(t, format, field, kept.Columns[i], row)
			}
		}
	}
}

func readsBack(t *testing.T, format pgvalue.Format, field []byte, v *vector.Vector, row int) {
	t.Helper()
	if (field == nil) != v.IsNull(row) {
		t.Fatalf("%s: row %d is %q", v.Type, row, field)
	}
	if field == nil {
		return
	}
	back := vector.New(v.Type)
	err := pgvalue.NewDecoder(pgtype.Of(v.Type), format, v.Type, ingest.AppendJSON).Append(back, field)
	if err != nil || v.Type.Compare(back.Value(0), v.Value(row)) != 0 {
		t.Fatalf("%s in format %d: %s does not come back from %q: %v", v.Type, format, literal.Format(nil, v, row), field, err)
	}
}

func TestRowsAllocateNothingForAValue(t *testing.T) {
	all := slices.DeleteFunc(slices.Clone(fixture.Types), types.Type.IsNested)
	batch := fixture.Batch(rand.New(rand.NewPCG(3, 4)), append(all, types.ListOf(types.Of(types.Integer))), 500)
	for _, v := range batch.Columns {
		for _, format := range formats {
			rows, one := pgvalue.NewRows([]types.Column{{Type: v.Type}}, []pgvalue.Format{format}), &vector.Batch{Rows: batch.Rows, Columns: []*vector.Vector{v}}
			var data []byte
			if n := testing.AllocsPerRun(3, func() { data, _ = rows.Append(data[:0], 'D', one) }); n > 10 {
				t.Errorf("%s in format %d: %v allocations", v.Type, format, n)
			}
		}
	}
}

func TestWhatBinaryCannotHoldIsRefused(t *testing.T) {
	for kind, least := range map[types.Kind]int64{types.Date: calendar.MinDay, types.Timestamp: calendar.MinMoment} {
		v := vector.New(types.Of(kind))
		v.AppendInt(least)
		list := vector.New(types.ListOf(v.Type))
		fixture.Must(t, literal.Append(list, []byte("['"+string(literal.Format(nil, v, 0))+"']")))
		if pgvalue.NewEncoder(v.Type, pgvalue.Binary).Check(v) == nil || pgvalue.NewEncoder(list.Type, pgvalue.Binary).Check(list) == nil {
			t.Errorf("the least %s would wrap around", v.Type)
		}
	}
}

func TestParameters(t *testing.T) {
	const numerics, jsons, texts = 1231, 199, 1009
	for _, c := range []struct {
		oid    pgtype.OID
		format pgvalue.Format
		data   string
		want   string // empty for an error
	}{
		{pgtype.Numeric, pgvalue.Text, "-0012.50", "DECIMAL(4,2) -12.50"},
		{pgtype.Numeric, pgvalue.Text, "1.5E-3", "DECIMAL(4,4) .0015"},
		{pgtype.Numeric, pgvalue.Text, "1e40", ""},
		{pgtype.Numeric, pgvalue.Binary, "\x00\x00\x00\x00\xc0\x00\x00\x00", "DOUBLE nan"},
		{pgtype.Numeric, pgvalue.Binary, "\x00\x01\x7f\xff\x00\x00\x00\x00\x00\x01", ""},
		{numerics, pgvalue.Text, "{100,0.25,NULL}", "DECIMAL(5,2)[] [100.00, 0.25, NULL]"},
		{pgtype.Int4, pgvalue.Text, "1.5", ""},
		{pgtype.Int4, pgvalue.Binary, "\x00\x01", ""},
		{pgtype.ObjectID, pgvalue.Binary, "\xff\xff\xff\xff", "UINTEGER 4294967295"},
		{pgtype.Date, pgvalue.Binary, "\x7f\xff\xff\xff", ""},
		{pgtype.Date, pgvalue.Binary, "\x80\x00\x00\x00", ""},
		{pgtype.JSONB, pgvalue.Binary, "\x01[1]", "JSON [1]"},
		{jsons, pgvalue.Text, `{"null"}`, ""},
		{pgtype.Varchar, pgvalue.Binary, "\xff", ""},
		{texts, pgvalue.Text, `{ a b ,\ c\ ,null,\null}`, `VARCHAR[] [a b, ' c ', NULL, 'null']`},
		{texts, pgvalue.Text, "{{a},{b}}", ""},
		{texts, pgvalue.Text, "{a,}", ""},
	} {
		from, _ := pgtype.ByOID(c.oid)
		text, as, err := pgvalue.Respell(from, c.format, pgvalue.TypeOf(from), []byte(c.data), nil)
		if got := as.String() + " " + text; (err != nil) != (c.want == "") || err == nil && got != c.want {
			t.Errorf("%s %q: got %s, %v; want %q", from.Name, c.data, got, err, c.want)
		}
	}
}

// FuzzRespell checks that what is accepted can be read by the planner.
func FuzzRespell(f *testing.F) {
	for i := range pgtype.All {
		f.Add(uint8(i), true, []byte("\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x19\x00\x00\x00\x01\x00\x00\x00\x01\x00\x00\x00\x01a"))
		f.Add(uint8(i), true, []byte("\x00\x00\x00\x00\x00\x00\x00\x02"))
		f.Add(uint8(i), false, []byte(`{1,"2"}`))
		f.Add(uint8(i), false, []byte("0001-02-03 04:05:06+07 BC"))
	}
	f.Fuzz(func(t *testing.T, which uint8, binary bool, data []byte) {
		from, format := pgtype.All[int(which)%len(pgtype.All)], pgvalue.Text
		if binary {
			format = pgvalue.Binary
		}
		if text, as, err := pgvalue.Respell(from, format, pgvalue.TypeOf(from), data, nil); err == nil {
			_, err = literal.Parse(as, text)
			fixture.Must(t, err)
		}
	})
}

func TestDamagedValuesAreRefusedOrValid(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	for _, of := range fixture.Types {
		for _, as := range []types.Type{of, types.ListOf(of)} {
			v := fixture.Column(r, as, 200)
			for row := range v.Len() {
				format := formats[row%len(formats)]
				if v.IsNull(row) {
					continue
				}
				data := append(pgvalue.NewEncoder(as, format).Append(nil, v, row), 0)
				data[r.IntN(len(data))] += byte(r.Uint32())
				back := vector.New(as)
				if pgvalue.NewDecoder(pgtype.Of(as), format, as, ingest.AppendJSON).Append(back, data[:len(data)-1]) == nil {
					fixture.Must(t, literal.Append(vector.New(as), literal.Format(nil, back, 0)))
				}
			}
		}
	}
}
