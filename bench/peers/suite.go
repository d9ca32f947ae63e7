package main

import (
	"fmt"
	"os"
	"regexp"
	"strings"
)

// query is a statement whose result has a total order, unless ties is set.
type query struct {
	name, sql string
	exact     bool // it does no arithmetic on doubles, so they too must be equal
	ties      bool // its ORDER BY may leave the order of some rows open
}

var nameComment = regexp.MustCompile(`^-- ([\w-]+):`)

// readSuite returns the queries of a file whose names match the pattern only.
func readSuite(path, only string) ([]query, error) {
	wanted, err := regexp.Compile(only)
	if err != nil {
		return nil, err
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var queries []query
	name := ""
	for i, line := range strings.Split(string(text), "\n") {
		line = strings.TrimSpace(line)
		if match := nameComment.FindStringSubmatch(line); match != nil {
			name = match[1]
		}
		if line == "" || strings.HasPrefix(line, "--") {
			continue
		}
		if name == "" {
			name = fmt.Sprint("line-", i+1)
		}
		if wanted.MatchString(name) {
			queries = append(queries, query{name: name, sql: strings.TrimSuffix(line, ";")})
		}
		name = ""
	}
	if len(queries) == 0 {
		return nil, fmt.Errorf("%s has no query to run", path)
	}
	return queries, nil
}

func statementsOf(queries []query) (statements []string) {
	for _, q := range queries {
		statements = append(statements, q.sql)
	}
	return statements
}
