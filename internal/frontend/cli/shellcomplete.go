package cli

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/render"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/sys/escape"
)

// keywords are those that are worth completing.
var keywords = strings.Fields(`ALTER ANALYZE BETWEEN BIGINT BOOLEAN CASE CAST CATEGORY COLUMN CREATE CROSS CUBE DATE DECIMAL
	DELETE DESC DISTINCT DOUBLE DROP ELSE EXCEPT EXISTS EXPLAIN EXTRACT FILTER FOLLOWING FROM FULL GROUP HAVING ILIKE INSERT INTEGER INTERSECT
	INTERVAL INTO JOIN LEFT LIKE LIMIT MATCHED MERGE NULL OFFSET ORDER OVER PARTITION PRECEDING QUALIFY RETURNING RIGHT ROLLUP SELECT TABLE THEN TIMESTAMP
	TRUNCATE UNBOUNDED UNION UPDATE USING VALUES VARCHAR VIEW WHEN WHERE WINDOW WITH`)

func (s *shell) complete(ctx context.Context, text string, cursor int) (start int, choices []string) {
	if strings.HasPrefix(text, ".") {
		start = strings.LastIndexByte(text[:cursor], ' ') + 1
		choices = s.completeCommand(ctx, strings.Fields(text[:start]), text[start:cursor])
	} else if draft, ok := sql.PartialNameAt(text, cursor); ok {
		start, choices = draft.Start, completeSQL(draft, s.relations(ctx))
	}
	slices.Sort(choices)
	return start, slices.DeleteFunc(slices.Compact(choices), func(choice string) bool { return escape.Escape(choice) != choice })
}

// relations asks anew each time, since others may have changed them. It gives none if it cannot tell in time.
func (s *shell) relations(ctx context.Context) []*catalog.Table {
	ctx, cancel := context.WithTimeout(ctx, completionTimeout)
	defer cancel()
	tables, _ := s.engine.Outlines(ctx)
	return tables
}

func (s *shell) completeCommand(ctx context.Context, before []string, typed string) (choices []string) {
	root := s.commands()
	if len(before) == 0 {
		for _, cmd := range root.Commands() {
			choices = append(choices, "."+cmd.Name()+" ")
		}
		return startingWith(typed, choices)
	}
	cmd, err := findCommand(root, before[0][1:])
	if err != nil {
		return nil
	}
	switch argumentAt(cmd, len(before)-1) {
	case "TABLE":
		return completeSQL(sql.PartialName{Typed: strings.TrimPrefix(typed, `"`), WantsTable: true}, s.relations(ctx))
	case "FORMAT":
		return startingWith(typed, render.Formats)
	case "FILE", "PLACE":
		return completePath(typed)
	}
	return nil
}

func completePath(typed string) (choices []string) {
	dir, name := filepath.Split(strings.NewReplacer(`'`, "", `"`, "").Replace(typed))
	entries, _ := os.ReadDir(filepath.Clean(withHome(dir)))
	for _, entry := range entries {
		path := dir + entry.Name()
		if entry.IsDir() {
			path += "/"
		}
		if strings.ContainsAny(path, ` '*?[\`) {
			path = `"` + withHome(path) + `"`
		}
		if strings.HasPrefix(entry.Name(), name) && (name != "" || entry.Name()[0] != '.') {
			choices = append(choices, path)
		}
	}
	return choices
}

// completeSQL offers keywords and functions only where no name fits what has been typed.
func completeSQL(d sql.PartialName, tables []*catalog.Table) []string {
	var names []string
	if d.WantsTable {
		for _, t := range tables {
			names = append(names, t.Name)
		}
	} else {
		for _, t := range tablesOf(d, tables) {
			for _, c := range t.Columns {
				names = append(names, c.Name)
			}
		}
	}
	choices := startingWith(d.Typed, names)
	for i, name := range choices {
		choices[i] = sql.QuoteIfNeeded(name)
	}
	if len(choices) > 0 && len(d.Names) > 0 || d.WantsTable || d.Qualifier != "" || d.Typed == "" {
		return choices
	}
	choices = nil
	for _, word := range startingWith(d.Typed, keywords) {
		if d.Typed == types.FoldName(d.Typed) {
			word = strings.ToLower(word)
		}
		choices = append(choices, word+" ")
	}
	if len(d.Names) > 0 {
		for _, name := range startingWith(d.Typed, plan.FunctionNames()) {
			choices = append(choices, name+"(")
		}
	}
	return choices
}

// tablesOf returns the tables whose columns a name may be of: the one that its qualifier
// stands for, or else those that the statement names, or else all.
func tablesOf(d sql.PartialName, tables []*catalog.Table) []*catalog.Table {
	var named []*catalog.Table
	qualifier := types.FoldName(d.Qualifier)
	for _, t := range tables {
		for i, name := range d.Names {
			name = types.FoldName(name)
			if name != types.FoldName(t.Name) {
				continue
			}
			if name == qualifier || i+1 < len(d.Names) && types.FoldName(d.Names[i+1]) == qualifier {
				return []*catalog.Table{t}
			}
			named = append(named, t)
		}
	}
	if len(named) == 0 {
		return tables
	}
	return named
}

func startingWith(typed string, words []string) []string {
	return slices.DeleteFunc(slices.Clone(words), func(word string) bool { return !strings.HasPrefix(types.FoldName(word), types.FoldName(typed)) })
}
