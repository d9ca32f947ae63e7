package main

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

func init() { features["nested"] = randomNested }

// nestedGrammar has, for each letter, the ways to write a value of one type. In them, % and a
// letter stands for another such value. The first few of each have no operand.
//
//	i an integer   l a list of integers   L a list of lists   s a struct   m a map
//	t text         w a list of text       b a condition       r a row      v any nested value
var nestedGrammar = map[byte][]string{
	'i': {
		"id", "k", "1", "2", "(-1)", "s.a", "n.s.a", "(%l)[%i]", "len(%l)", "(%s).a", "(%m)[%t]", "list_position(%l, %i)", "(%i + %i)",
		"list_min(%l)", "list_max(%l)", "list_count(%w)", "list_sum(%l)::BIGINT", "list_unique(%l)::BIGINT", "cardinality(%m)::BIGINT",
		"list_reduce(%l, lambda a, x: a - x, 7::BIGINT)", "list_reduce(list_append(%l, 1), lambda a, x, p: coalesce(a, 0) + x * p)",
		"list_last(%l)", "list_any_value(%l)", "(%r)[1]", "(%l).len()",
	},
	'l': {
		"l", "l", "s.c", "[1, NULL, 2]", "[]::INT[]", "[%i, %i]", "ARRAY[%i]", "(%l)[%i:%i]", "(%l)[%i:]", "(%l)[:%i:-1]", "(%l)[%i:%i:2]", "(%L)[%i]",
		"(%l || %l)", "list_concat(%l, %l, [])", "list_append(%l, %i)", "list_prepend(%i, %l)", "list_sort(%l)", "list_sort(%l, 'DESC', 'NULLS FIRST')",
		"list_reverse_sort(%l)", "list_reverse(%l)", "list_sort(list_distinct(%l))", "list_sort(list_intersect(%l, %l))", "flatten(%L)",
		"list_transform(%l, lambda x: x + %i)", "list_transform(%w, lambda x, p: len(x) * p)", "list_filter(%l, lambda x: x > %i)",
		"list_filter(%l, lambda k, p: k <> p OR %b)", "[x * 2 FOR x IN %l IF x <> k]", "list_transform(%L, lambda x: len(list_filter(x, lambda y: y >= len(x) - k)))",
		"map_values(%m)", "map_extract(%m, %t)", "range(least(%i, 9))", "generate_series(k, least(%i, 9), 2)", "list_resize(%l, 3, k)",
		"coalesce(%l, %l)", "CASE WHEN %b THEN %l ELSE [] END", "greatest(%l, %l)", "TRY_CAST(%w AS INT[])", "(%l)::VARCHAR::BIGINT[]", "array_pop_back(%l)",
		"list_select(%l, [2, 0, -1, id])", "list_where(%l, [id > 9, true, id < 20])",
	},
	'L': {"ll", "ll", "[l, NULL]", "[[], [k]]", "[l]", "[%l, %l]", "list_sort(%L)", "(%L)[%i:]", "list_transform(%l, lambda x: [x, k])", "(%L)::VARCHAR::BIGINT[][]"},
	't': {"t", "'a'", "'b,'", "s.b", "'1'", "(%w)[%i]", "(%s)['b']", "(%t)[%i]", "(%t)[%i:%i]", "array_to_string(%w, '-')", "list_max(%w)", "(%v)::VARCHAR", "t.upper()"},
	'w': {
		"w", "w", "['a', NULL]", "[t]", "map_keys(m)", "[%t, %t]", "(%l)::VARCHAR[]", "list_sort(%w)", "(%w || %w)",
		"list_transform(%w, lambda x: x || %t)", "list_filter(%w, lambda x: x GLOB '[a-b]*')", "(%w)::VARCHAR::VARCHAR[]", "map_keys(%m)",
	},
	's': {
		"s", "s", "{'a': k, 'b': t}", "{'b': 'x', 'a': 1}", "struct_pack(a := id, b := t)", "{'a': %i, 'b': %t}", "[%s, %s][k]",
		"struct_update(%s, a := %i)", "(%s)::STRUCT(b VARCHAR, a BIGINT)", "s::VARCHAR::STRUCT(a INT, b VARCHAR, c INT[])",
	},
	'm': {
		"m", "m", "MAP {'a': k}", "MAP {'b,': 1, '1': NULL}", "m::MAP(VARCHAR, BIGINT)", "MAP {'a': %i, '': %i}", "map_concat(%m, %m)",
		"map_from_entries(map_entries(%m))", "map(['1', 'a'], [%i, k])", "(%m)::VARCHAR::MAP(VARCHAR, BIGINT)",
	},
	'r': {"(k, t)", "(1, 'a')", "(2, NULL::VARCHAR)", "row(id, t)", "(k, s.b)", "(%i, %t)"},
	'b': {
		"l IS NULL", "l = []", "s = s", "m IS NOT NULL", "k > 1", "%l = %l", "%l < %l", "%w >= %w", "%L <= %L", "%l IS DISTINCT FROM %l", "%r = %r", "%r < %r", "%r IN (%r, %r)",
		"%l IN ([1], [], [1, 2])", "%l BETWEEN %l AND %l", "list_contains(%l, %i)", "%t IN [%t, 'a']", "%i = ANY(%l)", "%i > ALL(%l)", "%i = ANY([1, 2, NULL])",
		"(%l && %l)", "(%l @> %l)", "(%w <@ %w)", "map_contains(%m, %t)", "%m = %m", "%s <> %s",
	},
	'v': {"l", "ll", "w", "s", "m", "%l", "%l", "%L", "%w", "%s", "%m", "%r", "list_zip(%l, %w)", "map_entries(%m)", "[%s]", "list_transform(%l, lambda x: {'x': x, 'y': %t})"},
}

