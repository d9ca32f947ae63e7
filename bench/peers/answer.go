package main

import (
	"fmt"
	"math"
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
