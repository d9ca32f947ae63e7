package types

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sort"
	"strings"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/keyword"
)

// Column is a named, typed column of a table or of a result.
type Column struct {
	Name string `msgpack:"name"`
	Type Type   `msgpack:"type"`
	// Codec forces the codec of a table's column; empty leaves the choice to the data.
	Codec string `msgpack:"codec,omitempty"`
	// Bloom gives each block of a table's column a Bloom filter.
	Bloom bool `msgpack:"bloom,omitempty"`
	// Ngram gives each block of a table's text column a Bloom filter of its n-grams.
	Ngram bool `msgpack:"ngram,omitempty"`
	// NotNull keeps NULLs out of a table's column.
	NotNull bool `msgpack:"not_null,omitempty"`
	// ID is zero while it would equal the column's position. Read it with ColumnID.
	ID int `msgpack:"id,omitempty"`
	// Absent, unless nil, is the value of the rows in extents that are older than the column.
	Absent *Value `msgpack:"absent,omitempty"`
	// Default is the SQL expression for the rows that give the column no value, or empty.
	Default string `msgpack:"default,omitempty"`
	Comment string `msgpack:"comment,omitempty"`
}

// ColumnID returns the number by which extents know one of a table's columns. IDs ascend, and
// a dropped column's is never used again, so none is less than its column's position.
func ColumnID(columns []Column, position int) int { return max(columns[position].ID, position) }

// FindColumnID returns the position of the column that has an ID, or -1.
func FindColumnID(columns []Column, id int) int {
	if id < len(columns) && columns[id].ID <= id {
		return id
	}
	at := sort.Search(len(columns), func(i int) bool { return ColumnID(columns, i) >= id })
	if at == len(columns) || ColumnID(columns, at) != id {
		return -1
	}
	return at
}

// FindColumn returns the position of the column with a name, in any case, or -1.
func FindColumn(columns []Column, name string) int {
	name = FoldName(name)
	return slices.IndexFunc(columns, func(c Column) bool { return FoldName(c.Name) == name })
}

// HasColumnIDs reports whether some column's ID differs from its position.
func HasColumnIDs(columns []Column) bool {
	last := len(columns) - 1
	return last >= 0 && ColumnID(columns, last) != last
}

// Detached returns c for use in other extents than its table's, such as a projection's.
func (c Column) Detached() Column {
	return Column{Name: c.Name, Type: c.Type, Codec: c.Codec, Bloom: c.Bloom, Ngram: c.Ngram, NotNull: c.NotNull}
}

// Named returns a column of a kind that has no parameters.
func Named(name string, k Kind) Column { return Column{Name: name, Type: Of(k)} }

// OfColumns lists the types of columns.
func OfColumns(columns []Column) []Type {
	list := make([]Type, len(columns))
	for i, c := range columns {
		list[i] = c.Type
	}
	return list
}

// FoldName returns the form in which table and column names are compared. As in
// DuckDB, the case of ASCII letters is ignored, in quoted names too.
func FoldName(name string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + ('a' - 'A')
		}
		return r
	}, name)
}

// QuoteName returns name as SQL must spell it: in double quotes if it is a keyword
// or has anything but ASCII letters, digits and underscores.
func QuoteName(name string) string {
	const digits = "0123456789"
	key := FoldName(name)
	plain := strings.Trim(key, "abcdefghijklmnopqrstuvwxyz_"+digits) == ""
	if plain && key != "" && !strings.Contains(digits, key[:1]) && !keyword.Reserved[key] && !keyword.Unreserved[key] {
		return name
	}
	return `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
}

// ValidateName checks the name of a table or a column.
func ValidateName(name string) error {
	switch {
	case name == "":
		return errors.New("a name cannot be empty")
	case len(name) > MaxName:
		return fmt.Errorf("the name %.40q… is longer than %d bytes", name, MaxName)
	case !utf8.ValidString(name):
		return fmt.Errorf("the name %q is not valid UTF-8", name)
	}
	return nil
}

// ValidateColumns checks that columns can be those of a table.
func ValidateColumns(columns []Column) error {
	if len(columns) == 0 || len(columns) > MaxColumns {
		return fmt.Errorf("a table has from 1 to %d columns, not %d", MaxColumns, len(columns))
	}
	seen := make(map[string]bool, len(columns))
	for i, c := range columns {
		if err := ValidateName(c.Name); err != nil {
			return err
		}
		if c.ID > MaxColumnID || i > 0 && ColumnID(columns, i) <= ColumnID(columns, i-1) {
			return fmt.Errorf("column %q cannot have the ID %d", c.Name, ColumnID(columns, i))
		}
		if err := c.Type.Validate(); err != nil {
			return fmt.Errorf("column %q: %w", c.Name, err)
		}
		if seen[FoldName(c.Name)] {
			return fmt.Errorf("there are two columns named %q", c.Name)
		}
		seen[FoldName(c.Name)] = true
	}
	return nil
}

// RelationKind tells apart the things that have columns. It is stored in the catalog.
type RelationKind string

// The kinds of relation.
const (
	Table    RelationKind = ""
	View     RelationKind = "view"
	Category RelationKind = "category"

	MaterializedView RelationKind = "materialized view"
)

func (k RelationKind) String() string { return cmp.Or(string(k), "table") }

// IsView reports whether a relation is defined by the text of a query, and has no extents of its own.
func (k RelationKind) IsView() bool { return k == View || k == MaterializedView }
