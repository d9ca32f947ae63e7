package main

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// nullOrdinal stands for NULL.
const nullOrdinal = -1

type randomColumn struct {
	domain
	options  string // CODEC and BLOOM
	ordinals []int64
}

// randomTable has a column of each domain, and the row's number as id.
type randomTable struct {
	name    string
	columns []randomColumn
	pieces  []int // the rows of each load
}

func newRandomTable(r *rand.Rand) randomTable {
	// The small pieces are staged; the others are sealed, the first in several block sets.
	t := randomTable{name: "t", pieces: []int{135000 + r.IntN(9000), 1 + r.IntN(3000), 45000 + r.IntN(22000), pick(r, 1, 64, 1024, 1025), 8000}}
	t.columns = append(t.columns, idColumn(t.rows()))
	for _, d := range domains {
		t.columns = append(t.columns, newRandomColumn(r, d, t.rows()))
	}
	return t
}

// newSmallTables returns tables of rising size, the first of them empty. Their
// ordinals are low, so that keys repeat and meet, and extreme values abound.
func newSmallTables(r *rand.Rand) (tables []randomTable) {
	for i, pieces := range [][]int{nil, {1}, {2 + r.IntN(3)}, {5 + r.IntN(5)}, {10 + r.IntN(8), 2}, {25 + r.IntN(15)}, {50, 1 + r.IntN(40)}, {200 + r.IntN(110)}} {
		t := randomTable{name: fmt.Sprint("s", i), pieces: pieces}
		// Constants are drawn from the ordinals, so even an empty table has some.
		ordinals := t.rows() + 1
		t.columns = append(t.columns, idColumn(ordinals))
		for _, d := range domains {
			t.columns = append(t.columns, newSmallColumn(r, d, ordinals))
		}
		tables = append(tables, t)
	}
	return tables
}

func (t randomTable) rows() (n int) {
	for _, piece := range t.pieces {
		n += piece
	}
	return n
}

func idColumn(rows int) randomColumn {
	id := randomColumn{domain: domain{"id", "BIGINT", integers, false, func(k int64) string { return fmt.Sprint(k) }}}
	for row := range int64(rows) {
		id.ordinals = append(id.ordinals, row)
	}
	return id
}

func newSmallColumn(r *rand.Rand, d domain, rows int) randomColumn {
	c := randomColumn{domain: d, ordinals: make([]int64, rows)}
	first, span, nulls := pick[int64](r, 0, 0, 0, 2), pick[int64](r, 1, 3, 5, 8, 8, 12, 40), pick(r, 0, 0, 0, 0, 0.1, 0.1, 0.1, 0.1, 0.3, 0.3, 0.7, 1)
	for row := range rows {
		if c.ordinals[row] = first + r.Int64N(span); r.Float64() < nulls {
			c.ordinals[row] = nullOrdinal
		}
	}
	if r.IntN(4) == 0 {
		c.options = " BLOOM"
	}
	return c
}

func newRandomColumn(r *rand.Rand, d domain, rows int) randomColumn {
	c := randomColumn{domain: d, ordinals: make([]int64, rows)}
	shape, isNull := randomShape(r), randomNulls(r)
	for row := range int64(rows) {
		if c.ordinals[row] = shape(row); isNull(row) {
			c.ordinals[row] = nullOrdinal
		}
	}
	if r.IntN(2) == 0 {
		c.options = " CODEC " + pick(r, codecsFor(d.family)...)
	}
	if r.IntN(3) == 0 {
		c.options += " BLOOM"
	}
	return c
}

func codecsFor(f family) []string {
	codecs := strings.Fields("plain constant rle dictionary prefix sparse cluster indirect bitvector rid ri id i")
	switch f {
	case texts:
		return append(codecs, "fsst", "fsst", "zstd", "zstd")
	case doubles:
		codecs = append(codecs, "alp", "alp", "alp")
	}
	return append(codecs, "for", "patched", "patched", "delta", "delta")
}

// create leaves out for DuckDB what only scand knows.
func (t randomTable) create(withOptions bool) string {
	var definitions []string
	for _, c := range t.columns {
		if !withOptions {
			c.options = ""
		}
		definitions = append(definitions, c.name+" "+c.typ+c.options)
	}
	return "CREATE TABLE " + t.name + " (" + strings.Join(definitions, ", ") + ")"
}

// csv spells a range of rows, without a header.
func (t randomTable) csv(from, to int) (text []byte) {
	for row := from; row < to; row++ {
		for _, c := range t.columns {
			switch k := c.ordinals[row]; {
			case k == nullOrdinal:
			case c.family == texts:
				text = append(text, quoteName(c.spell(k))...)
			default:
				text = append(text, c.spell(k)...)
			}
			text = append(text, ',')
		}
		text[len(text)-1] = '\n'
	}
	return text
}
