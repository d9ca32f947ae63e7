package main

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

func init() { features["numbers"] = randomNumbers }

// numberColumns have each type of number, with the ends of its range.
var numberColumns = []struct{ name, typ, least, most string }{
	{"i8", "TINYINT", "-128", "127"},
	{"i16", "SMALLINT", "-32768", "32767"},
	{"i32", "INTEGER", "-2147483648", "2147483647"},
	{"i64", "BIGINT", "-9223372036854775808", "9223372036854775807"},
	{"i128", "HUGEINT", "-170141183460469231731687303715884105728", "170141183460469231731687303715884105727"},
	{"u8", "UTINYINT", "0", "255"},
	{"u16", "USMALLINT", "0", "65535"},
	{"u32", "UINTEGER", "0", "4294967295"},
	{"u64", "UBIGINT", "0", "18446744073709551615"},
	{"f32", "REAL", "-3.4e38", "16777217.5"},
	{"d", "DECIMAL(9,2)", "-9999999.99", "0.10"},
}

const integerColumns = 9

// randomNumbers computes on a table of small values, and compares and casts those of a table of extremes.
func randomNumbers(r *rand.Rand) (setup []string, query func() string) {
	w := numberWriter{r}
	setup = append(w.table("small", false), w.table("ends", true)...)
	return setup, func() string { return pick(r, w.computes, w.computes, w.compares, w.casts, w.groups)() }
}

type numberWriter struct{ *rand.Rand }

func (w numberWriter) table(name string, extreme bool) []string {
	columns := []string{"id SMALLINT NOT NULL"}
	for _, c := range numberColumns {
		columns = append(columns, c.name+" "+c.typ)
	}
	var rows []string
	for id := range 40 {
		row := []string{fmt.Sprint(id)}
		for i, c := range numberColumns {
			value := fmt.Sprint(1 + w.IntN(3))
			if i >= integerColumns {
				value += pick(w.Rand, "", ".1", ".25", ".5")
			}
			if extreme {
				value = pick(w.Rand, value, c.least, c.most)
			}
			row = append(row, pick(w.Rand, "NULL", quoteText(value), quoteText(value), quoteText(value)))
		}
		rows = append(rows, "("+strings.Join(row, ", ")+")")
	}
	return []string{
		fmt.Sprintf("CREATE TABLE %s (%s)", name, strings.Join(columns, ", ")),
		fmt.Sprintf("INSERT INTO %s VALUES %s", name, strings.Join(rows, ", ")),
	}
}

func (w numberWriter) column() string { return pick(w.Rand, numberColumns...).name }

func (w numberWriter) integer() string { return numberColumns[w.IntN(integerColumns)].name }

func (w numberWriter) computes() string {
	x, y := w.column(), pick(w.Rand, w.column(), w.column(), "2", "300", "5000000777", "0.1", "1e0")
	a, b := w.integer(), pick(w.Rand, w.integer(), "1", "3")
	e := pick(w.Rand,
		x+pick(w.Rand, " + ", " * ", " / ", " // ", " % ")+y,
		fmt.Sprintf("(%s + 7) - %s", x, w.column()),
		fmt.Sprintf("%s(%s, %s)", pick(w.Rand, "coalesce", "greatest", "least", "nullif"), x, y),
		fmt.Sprintf("CASE WHEN id %% 2 = 0 THEN %s ELSE %s END", x, y),
		pick(w.Rand, "abs", "round", "trunc", "floor", "ceil")+"("+x+")",
		a+pick(w.Rand, " & ", " | ", " << ", " >> ")+b,
		pick(w.Rand, "~"+a, "bit_count("+a+")", "xor("+a+", "+b+")"),
	)
	return fmt.Sprintf("SELECT CAST(%s AS VARCHAR) FROM small ORDER BY id", e)
}

func (w numberWriter) compares() string {
	ends := numberColumns[w.IntN(integerColumns)]
	other := pick(w.Rand, w.integer(), "f32", ends.least, ends.most, "2", "-1")
	condition := pick(w.Rand,
		w.integer()+pick(w.Rand, " = ", " <> ", " < ", " >= ", " IS DISTINCT FROM ")+other,
		fmt.Sprintf("%s IN (1, %s)", w.integer(), other),
		fmt.Sprintf("%s BETWEEN 2 AND %s", w.integer(), other),
		"f32"+pick(w.Rand, " = ", " < ")+pick(w.Rand, "1.1", "2.1e0", "'3.1'", "d", "16777218"),
	)
	return "SELECT id FROM ends WHERE " + condition + " ORDER BY id"
}

func (w numberWriter) casts() string {
	a := w.integer()
	e := pick(w.Rand,
		fmt.Sprintf("TRY_CAST(%s AS %s)", w.column(), pick(w.Rand, numberColumns...).typ),
		pick(w.Rand, "~"+a, "bit_count("+a+")", a+" >> u8", a+" & "+w.integer(), "xor("+a+", "+w.integer()+")"),
	)
	return fmt.Sprintf("SELECT CAST(%s AS VARCHAR) FROM ends ORDER BY id", e)
}

func (w numberWriter) groups() string {
	key, x := w.column(), w.column()
	return pick(w.Rand,
		fmt.Sprintf("SELECT CAST(%s AS VARCHAR), count(DISTINCT %s), CAST(max(%[2]s) AS VARCHAR) FROM ends GROUP BY %[1]s ORDER BY %[1]s", key, x),
		fmt.Sprintf("SELECT a.id, b.id FROM ends a JOIN ends b ON a.%s = b.%s ORDER BY 1, 2", w.integer(), w.integer()),
		fmt.Sprintf("SELECT CAST(x AS VARCHAR) FROM (SELECT %s AS x FROM ends UNION SELECT %s FROM small) ORDER BY x", w.integer(), w.integer()),
	)
}
