package cli

import (
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/internal/sys/escape"
)

var describeColumns = []types.Column{
	types.Named("column", types.Text), types.Named("type", types.Text), types.Named("options", types.Text),
	types.Named("bytes", types.BigInt), types.Named("codecs", types.Text),
}

func (a *app) describe() *cobra.Command {
	cmd := &cobra.Command{Use: "describe TABLE", Short: "Show a table's columns, with the bytes under each codec", Args: cobra.ExactArgs(1)}
	cmd.Example = "  frontend describe sales\n  frontend describe sales --format jsonl"
	f := addFormat(cmd)
	asSQL := cmd.Flags().Bool("sql", false, "show the statements that create the table, with its layout, replicas and projections")
	cmd.RunE = command.Action(func(ctx context.Context, args []string) error {
		return a.using(ctx, func(e *engine.Engine) error {
			if !*asSQL {
				return describe(ctx, e, args[0], f)
			}
			t, err := e.Outline(ctx, args[0])
			if err != nil {
				return err
			}
			return printDefinition(t, func(projection *catalog.Table) int64 { return liveRows(ctx, e, projection) })
		})
	})
	return cmd
}

func describe(ctx context.Context, e *engine.Engine, name string, f *format) error {
	t, stored, err := e.Describe(ctx, name)
	if err != nil {
		return err
	}
	var list [][]types.Value
	for i, c := range t.Columns {
		var codecs []string
		var bytes int64
		for _, s := range stored[i] {
			bytes, codecs = bytes+s.Bytes, append(codecs, fmt.Sprintf("%s=%d", s.Codec, s.Bytes))
		}
		options := append(columnOptions(c), agingOptions(t, i)...)
		if c.Comment != "" {
			options = append(options, "COMMENT "+quoteText(c.Comment))
		}
		list = append(list, []types.Value{
			types.TextValue(c.Name), types.TextValue(c.Type.String()), types.TextValue(strings.Join(options, " ")),
			types.IntValue(bytes), types.TextValue(strings.Join(codecs, " ")),
		})
	}
	for _, line := range positionLines(t) {
		fmt.Fprintln(os.Stderr, line)
	}
	return f.print(ctx, describeColumns, list)
}

// definition returns the statements that would create a table, with comments on its state.
func definition(t *catalog.Table, rowsOf func(*catalog.Table) int64) (string, error) {
	name := sql.QuoteName(t.Name)
	var columns []string
	switch t.Kind {
	case types.View, types.MaterializedView:
		return fmt.Sprintf("CREATE %s %s (%s) AS %s;\n", strings.ToUpper(t.Kind.String()), name, columnNames(t.Columns), t.Text) + comments(t), nil
	case types.Category:
		return "", fmt.Errorf("%q is a category, whose definition is its rows; select them", t.Name)
	}
	for _, c := range t.Columns {
		columns = append(columns, strings.Join(append([]string{"\n  " + sql.QuoteName(c.Name), c.Type.String()}, columnOptions(c)...), " "))
	}
	text := fmt.Sprintf("CREATE TABLE %s (%s\n)%s", name, strings.Join(columns, ","), layoutClause(t))
	for _, clause := range engine.AgingClauses(t) {
		text += " " + clause
	}
	if t.Copies() > 1 {
		text += fmt.Sprintf(" WITH (replicas = %d)", t.Copies())
	}
	for _, projection := range t.WithProjections() {
		if projection.Summary() != nil { // whose statement is in the view's own definition
			text += fmt.Sprintf("-- %s: %s\n", projection.Definition, stateOf(projection, rowsOf(projection)))
			continue
		}
		if projection.Definition != nil {
			text += fmt.Sprintf("CREATE PROJECTION %s ON %s (%s)%s", sql.QuoteName(projection.Definition.Name), name, columnNames(projection.Columns), layoutClause(projection))
		}
		text += "; -- " + stateOf(projection, rowsOf(projection)) + "\n"
	}
	for _, line := range positionLines(t) {
		text += "-- " + line + "\n"
	}
	return text + comments(t), nil
}

func comments(t *catalog.Table) (text string) {
	name := sql.QuoteName(t.Name)
	if t.Comment != "" {
		text = fmt.Sprintf("COMMENT ON %s %s IS %s;\n", strings.ToUpper(t.Kind.String()), name, quoteText(t.Comment))
	}
	for _, c := range t.Columns {
		if c.Comment != "" {
			text += fmt.Sprintf("COMMENT ON COLUMN %s.%s IS %s;\n", name, sql.QuoteName(c.Name), quoteText(c.Comment))
		}
	}
	return text
}

func quoteText(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }

func printDefinition(t *catalog.Table, rowsOf func(*catalog.Table) int64) error {
	text, err := definition(t, rowsOf)
	for line := range strings.Lines(text) {
		if isTerminal(os.Stdout) {
			line = escape.Escape(strings.TrimSuffix(line, "\n")) + "\n"
		}
		fmt.Print(line)
	}
	return err
}

func columnNames(columns []types.Column) string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = sql.QuoteName(c.Name)
	}
	return strings.Join(names, ", ")
}

func columnOptions(c types.Column) (options []string) {
	if c.Default != "" {
		options = append(options, "DEFAULT "+c.Default)
	}
	if c.NotNull {
		options = append(options, "NOT NULL")
	}
	if c.Codec != "" {
		options = append(options, "CODEC "+c.Codec)
	}
	if c.Bloom {
		options = append(options, "BLOOM")
	}
	if c.Ngram {
		options = append(options, "NGRAM")
	}
	return options
}

func layoutClause(projection *catalog.Table) (text string) {
	var keys []string
	for _, key := range projection.Layout.Keys {
		words := sql.QuoteName(projection.Columns[key.Column].Name)
		if key.Descending {
			words += " DESC"
		}
		if key.NullsFirst {
			words += " NULLS FIRST"
		}
		keys = append(keys, words)
	}
	switch projection.Layout.Kind {
	case types.Sorted:
		text = " ORDER BY (" + strings.Join(keys, ", ") + ")"
	case types.Auto:
		text = " ORDER BY AUTO"
	case types.Clustered:
		text = " CLUSTER BY (" + strings.Join(keys, ", ") + ")"
	}
	if projection.Layout.Method != "" {
		text += " USING " + projection.Layout.Method
	}
	return text
}

func stateOf(projection *catalog.Table, rows int64) string {
	_, bytes := projection.Totals()
	text := count(rows, "row") + ", " + size(bytes)
	switch {
	case projection.Definition != nil && projection.Definition.Builder != "":
		return text + ", being built"
	case projection.NeedsSorting():
		return text + ", to be arranged by frontend compact"
	default:
		return text
	}
}
