package ledger

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

// Field is a column as the file of tables describes it.
type Field struct {
	Name     string
	Type     types.Type
	Width    int // in bytes, as the paper stores it
	Distinct int // 0 for the row number
}

// Streams is the number of 32-bit streams that the paper splits the field into.
func (f Field) Streams() int { return (f.Width + 3) / 4 }

func readTables(path string) (tables []*Table, _ error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	for i := 1; i < len(lines); i++ {
		table, f, err := parseField(lines[i])
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, i+1, err)
		}
		if len(tables) == 0 || tables[len(tables)-1].Name != table {
			tables = append(tables, &Table{Name: table})
		}
		last := tables[len(tables)-1]
		last.Fields = append(last.Fields, f)
	}
	if len(tables) == 0 {
		return nil, fmt.Errorf("%s describes no table", path)
	}
	return tables, nil
}

func parseField(line string) (table string, f Field, err error) {
	cells := strings.Fields(line)
	if len(cells) != 4 {
		return "", f, fmt.Errorf("%q is not a table, a column, a type and a distinct count", line)
	}
	f.Name = cells[1]
	if f.Type, f.Width, err = parseType(cells[2]); err != nil {
		return "", f, err
	}
	if cells[3] == "rows" && f.Type.Kind == types.BigInt {
		return cells[0], f, nil
	}
	if f.Distinct, err = strconv.Atoi(cells[3]); err != nil || f.Distinct < 1 {
		return "", f, fmt.Errorf("%q is not a distinct count", cells[3])
	}
	return cells[0], f, nil
}

var sizedType = regexp.MustCompile(`^(CHAR|DEC)\(([1-9]\d{0,2})\)$`)

// parseType follows the paper's table 1, where a date is eight digits.
func parseType(name string) (_ types.Type, width int, _ error) {
	const digitsIn32Bits, digitsIn64Bits = 9, 18
	var size int
	kind := name
	if m := sizedType.FindStringSubmatch(name); m != nil {
		kind = m[1]
		size, _ = strconv.Atoi(m[2]) // the pattern admits only digits
	}
	switch {
	case kind == "INT(64)":
		return types.Of(types.BigInt), 8, nil
	case kind == "DATE":
		return types.Of(types.Date), 8, nil
	case kind == "CHAR" && size > 0:
		return types.Of(types.Text), size, nil
	case size > 0 && size <= digitsIn32Bits:
		return types.DecimalOf(size, 0), 4, nil
	case size > 0 && size <= digitsIn64Bits:
		return types.DecimalOf(size, 0), 8, nil
	}
	return types.Type{}, 0, fmt.Errorf("%q is not INT(64), DATE, CHAR(n) or DEC(p) of up to %d digits", name, digitsIn64Bits)
}
