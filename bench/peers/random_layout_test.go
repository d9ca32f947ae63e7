package main

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

// arranged returns the statements that make a table in the layout of a round's seed.
func (t randomTable) arranged(seed uint64) string {
	r := rand.New(rand.NewPCG(seed, uint64(t.rows())))
	keys, create := t.someColumns(r, 1+r.IntN(3)), t.create(true)
	switch seed % 5 {
	case 1:
		return create + " ORDER BY (" + orderBy(r, keys) + ")"
	case 3:
		return create + " ORDER BY AUTO"
	case 4:
		return create + " CLUSTER BY (" + namesOf(keys) + ")"
	case 0:
		return fmt.Sprintf("%s; CREATE PROJECTION p ON %s (%s) ORDER BY (%s)", create, t.name, namesOf(t.columns), orderBy(r, keys))
	}
	return create
}

func (t randomTable) someColumns(r *rand.Rand, n int) (columns []randomColumn) {
	for _, i := range r.Perm(len(t.columns))[:n] {
		columns = append(columns, t.columns[i])
	}
	return columns
}

func namesOf(columns []randomColumn) string {
	var names []string
	for _, c := range columns {
		names = append(names, c.name)
	}
	return strings.Join(names, ", ")
}

func orderBy(r *rand.Rand, columns []randomColumn) string {
	var keys []string
	for _, c := range columns {
		keys = append(keys, c.name+pick(r, "", " DESC")+pick(r, "", "", " NULLS FIRST"))
	}
	return strings.Join(keys, ", ")
}

// TestRandomOrdersAgreeWithDuckDB asks what a table's order speeds up, and what is fetched late.
func TestRandomOrdersAgreeWithDuckDB(t *testing.T) {
	eachRound(t, func(r *round) {
		table := newRandomTable(r.random)
		keys := table.someColumns(r.random, 2)
		create := table.create(true) + " ORDER BY (" + orderBy(r.random, keys) + ")"
		if r.seed%2 == 0 {
			create = fmt.Sprintf("%s; CREATE PROJECTION p ON t (%s) ORDER BY (%s)", table.create(true), namesOf(table.columns), orderBy(r.random, keys))
		}
		r.loadAs(table, create)
		var statements []string
		for range *randomQueries {
			statements = append(statements, orderedQuery(r.random, keys))
		}
		r.runAroundCompaction(r.ask(statements))
	})
}

func orderedQuery(r *rand.Rand, keys []randomColumn) string {
	where := " WHERE true"
	for range r.IntN(3) {
		c := pick(r, keys[0], keys[0], keys[1])
		value := quoteText(c.spell(max(0, pick(r, c.ordinals...))))
		where += fmt.Sprintf(" AND %s %s CAST(%s AS %s)", c.name, pick(r, "=", "<", "<=", ">", ">="), value, c.typ)
	}
	some := pick(r, keys[:1], keys, keys, keys[1:])
	names, order, limit := namesOf(some), orderBy(r, some), fmt.Sprint(" LIMIT ", pick(r, 1, 10, 300))
	// Only counts and ids are selected, since zeros of either sign are one key.
	return pick(r,
		"SELECT count(*), sum(id) FROM t"+where,
		"SELECT id FROM t"+where+" ORDER BY "+order+", id"+limit,
		"SELECT count(*) FROM (SELECT "+names+" FROM t"+where+" ORDER BY "+order+limit+") GROUP BY "+names+" ORDER BY "+order,
		"SELECT count(*), sum(id) FROM t"+where+" GROUP BY "+names+" ORDER BY "+order+limit,
		"SELECT count(*), min(id) FROM t"+where+" GROUP BY "+names+" HAVING sum(id) % 3 = 0 ORDER BY 1 DESC, 2"+limit,
		"SELECT count(*), sum(id) FROM t SEMI JOIN (SELECT id * 3 AS k FROM t) ON id = k"+where+" GROUP BY "+names+" ORDER BY "+order+limit,
		"SELECT id, words FROM t"+pick(r, " ", " LEFT ")+"JOIN (SELECT id * 2 AS k, prose AS words FROM t) ON id = k"+where+" ORDER BY "+order+", id"+limit,
	)
}