const nestedLeaves = 5

type nestedWriter struct{ *rand.Rand }

func randomNested(r *rand.Rand) (setup []string, query func() string) {
	w := nestedWriter{r}
	var rows []string
	for id := range 40 {
		rows = append(rows, w.row(id))
	}
	setup = []string{
		"CREATE TABLE n (id INT, k INT, t VARCHAR, l INT[], ll INT[][], w VARCHAR[], s STRUCT(a INT, b VARCHAR, c INT[]), m MAP(VARCHAR, INT))",
		"INSERT INTO n VALUES " + strings.Join(rows, ", "),
	}
	return setup, func() string {
		return w.fill(pick(r,
			"SELECT id, (%v)::VARCHAR AS a, %i AS b FROM n ORDER BY id",
			"SELECT id, %t AS a, %b AS b FROM n ORDER BY id",
			"SELECT id FROM n WHERE %b ORDER BY id",
			"SELECT id FROM n ORDER BY [%v], id",
			"SELECT g::VARCHAR AS a, count(*) AS c FROM (SELECT %v AS g FROM n) GROUP BY g ORDER BY g",
			"SELECT a.id, count(*) AS c FROM (SELECT id, %l AS j FROM n) a JOIN n ON a.j = n.l GROUP BY 1 ORDER BY 1",
		), 3)
	}
}

func (w nestedWriter) fill(template string, depth int) string {
	before, after, found := strings.Cut(template, "%")
	if !found {
		return template
	}
	ways := nestedGrammar[after[0]]
	if depth == 0 {
		ways = ways[:nestedLeaves]
	}
	value := w.fill(pick(w.Rand, ways...), depth-1)
	if after[0] == 'b' {
		value = "(" + value + ")"
	}
	return before + value + w.fill(after[1:], depth)
}

func (w nestedWriter) row(id int) string {
	number := func() string { return pick(w.Rand, "NULL", "0", "1", "1", "2", "3", "-2", "300") }
	text := func() string {
		return pick(w.Rand, "NULL", "'a'", "'a'", "'b,'", "''", "'1'", "'é''\\'", "'null'", "' [x'")
	}
	numbers := func() string { return w.list(number) }
	record := fmt.Sprintf("{'a': %s, 'b': %s, 'c': %s}", number(), text(), numbers())
	entries := pick(w.Rand, "NULL", "MAP {}", "MAP {'a': "+number()+"}", "MAP {'b,': "+number()+", 'a': "+number()+"}")
	return fmt.Sprintf("(%d, %s, %s, %s, %s, %s, %s, %s)", id, number(), text(), numbers(), w.list(numbers), w.list(text), pick(w.Rand, "NULL", record, record), entries)
}

func (w nestedWriter) list(element func() string) string {
	if w.IntN(8) == 0 {
		return "NULL"
	}
	elements := make([]string, w.IntN(5))
	for i := range elements {
		elements[i] = element()
	}
	return "[" + strings.Join(elements, ", ") + "]"
}
