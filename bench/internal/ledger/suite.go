package ledger

import (
	"fmt"
	"os"
	"regexp"
	"strings"
)

// Query is a query of the suite, as it is written there.
type Query struct{ Name, SQL string }

var (
	namedQuery = regexp.MustCompile(`(?m)^-- (query-\d+):.*\n([^;]+);`)
	equality   = regexp.MustCompile(`(\w+) (?:= |IN \()'([^']*)'`)
)

func readSuite(path string) (queries []Query, _ error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	for _, m := range namedQuery.FindAllStringSubmatch(string(text), -1) {
		queries = append(queries, Query{Name: m[1], SQL: m[2]})
	}
	if len(queries) == 0 {
		return nil, fmt.Errorf("%s has no query under a line such as \"-- query-1: title\"", path)
	}
	return queries, nil
}

// soughtIn returns, by column, the constant that the queries of a table compare it with.
func soughtIn(queries []Query, table string) map[string]string {
	sought := map[string]string{}
	for _, q := range queries {
		if !strings.Contains(q.SQL, "FROM "+table+" ") {
			continue
		}
		for _, m := range equality.FindAllStringSubmatch(q.SQL, -1) {
			sought[m[1]] = m[2]
		}
	}
	return sought
}
