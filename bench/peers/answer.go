package main

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// tolerance is the relative difference that adding doubles in another order can make.
const tolerance = 1e-9

// cell is a CSV field. Unlike encoding/csv, it tells NULL from the empty string.
type cell struct {
	text string
	null bool
}

func (c cell) String() string {
	if c.null {
		return "NULL"
	}
	return strconv.Quote(c.text)
}

// cutRow returns the first row of csv, whose lines end with LF, and the rest.
func cutRow(csv string) (row []cell, rest string) {
	start, quoted := 0, false
	for i := 0; i <= len(csv); i++ {
		last := i == len(csv) || csv[i] == '\n' && !quoted
		switch {
		case last || csv[i] == ',' && !quoted:
			row, start = append(row, parseCell(csv[start:i])), i+1
		case csv[i] == '"':
			quoted = !quoted
		}
		if last {
			break
		}
	}
	return row, csv[min(start, len(csv)):]
}

func parseCell(field string) cell {
	if len(field) >= 2 && field[0] == '"' {
		return cell{text: strings.ReplaceAll(field[1:len(field)-1], `""`, `"`)}
	}
	return cell{text: field, null: field == ""}
}

func parseRows(csv string) (rows [][]cell) {
	for csv != "" {
		var row []cell
		row, csv = cutRow(csv)
		rows = append(rows, row)
	}
	return rows
}

// compare describes the first difference between an engine's rows and DuckDB's.
func compare(csv string, want reply, exact bool) error {
	for n, wantCSV := 1, want.CSV; csv != "" || wantCSV != ""; n++ {
		if csv == "" || wantCSV == "" {
			return fmt.Errorf("%d rows, but DuckDB has %d", n-1+len(parseRows(csv)), n-1+len(parseRows(wantCSV)))
		}
		var row, wantRow []cell
		row, csv = cutRow(csv)
		wantRow, wantCSV = cutRow(wantCSV)
		if len(row) != len(wantRow) {
			return fmt.Errorf("row %d has %d columns, but DuckDB has %d", n, len(row), len(wantRow))
		}
		for i := range row {
			if !agree(row[i], wantRow[i], want.Types[i], exact) {
				return fmt.Errorf("row %d, column %d is %s, but DuckDB has %s", n, i+1, row[i], wantRow[i])
			}
		}
	}
	return nil
}

func agree(a, b cell, typeName string, exact bool) bool {
	switch {
	case a == b || a.null || b.null:
		return a == b
	case strings.HasPrefix(typeName, "DECIMAL"):
		return trimZeros(a.text) == trimZeros(b.text)
	case typeName == "DOUBLE":
		x, errX := strconv.ParseFloat(a.text, 64)
		y, errY := strconv.ParseFloat(b.text, 64)
		near := !exact && math.Abs(x-y) <= tolerance*min(math.Abs(x), math.Abs(y))
		return errX == nil && errY == nil && (x == y || near || math.IsNaN(x) && math.IsNaN(y))
	}
	return false
}

// trimZeros gives 0.50, 0.5 and .50 one spelling.
func trimZeros(decimal string) string {
	digits := strings.TrimPrefix(decimal, "-")
	whole, fraction, _ := strings.Cut(digits, ".")
	return decimal[:len(decimal)-len(digits)] + strings.TrimLeft(whole, "0") + "." + strings.TrimRight(fraction, "0")
}

var (
	lastLimit = regexp.MustCompile(`(?i)\sLIMIT\s+(\d+)$`)
	lastOrder = regexp.MustCompile(`(?i)ORDER BY\s([\w\s,]+)$`)
)

// expectation is DuckDB's answer, and what a right answer may do otherwise: put rows
// with equal keys in any order, and keep any of them where the limit parts them.
type expectation struct {
	reply       // with rows beyond the limit, if there are keys
	keys  []int // the columns of ORDER BY; nil if the order is total, and empty if there is none
	limit int   // 0 for none
}

func cutLimit(sql string) (unlimited string, limit int) {
	match := lastLimit.FindStringSubmatch(sql)
	if match == nil {
		return sql, 0
	}
	limit, _ = strconv.Atoi(match[1]) // the pattern admits only digits
	return strings.TrimSuffix(sql, match[0]), limit
}

// expect allows for ties only if all the keys name result columns.
func expect(q query, r reply) expectation {
	e := expectation{reply: r}
	if !q.ties {
		return e
	}
	unlimited, limit := cutLimit(q.sql)
	if match := lastOrder.FindStringSubmatch(unlimited); match != nil {
		for key := range strings.SplitSeq(match[1], ",") {
			e.keys = append(e.keys, r.column(strings.Fields(key)[0]))
		}
	} else if !strings.Contains(strings.ToUpper(unlimited), "ORDER BY") {
		e.keys = []int{}
	}
	e.limit = limit
	if slices.Contains(e.keys, -1) {
		e.keys = nil
	}
	return e
}

// column finds a result column by its name or number, or returns -1.
func (r reply) column(key string) int {
	if n, err := strconv.Atoi(key); err == nil {
		return n - 1
	}
	return slices.Index(r.Names, key)
}

func (e expectation) check(csv string) error {
	if e.keys == nil && e.limit == 0 {
		return compare(csv, e.reply, false)
	}
	rows, want := parseRows(csv), e.candidates()
	count := len(want)
	if e.limit > 0 {
		count = min(count, e.limit)
	}
	if len(rows) != count {
		return fmt.Errorf("%d rows, but DuckDB has %d", len(rows), count)
	}
	for n, row := range rows {
		if !e.bringForward(row, want[n:]) {
			return fmt.Errorf("row %d is %v, but DuckDB has %v", n+1, row, want[n])
		}
	}
	return nil
}

// candidates returns the rows within the limit, and those that tie with the last.
func (e expectation) candidates() (rows [][]cell) {
	for csv := e.CSV; csv != ""; {
		var row []cell
		row, csv = cutRow(csv)
		if e.limit > 0 && len(rows) >= e.limit && !e.tied(row, rows[len(rows)-1]) {
			break
		}
		rows = append(rows, row)
	}
	return rows
}

// bringForward looks for a row among the first of want and those that tie with it,
// and makes it the first, so that it cannot be found again.
func (e expectation) bringForward(row []cell, want [][]cell) bool {
	for i := 0; i < len(want) && (i == 0 || e.tied(want[i], want[0])); i++ {
		if e.same(row, want[i]) {
			want[0], want[i] = want[i], want[0]
			return true
		}
	}
	return false
}

func (e expectation) tied(a, b []cell) bool {
	return e.keys != nil && !slices.ContainsFunc(e.keys, func(k int) bool { return !agree(a[k], b[k], e.Types[k], false) })
}

func (e expectation) same(a, b []cell) bool {
	if len(a) != len(b) {
		return false
	}
	for i := range a {
		if !agree(a[i], b[i], e.Types[i], false) {
			return false
		}
	}
	return true
}
