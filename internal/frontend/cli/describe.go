package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/sys/command"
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
			t, err := e.Table(ctx, args[0])
			if err != nil {
				return err
			}
			return printDefinition(t)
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
		list = append(list, []types.Value{
			types.TextValue(c.Name), types.TextValue(c.Type.String()), types.TextValue(strings.Join(columnOptions(c), " ")),
			types.IntValue(bytes), types.TextValue(strings.Join(codecs, " ")),
		})
	}
	return f.print(ctx, describeColumns, list)
}
