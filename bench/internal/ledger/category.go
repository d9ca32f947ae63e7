package ledger

import (
	"fmt"
	"slices"
	"strings"
)

// Category is a hierarchy that the suite groups by.
type Category struct {
	Name string
	Type string // of every level, as SQL spells it
	// Members has a row for each member of the lowest level, which ends the row.
	Members [][]string
}

// accountLevels is the number of members at each level of CAT1.
var accountLevels = []int{4, 11, 22, 77}

// brands is the number of members of CAT3.
const brands = 8

// Categories returns the suite's five, with the members that the tables call for.
func Categories(tables []*Table) ([]Category, error) {
	accounts, err := codesOf(tables, "DATA1", "Column51", accountLevels[len(accountLevels)-1])
	if err != nil {
		return nil, err
	}
	products, err := codesOf(tables, "DATA3", "Column8", brands)
	if err != nil {
		return nil, err
	}
	return []Category{
		{"CAT1", "CHAR(4)", hierarchy(accounts)},
		{"CAT21", "INT(32)", oneLevel("19960211", "19960801", "19970201", "19970801", "19971201")},
		{"CAT22", "INT(32)", oneLevel("1", "3", "10", "30", "100")},
		{"CAT23", "INT(32)", oneLevel("0", "1000", "5000", "20000", "100000")},
		{"CAT3", "CHAR(3)", oneLevel(products...)},
	}, nil
}

// codesOf returns n codes in order: the column's, from the commonest, and if those
// are too few, some that it does not use.
func codesOf(tables []*Table, table, name string, n int) ([]string, error) {
	for _, t := range tables {
		at := slices.IndexFunc(t.Fields, func(f Field) bool { return f.Name == name })
		if t.Name != table || at < 0 || t.columns[at].byMember == nil {
			continue
		}
		var codes []string
		used := &t.columns[at].byMember.Values
		for i := 0; len(codes) < n; i++ {
			code := fmt.Sprintf("%0*d", t.Fields[at].Width, i)
			if i < used.Len() {
				code = used.Value(i).Text
			}
			if !slices.Contains(codes, code) {
				codes = append(codes, code)
			}
		}
		slices.Sort(codes)
		return codes, nil
	}
	return nil, fmt.Errorf("a category needs the codes of %s.%s, which is not among the columns", table, name)
}

// hierarchy gives each parent an even share of neighbouring members.
func hierarchy(codes []string) (members [][]string) {
	for position, code := range codes {
		row := make([]string, len(accountLevels))
		row[len(row)-1] = code
		for level := len(row) - 2; level >= 0; level-- {
			position = position * accountLevels[level] / accountLevels[level+1]
			row[level] = fmt.Sprintf("%c%03d", 'A'+level, position+1)
		}
		members = append(members, row)
	}
	return members
}

func oneLevel(values ...string) [][]string { return slices.Collect(slices.Chunk(values, 1)) }

// Levels returns the names of the levels, from the highest.
func (c Category) Levels() (names []string) {
	for level := range c.Members[0] {
		names = append(names, fmt.Sprint("Level", level+1))
	}
	return names
}

// Create returns the statement that defines the category.
func (c Category) Create() string {
	quote := ""
	if strings.HasPrefix(c.Type, "CHAR") {
		quote = "'"
	}
	var rows []string
	for _, member := range c.Members {
		rows = append(rows, "("+quote+strings.Join(member, quote+", "+quote)+quote+")")
	}
	levels := strings.Join(c.Levels(), " "+c.Type+", ") + " " + c.Type
	return "CREATE CATEGORY " + c.Name + " (" + levels + ") AS VALUES " + strings.Join(rows, ", ")
}
