package main

import (
	"regexp"
	"strings"
)

var (
	derivedTable = regexp.MustCompile(`FROM \((SELECT .*)\) AS \w+\(`)
	categoryKey  = regexp.MustCompile(`CATEGORY\((\w+) TO [^)]*\) AS (\w+)`)
)

// scanPart returns the part of a query that reads the table: the derived table if
// there is one, and with each category replaced by the column that it classifies.
// A query with neither stays as it is.
func scanPart(query string) string {
	if m := derivedTable.FindStringSubmatch(query); m != nil {
		query = m[1]
	}
	for _, m := range categoryKey.FindAllStringSubmatch(query, -1) {
		whole, column, key := m[0], m[1], m[2]
		query = strings.NewReplacer(whole, column, key, column).Replace(query)
	}
	return query
}
