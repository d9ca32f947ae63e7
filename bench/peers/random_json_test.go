package main

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

func init() { features["json"] = randomJSON }

// jsonLeaves has, for each key, the spellings of its values: one for each kind of stored path, and some mixtures.
var jsonLeaves = map[string][]string{
	"i": {"0", "-0", "7", "200", "500", "-3"},
	"l": {"1", "300", "5000000000", "-9223372036854775808", "9223372036854775807"},
	"r": {"1.5", "2.50", "-0.25", "1e2", "3.0", "1e-7", "0.1", "1E+22"},
	"n": {"1", "2.5", "12", "0.125", "9007199254740992"},
	"b": {"true", "false"},
	"s": {`"a"`, `""`, `"é"`, `"\u00e9"`, `"x\/y"`, `"q\"\\"`, `"\ud83d\ude00"`, `"\t"`, `"500"`, `"null"`},
	"t": {`"2026-01-02T03:04:05.100Z"`, `"2026-01-02T03:04:05.000Z"`, `"1969-12-31T23:59:59.999Z"`},
	"u": {`"2026-01-02 03:04:05.1"`, `"2026-01-02 03:04:05"`, `"2024-02-29 00:00:00.000001"`},
	"v": {"[]", "[1,2,3]", "[1, 2.50]", `["a",null]`, `[{"i":1},{"i":2,"s":"a"}]`, "[[1],[]]"},
	"m": {"1", "1.0", `"1"`, "true", "{}", "[0]", "18446744073709551615", "184467440737095516150", `{"0":5}`, `"2026-01-02"`},
}

var (
	jsonKeys    = []string{"i", "l", "r", "n", "b", "s", "t", "u", "v", "m"}
	jsonObjects = []string{"o", "a.b", "0"}
)

// randomJSON has a table that is staged until it is compacted, and one that is large enough to be stored in parts at once.
func randomJSON(r *rand.Rand) (setup []string, query func() string) {
	w := jsonWriter{Rand: r, noise: pick(r, 8, 40, 1000), space: pick(r, "", "", " ")}
	var rows []string
	for id := range 60 {
		doc := pick(r, w.object(0), w.object(0), w.object(0), w.object(0), " "+w.object(1)+" ", w.leaf(pick(r, jsonKeys...)))
		rows = append(rows, fmt.Sprintf("(%d, %s)", id, pick(r, "NULL", quoteText(doc), quoteText(doc), quoteText(doc), quoteText(doc))))
	}
	setup = []string{
		"CREATE TABLE docs (id INTEGER, j JSON)",
		"INSERT INTO docs VALUES " + strings.Join(rows[:40], ", "),
		"CREATE TABLE many AS SELECT a.id * 1600 + b.id * 40 + c.id AS id, b.j FROM docs a, docs b, docs c WHERE a.id < 6",
		"INSERT INTO many VALUES " + strings.Join(rows[40:], ", "),
		"DELETE FROM many WHERE " + w.condition(),
	}
	return setup, func() string { return pick(r, w.selects, w.selects, w.filters, w.groups, w.ranks, w.joins)() }
}

type jsonWriter struct {
	*rand.Rand
	noise int // one value in so many is not what its key usually has
	space string
}

func (w jsonWriter) leaf(key string) string {
	switch w.IntN(2 * w.noise) {
	case 0:
		return pick(w.Rand, jsonLeaves["m"]...)
	case 1, 2:
		return "null"
	}
	return pick(w.Rand, jsonLeaves[key]...)
}

func (w jsonWriter) object(depth int) string {
	var members []string
	add := func(key, value string) { members = append(members, `"`+key+`":`+w.space+value) }
	for _, key := range jsonKeys {
		if w.IntN(4) > depth {
			add(key, w.leaf(key))
		}
	}
	for _, key := range jsonObjects {
		switch {
		case depth < 2 && w.IntN(2+2*depth) == 0:
			add(key, w.object(depth+1))
		case w.IntN(w.noise) == 0:
			add(key, w.leaf("m"))
		}
	}
	if w.IntN(4) == 0 {
		add(pick(w.Rand, fmt.Sprint("k", w.IntN(30)), "i", `\u0069`, "o"), w.leaf("i"))
		at := w.IntN(len(members))
		members[at], members[len(members)-1] = members[len(members)-1], members[at]
	}
	return "{" + strings.Join(members, ","+w.space) + "}"
}

