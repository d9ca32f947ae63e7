package main

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
)

func init() { features["functions"] = randomFunctions }

// functionColumns has the values of each column. A call stands for them as $name.
var functionColumns = []struct {
	name, typ string
	values    []string
}{
	{"s", "VARCHAR", []string{"", "a", "ab", "ba", "abc", "ca", "a,b,,c,", "a1b22c", "a b c", "duck", "duckdb", "dcuk", "Éa\u0301ñ한", "aaab", "martha", "marhta", "x=1&y=22"}},
	{"t", "VARCHAR", []string{"", "a", ",", "aa", "b", "acb", "é", "duck", "dixon", "dicksonx", "aab", "cab"}},
	{"code", "VARCHAR", []string{"", "abc", "0aFf", "101", "100000001", "YQ==", "YWI=", "YWJj", "YQ", "a+b%20%zz%4", "%C3%a9", "%ff", "g", "1.5 KiB", "2kb", "1e3 bytes", "7"}},
	{"pattern", "VARCHAR", []string{"", "a", `\d*`, `\d+`, "^a", "$", `\b`, "(a)|(b)", "(x)?", `(\w)=(\d+)`, ",|$", "b*?", "(.)(.)?"}},
	{"path", "VARCHAR", []string{"", "/", "//", "a", "a/", "/a", "/a//b.c/", `\a/b\c.d.e`, ".x", "a.b/c", "é/.f", `a\`}},
	{"i", "INTEGER", []string{"0", "1", "2", "-1", "-4", "6", "16", "25", "35", "-250", "36", "1024"}},
	{"n", "BIGINT", []string{"0", "1", "-1", "65", "1023", "1126", "999999", "1048575", "-1234567", "5000000000000", "9223372036854775807", "-9223372036854775807"}},
	{"h", "HUGEINT", []string{"0", "-1", "12", "18446744073709551616", "-55340232221128654848"}},
	{"x", "DOUBLE", []string{"0", "0.5", "-0.5", "1", "2.5", "-3.5", "0.125", "5.3", "250", "1234567.891", "1e20", "1e-5", "0.0001", "inf", "-inf", "nan"}},
	{"d", "DECIMAL(9,3)", []string{"0", "0.5", "2.5", "-2.345", "2.355", "15", "25", "999999.995"}},
	{"b", "BLOB", []string{"", "a", `\x00`, `a\xFF\x01`, `\xC3\xA9`, `b\xE2\x82`, "0123456789abcdef", `\x27\x22\x5C`}},
	{"u", "UUID", []string{"00000000-0000-0000-0000-000000000000", "550e8400-e29b-41d4-a716-446655440000", "{019B8400E29B71D4A716446655440000}", "80000000-0000-4000-8000-000000000001"}},
}

// functionCalls have choices in ‹ ›, which are separated by ¦.
var functionCalls = []string{
	"string_split($s, $t)", "regexp_split_to_array($s, $pattern‹¦, 'i'›)", "regexp_extract_all($s, $pattern‹¦, 0¦, 1¦, 2¦, -1¦, 0, 'i'›)",
	`‹regexp_extract¦regexp_extract_all›($s, ‹'(\w)=(\d+)'¦'(a)|(b)'¦'(.)(.)?'›, ‹['k']¦['k', 'v']›)`, "regexp_escape(‹$s¦$pattern¦$path›)",
	"‹hex¦bin›(‹$s¦$i¦$n¦$h›)", "‹hex¦to_base64¦octet_length¦md5¦sha1¦sha256¦decode›($b)", "‹unhex¦unbin¦from_base64¦url_decode¦parse_formatted_bytes›($code)",
	"‹url_encode¦encode¦strip_accents¦nfc_normalize¦length_grapheme¦bit_length¦md5_number_lower¦md5_number_upper›($s)",
	"to_base($n, $i‹¦, $i›)", "‹left¦right›_grapheme($s, $i)", "substring_grapheme($s, $i‹¦, $i›)", "overlay($s, $t, $i‹¦, $i›)",
	"decode($b, ‹'replace'¦'ignore'›)", "$b || ‹$b¦$s›", "repeat($b, $i % 4)", "$s ^@ $t",
	"‹$b¦$u›", "‹$u::BLOB¦$b::UUID¦$s::BLOB¦$code::UUID¦uuid_extract_version($u)¦$u < $u¦$b >= $b¦least($u, $u)¦coalesce($b, $b)›",
	"‹levenshtein¦damerau_levenshtein¦hamming¦jaccard¦jaro_similarity¦jaro_winkler_similarity›($s, ‹$s¦$t›)", "jaro‹¦_winkler›_similarity($s, $t, 0.6)",
	"parse_‹path¦dirname¦dirpath¦filename›($path‹¦, 'forward_slash'¦, 'backslash'¦, 'both_slash'›)", "parse_filename($path, $i > 1‹¦, 'system'›)",
	"‹format_bytes¦formatReadableDecimalSize›($n)", "bar($x, ‹0¦-1¦$i›, ‹3¦10¦$i›‹¦, 7.5¦, $i›)",
	"‹gcd¦lcm›(‹$i¦$n¦$h›, ‹$i¦$n›)", "factorial($i)", "binom($i, $i)", "‹even¦signbit›($x)", "nextafter($x, $x)", "round(‹gamma¦lgamma›($x % 7), 6)",
	"round_even(‹$x¦$d¦$i›, ‹0¦1¦2¦-1¦-2¦5›)", "‹add¦subtract¦multiply¦divide¦mod¦fdiv¦fmod›(‹$i¦$d›, ‹$i¦3›)", "‹¦not_›‹like¦ilike›_escape($s, 'A%', '!')",
	"‹¦pg_›typeof(‹$s¦$i + $d¦$h¦$b¦$u¦NULL›)",
	"format('<{:‹¦>¦*^¦<¦=›‹¦+¦ ›‹¦#›‹¦9¦012›‹¦d¦x¦X¦b¦o›}>', ‹$i¦$n›)", "format('{:‹¦,¦x›}', $h)", "format('{1}{{{0:‹,¦_¦t.¦,14d›}}}', $n, ‹$s¦$u¦$d¦$i > 1›)",
	"format('<{:‹¦>¦*^›‹¦+›‹¦9¦012›‹¦f¦.0f¦.2f¦e¦.1E¦g¦.3G›}>', ‹$x¦$d›)", "format('{:‹,¦,.2f¦t..1f¦,.9g›}', $x)", "format('<{:‹¦>¦-^›‹¦6›‹¦.2›‹¦s›}>', $s)",
	"printf('<%‹¦-¦+¦ ¦0¦#¦-0›‹¦9›‹¦.3›‹d¦i¦u¦x¦X¦o¦b¦ld›>', ‹$i¦$n›)", "printf('%‹,¦_¦.¦''›d%% %s', $n, ‹$s¦$u¦$i > 1›)",
	"printf('<%‹¦-¦+¦0›‹¦12›‹f¦.0f¦.2f¦e¦.0e¦g¦.1G¦.8g›>', ‹$x¦$d›)", "printf('<%‹¦-¦0›‹¦6›‹¦.2›s>', $s)",
}

var (
	functionChoice  = regexp.MustCompile(`‹([^›]*)›`)
	functionOperand = regexp.MustCompile(`\$[a-z]+`)
)

// randomFunctions calls scalar functions under try, so that the two must also fail on the same rows.
func randomFunctions(r *rand.Rand) (setup []string, query func() string) {
	var columns, rows []string
	for _, c := range functionColumns {
		columns = append(columns, c.name+"0 "+c.typ, c.name+"1 "+c.typ)
	}
	for range 120 {
		var row []string
		for i := range columns {
			value := quoteText(pick(r, functionColumns[i/2].values...))
			if r.IntN(12) == 0 {
				value = "NULL"
			}
			row = append(row, value)
		}
		rows = append(rows, "("+strings.Join(row, ", ")+")")
	}
	setup = []string{"CREATE TABLE inputs (" + strings.Join(columns, ", ") + ")", "INSERT INTO inputs VALUES " + strings.Join(rows, ", ")}
	return setup, func() string {
		call := functionChoice.ReplaceAllStringFunc(pick(r, functionCalls...), func(choices string) string {
			return pick(r, strings.Split(strings.Trim(choices, "‹›"), "¦")...)
		})
		var operands []string
		call = functionOperand.ReplaceAllStringFunc(call, func(name string) string {
			column := fmt.Sprint(name[1:], len(operands)%2)
			operands = append(operands, column+"::VARCHAR, ")
			return column
		})
		// DuckDB shows the sign of a NaN.
		if r.IntN(4) == 0 {
			// A group of zeros may show either sign.
			return fmt.Sprintf("SELECT regexp_replace(replace(v::VARCHAR, '-nan', 'nan'), '^-0[.]0$', '0.0'), count(*) FROM (SELECT try(%s) AS v FROM inputs) GROUP BY v ORDER BY ALL", call)
		}
		return fmt.Sprintf("SELECT DISTINCT %stypeof(%s), replace(try(%[2]s)::VARCHAR, '-nan', 'nan') FROM inputs ORDER BY ALL", strings.Join(operands, ""), call)
	}
}
