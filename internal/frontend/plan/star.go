package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/frontend/sql"
)

// expand returns the result columns that a star stands for, with its EXCLUDE, REPLACE and RENAME applied.
func (r *relation) expand(star *sql.Star) ([]sql.SelectItem, error) {
	if err := r.checkQualifier(star.Pos(), star.Table); err != nil {
		return nil, err
	}
	items := r.star(star.Pos(), star.Table)
	means := func(name *sql.Name) func(sql.SelectItem) bool {
		return func(item sql.SelectItem) bool {
			column, _ := item.Expr.(*sql.Name)
			f := r.pinned[column]
			return f != nil && sameName(f.name, name.Column) && (name.Table == "" || sameName(name.Table, f.qualifier))
		}
	}
	for _, name := range star.Exclude {
		if !slices.ContainsFunc(items, means(name)) {
			return nil, errorAt(name.Pos(), "* has no column %s to exclude", sql.ColumnName(name))
		}
		items = slices.DeleteFunc(items, means(name))
	}
	for _, replacement := range star.Replace {
		isReplaced := means(sql.NewName(star.Pos(), replacement.Alias))
		first := slices.IndexFunc(items, isReplaced)
		if first < 0 {
			return nil, errorAt(replacement.Expr.Pos(), "* has no column %q to replace", replacement.Alias)
		}
		items[first] = replacement
		items = slices.DeleteFunc(items, isReplaced)
	}
	for _, rename := range star.Rename {
		isRenamed := means(rename.Expr.(*sql.Name))
		for i, item := range items {
			if isRenamed(item) {
				items[i].Alias, items[i].End = rename.Alias, rename.End
			}
		}
	}
	return items, nil
}