// path returns the keys of a path that ends in key.
func (w jsonWriter) path(key string) []string {
	switch w.IntN(6) {
	case 0:
		return []string{pick(w.Rand, jsonObjects...), key}
	case 1:
		return []string{"o", pick(w.Rand, jsonObjects...), key}
	}
	return []string{key}
}

func (w jsonWriter) anyKey() string {
	return pick(w.Rand, pick(w.Rand, jsonKeys...), pick(w.Rand, jsonKeys...), pick(w.Rand, "o", "0", "k1", "none"))
}

func (w jsonWriter) spelled(key string) string {
	return quoteText(`$."` + strings.Join(w.path(key), `"."`) + `"` + pick(w.Rand, "", "", "", "", "[0]", "[#-1]", "[1].i"))
}

// at returns a path in one of its spellings.
func (w jsonWriter) at(arrow, key string) string {
	keys := w.path(key)
	switch w.IntN(4) {
	case 0:
		return "(j " + arrow + " " + w.spelled(key) + ")"
	case 1:
		return "(j " + arrow + " '/" + strings.Join(keys, "/") + pick(w.Rand, "", "", "/0") + "')"
	}
	e := "j"
	for _, key := range keys[:len(keys)-1] {
		e = "(" + e + " -> '" + key + "')"
	}
	return "(" + e + " " + arrow + " '" + key + "')"
}

// typed returns a cast of a path, and a constant to compare it with.
func (w jsonWriter) typed() (e, constant string) {
	c := pick(w.Rand,
		[3]string{"i", "INTEGER", "200"}, [3]string{"i", "UTINYINT", "7"}, [3]string{"l", "BIGINT", "300"}, [3]string{"l", "INTEGER", "1"},
		[3]string{"i", "DOUBLE", "7"}, [3]string{"r", "DOUBLE", "2.5"}, [3]string{"n", "DOUBLE", "12"}, [3]string{"n", "BIGINT", "2"},
		[3]string{"r", "DECIMAL(9,2)", "1.5"}, [3]string{"b", "BOOLEAN", "true"}, [3]string{"s", "INTEGER", "500"},
		[3]string{"t", "TIMESTAMP", "'2026-01-02 03:04:05'"}, [3]string{"u", "TIMESTAMP", "'2026-01-02 03:04:05'"}, [3]string{"t", "DATE", "'2026-01-02'"})
	return fmt.Sprintf("TRY_CAST(%s AS %s)", w.at(pick(w.Rand, "->>", "->>", "->"), c[0]), c[1]), c[2]
}

func (w jsonWriter) scalar() string {
	typed, _ := w.typed()
	return pick(w.Rand, typed, w.at("->>", w.anyKey()), "CAST("+w.at("->", w.anyKey())+" AS VARCHAR)")
}

func (w jsonWriter) condition() string {
	typed, constant := w.typed()
	op, key := pick(w.Rand, " = ", " <> ", " < ", " >= "), pick(w.Rand, jsonKeys...)
	text := quoteText(strings.Trim(pick(w.Rand, jsonLeaves[key]...), `"`))
	return pick(w.Rand, typed+op+constant, typed+op+constant, w.at("->>", key)+op+text, w.at("->>", key)+op+text,
		w.scalar()+pick(w.Rand, " IS NULL", " IS NOT NULL"), "json_exists(j, "+w.spelled(w.anyKey())+")")
}

