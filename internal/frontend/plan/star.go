package plan

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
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

// picked returns the columns that COLUMNS stands for, and the groups that its pattern has found in each name.
func (s *rowScope) picked(c *sql.Columns) (items []sql.SelectItem, groups [][]string, err error) {
	if c.Star != nil {
		if c.Star.Replace != nil || c.Star.Rename != nil {
			return nil, nil, errorAt(c.At, "REPLACE or RENAME in COLUMNS is not supported")
		}
		items, err = s.from.expand(c.Star)
		return items, nil, err
	}
	match, err := s.matcher(c.Pattern)
	if err != nil {
		return nil, nil, withPos(c.At, err)
	}
	for _, item := range s.from.star(c.At, "") {
		if found := match(item.Expr.(*sql.Name).Column); found != nil {
			items, groups = append(items, item), append(groups, found)
		}
	}
	if len(items) == 0 {
		return nil, nil, errorAt(c.At, "no column matches this COLUMNS")
	}
	return items, groups, nil
}

// matcher returns what finds a regular expression in a name, or the name in a list.
func (s *rowScope) matcher(pattern sql.Expr) (func(name string) []string, error) {
	x, err := s.p.constantScope("COLUMNS").operand("COLUMNS", pattern)
	if err == nil {
		x, err = expr.Evaluate(s.p.ctx, x)
	}
	text := types.Of(types.Text)
	switch {
	case err != nil:
		return nil, err
	case x.IsNull() || x.Type != text && x.Type != types.ListOf(text):
		return nil, errors.New("COLUMNS takes a star, a regular expression or a list of names")
	case x.Type == text:
		re, err := regexp.Compile(x.Value.Text)
		return func(name string) []string { return re.FindStringSubmatch(name) }, err
	}
	names, codec := map[string]bool{}, nested.For(x.Type)
	for element := range codec.Elements([]byte(x.Value.Text)) {
		if nested.IsNull(element) {
			return nil, errors.New("a name in COLUMNS cannot be NULL")
		}
		name := string(codec.Element.Bytes(element))
		if len(s.from.matches("", name)) == 0 {
			return nil, s.from.unknownColumn(pattern.Pos(), "", name)
		}
		names[types.FoldName(name)] = true
	}
	return func(name string) []string {
		if !names[types.FoldName(name)] {
			return nil
		}
		return []string{name}
	}, nil
}

// addColumns adds a result column for each that its COLUMNS picks.
func (s *selectBinder) addColumns(item sql.SelectItem) error {
	picked, groups, err := s.rows.picked(item.Columns)
	if err != nil {
		return err
	}
	if !s.rows.p.spend(len(picked) * item.Columns.Tokens * nodeWork) {
		return s.rows.p.err
	}
	for i, column := range picked {
		name := column.Expr.(*sql.Name)
		found := []string{name.Column}
		if groups != nil {
			found = append(found, groups[i][1:]...)
		}
		if err := s.addItem(sql.SelectItem{Expr: item.Columns.With(name), Alias: aliasOf(item.Alias, found), End: item.End}); err != nil {
			return err
		}
	}
	return nil
}

// aliasOf fills in an alias, where \0 stands for a column's name, and \1 to \9 for the groups found in that.
func aliasOf(template string, found []string) string {
	var pairs []string
	for i, text := range found[:min(len(found), 10)] {
		pairs = append(pairs, `\`+strconv.Itoa(i), text)
	}
	return cmp.Or(strings.NewReplacer(pairs...).Replace(template), found[0])
}
