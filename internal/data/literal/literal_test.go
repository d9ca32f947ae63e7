package literal

import (
	"flag"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// casts maps text to what DuckDB 2.0 gives for it, or to "" where the cast fails.
var casts = map[types.Type]map[string]string{
	types.Of(types.Boolean): {"T": "true", "yes": "true", "0": "false", "FALSE": "false", "on": "", "\ttrue": "", "2": ""},
	types.Of(types.Integer): {
		"\t12\t": "12", "+5": "5", "2.5": "3", "-1.5": "-2", "-0.5": "-1", ".5": "1", "5.": "5", "1.49": "1",
		"1.5e1": "15", "1e-1": "0", "5e-1": "1", "1.e1": "10", "1_000": "1000", "007": "7",
		"0x1F": "31", "0x1_F": "31", "0b11": "3", "-2147483648": "-2147483648",
		"": "", ".": "", "-": "", "1e": "", "1__0": "", "_1": "", "1_": "", "-0x1F": "", "1e1.5": "",
		"0xFFFFFFFF": "", "2147483648": "", "2147483647.5": "", "1.2.3": "",
	},
	types.Of(types.BigInt): {
		"-9223372036854775808": "-9223372036854775808", "9223372036854775807": "9223372036854775807",
		"9223372036854775808": "", "1e19": "", "1e99999999999999999999": "",
	},
	types.DecimalOf(5, 2): {
		"1.005": "1.01", "-1.005": "-1.01", "1.0049": "1.00", "1e2": "100.00", "5e-3": "0.01", ".5": "0.50",
		"1_0.5": "10.50", "12345e-2": "123.45", "0001.5": "1.50", "999.995": "", "1000": "", "1e3": "", "0x1": "",
	},
	types.DecimalOf(2, 2):   {"0.5": ".50", "-0.5": "-.50", "0": ".00", "1": ""},
	types.DecimalOf(38, 38): {"0.5": ".5" + strings.Repeat("0", 37)},
	types.DecimalOf(38, 0):  {strings.Repeat("9", 38): strings.Repeat("9", 38), "1e38": "", strings.Repeat("9", 50): ""},
	types.Of(types.Double): {
		"Infinity": "inf", "-inf": "-inf", "NaN": "nan", "1e400": "inf", "1e-400": "0.0", "1_000.5": "1000.5",
		"1e15": "1000000000000000.0", "1e16": "1e+16", "123456789012345678": "1.2345678901234568e+17",
		"1e-4": "0.0001", "0.00001234": "1.234e-05", "-0.0": "-0.0", "\t100\t": "100.0", "0x10": "", "1e": "", "": "",
	},
	types.Of(types.Date): {
		"2024-1-5": "2024-01-05", "2024/01/05": "2024-01-05", "24-01-05": "0024-01-05", "epoch": "1970-01-01",
		"0000-01-01": "0001-01-01 (BC)", "-0001-01-01": "0002-01-01 (BC)", "2024-01-05T10:00": "2024-01-05",
		"2024-01-05 24:00:00": "2024-01-05", "5881580-07-10": "5881580-07-10", "5881580-07-11": "",
		"5877642-06-25 (BC)": "5877642-06-25 (BC)", "5877642-06-24 (BC)": "", "2024-02-29": "2024-02-29",
		"2023-02-29": "", "2024.01.05": "", "20240105": "", "2024-01/05": "", "2024-01-05 x": "", "2024-001-05": "",
	},
	types.Of(types.Timestamp): {
		"2024-01-05": "2024-01-05 00:00:00", "2024-01-05 1:2:3": "2024-01-05 01:02:03",
		"2024-01-05T10:00Z": "2024-01-05 10:00:00", "2024-01-05 10:00:00-02:30": "2024-01-05 10:00:00",
		"2024-01-05 10:00:00 EST": "2024-01-05 10:00:00", "2024-01-05 24:00:00": "2024-01-06 00:00:00",
		"1969-01-05 10:00:00.120": "1969-01-05 10:00:00.12", "2024-01-05 10:00:00.9999999": "2024-01-05 10:00:00.999999",
		"294247-01-10 04:00:54.775806": "294247-01-10 04:00:54.775806", "294247-01-11": "",
		"290309-12-22 (BC)": "290309-12-22 (BC) 00:00:00", "290309-12-21 (BC)": "",
		"2024-01-05 10": "", "2024-01-05T": "", "2024-01-05 24:00:01": "", "2024-01-05 23:59:60": "", "2024-01-05 10:00:00+2": "",
	},
}

func TestCastsAgreeWithDuckDB(t *testing.T) {
	for typ, cases := range casts {
		for text, want := range cases {
			v, got := vector.New(typ), ""
			if err := Append(v, []byte(text)); err == nil {
				got = string(Format(nil, v, 0))
			} else if v.Len() != 0 {
				t.Errorf("%q as %s failed but left a row", text, typ)
			}
			if got != want {
				t.Errorf("%q as %s = %q, want %q", text, typ, got, want)
			}
		}
	}
}

func TestAppendExact(t *testing.T) {
	for _, c := range []struct {
		kind       types.Kind
		text, want string
	}{
		{types.BigInt, "1.0", ""},
		{types.BigInt, "1.5", `"1.5" is not BIGINT: it has a fraction`},
		{types.BigInt, strings.Repeat("é", 40), `"` + strings.Repeat("é", 30) + `…" is not BIGINT`},
		{types.Date, "2024-01-05 00:00:00", ""},
		{types.Date, "2024-01-05 00:01", `"2024-01-05 00:01" is not DATE: it has a time of day`},
		{types.Timestamp, "2024-01-05 10:00+00:00", ""},
		{types.Timestamp, "2024-01-05 10:00+02", `"2024-01-05 10:00+02" is not TIMESTAMP: it has a time zone other than UTC`},
		{types.Timestamp, "2024-01-05 10:00 PM", `"2024-01-05 10:00 PM" is not TIMESTAMP`},
	} {
		got := ""
		if err := AppendExact(vector.New(types.Of(c.kind)), []byte(c.text)); err != nil {
			got = err.Error()
		}
		if got != c.want {
			t.Errorf("%q: got error %q, want %q", c.text, got, c.want)
		}
	}
}

func drawValue(t *rapid.T) (types.Type, types.Value) {
	n := rapid.Int64Range(-maxTimestampDay*calendar.MicrosPerDay, math.MaxInt64-1).Draw(t, "n")
	switch kind := types.Kind(rapid.IntRange(int(types.BigInt), int(types.Timestamp)).Draw(t, "kind")); kind {
	case types.Decimal:
		wide, _ := int128.From(n).Mul(int128.From(rapid.Int64().Draw(t, "factor")))
		return types.DecimalOf(38, rapid.IntRange(0, 38).Draw(t, "scale")), types.Value{Int: wide}
	case types.Double:
		return types.Of(kind), types.Value{Float: rapid.Float64().Draw(t, "f")}
	case types.Date:
		return types.Of(kind), types.IntValue(n % calendar.MaxDay)
	default:
		return types.Of(kind), types.IntValue(n)
	}
}

func TestParseInvertsFormat(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		typ, want := drawValue(t)
		v := vector.New(typ)
		v.AppendValue(want)
		text := string(Format(nil, v, 0))
		if got, err := Parse(typ, text); err != nil || got != want {
			t.Fatalf("%q as %s = %v, %v; want %v", text, typ, got, err, want)
		}
	})
}

func TestOrdinarySpellingsDoNotAllocate(t *testing.T) {
	for typ, text := range map[types.Type]string{
		types.Of(types.BigInt): "-123", types.DecimalOf(15, 2): "12.5", types.Of(types.Double): "1.5e10",
		types.Of(types.Date): "2024-01-05", types.Of(types.Timestamp): "2024-01-05 10:00:00.5", types.Of(types.Boolean): "TRUE",
	} {
		v, in, out := vector.New(typ), []byte(text), make([]byte, 0, 64)
		allocations := testing.AllocsPerRun(10, func() {
			v.Reset(typ)
			if err := Append(v, in); err != nil {
				t.Fatal(err)
			}
			out = Format(out[:0], v, 0)
		})
		if allocations != 0 {
			t.Errorf("%q as %s allocates %v times", text, typ, allocations)
		}
	}
}

// The properties are checked on the same values each time, unless -rapid.seed asks for others.
func init() { _ = flag.Set("rapid.seed", "1") }