func (w jsonWriter) call() string {
	path := pick(w.Rand, w.spelled(w.anyKey()), w.spelled(w.anyKey()), "'$.*'", "'$.v[*].i'", "'$..i'", "'$.o.**'", "'$..*'", "['i', '$.o.s']")
	part, other := w.at("->", w.anyKey()), w.at("->", w.anyKey())
	return pick(w.Rand,
		pick(w.Rand, "json_extract", "json_extract_string", "json_value", "json_exists", "json_type", "json_keys", "json_array_length")+"(j, "+path+")",
		pick(w.Rand, "json", "json_pretty", "json_structure", "json_type", "json_keys", "to_json", "length", "json_valid")+"("+pick(w.Rand, "j", part)+")",
		"json_valid("+w.at("->>", w.anyKey())+")",
		"json_merge_patch("+pick(w.Rand, "j", part)+", "+pick(w.Rand, other, "j -> 'o'")+")",
		"json_contains("+pick(w.Rand, "j", part)+", "+pick(w.Rand, other, `'{"i":7}'`, "'[2,1]'")+")",
		"json_array(id, "+w.scalar()+", "+part+")",
		"json_object('x', "+w.scalar()+", 'y\"', "+part+")",
		`from_json(j, '{"i":"INTEGER","m":"DOUBLE","v":["BIGINT"],"o":{"s":"VARCHAR","t":"TIMESTAMP","m":"JSON"}}')`,
		"TRY_CAST("+part+" AS "+pick(w.Rand, "INTEGER[]", "VARCHAR[]", "STRUCT(i INTEGER, s VARCHAR)", "MAP(VARCHAR, JSON)", "BOOLEAN", "DOUBLE", "SMALLINT")+")",
		"j -> (CASE WHEN id % 2 = 0 THEN 'i' ELSE '$.v[0]' END)", "(j -> 'v') -> (id % 4 - 1)",
	)
}

func (w jsonWriter) selects() string {
	return fmt.Sprintf("SELECT CAST(%s AS VARCHAR), %s FROM docs ORDER BY id", pick(w.Rand, w.call(), w.call(), w.call(), "j"), w.scalar())
}

func (w jsonWriter) table() string { return pick(w.Rand, "docs", "many") }

func (w jsonWriter) filters() string {
	where := w.condition() + pick(w.Rand, "", " AND "+w.condition(), " OR "+w.condition())
	x := w.scalar()
	return fmt.Sprintf("SELECT count(*), count(%s), min(%s), max(%s) FROM %s WHERE %s", w.scalar(), x, x, w.table(), pick(w.Rand, where, where, "true"))
}

func (w jsonWriter) groups() string {
	return fmt.Sprintf("SELECT %s AS k, count(*), count(DISTINCT %s) FROM %s GROUP BY 1 ORDER BY 1", pick(w.Rand, w.scalar(), w.scalar(), "j::VARCHAR"), w.scalar(), w.table())
}

func (w jsonWriter) joins() string {
	from := "docs " + pick(w.Rand, "JOIN", "LEFT JOIN", "RIGHT JOIN", "FULL JOIN") + " (SELECT id + 5 AS n FROM docs) AS o ON n = id AND (" + w.condition() + " OR n > 30)"
	x := w.scalar()
	return pick(w.Rand,
		fmt.Sprintf("SELECT id, n, %s FROM %s ORDER BY id, n", x, from),
		fmt.Sprintf("SELECT %s AS k, count(n), count(%s) FROM %s GROUP BY 1 ORDER BY 1", x, w.scalar(), from),
		fmt.Sprintf("SELECT id, %s, count(%s) OVER (PARTITION BY %s) FROM docs ORDER BY id", x, w.scalar(), w.scalar()),
		fmt.Sprintf("WITH d AS (SELECT id, j -> 'o' AS j FROM docs) SELECT id, %s FROM d WHERE id IN (SELECT id + 1 FROM d WHERE %s) ORDER BY id", x, w.condition()),
		fmt.Sprintf("SELECT id, %s, (SELECT count(*) FROM docs AS b WHERE (b.j ->> 'i') = (a.j ->> 'i') AND (b.j ->> 's') > (a.j ->> 's')) FROM docs AS a ORDER BY id", x))
}

func (w jsonWriter) ranks() string {
	order := pick(w.Rand, "", " DESC") + pick(w.Rand, "", " NULLS FIRST")
	return fmt.Sprintf("SELECT %s AS k, id, j::VARCHAR FROM %s WHERE %s ORDER BY k%s, id, j LIMIT 5", w.scalar(), w.table(), pick(w.Rand, "true", w.condition()), order)
}
