package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/frontend/cli/demo"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/session"
	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/internal/sys/escape"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

func (a *app) demo() *cobra.Command {
	cmd := &cobra.Command{Use: "demo", Short: "Load made-up sales as the table " + demo.Table + " and query them", Args: cobra.NoArgs}
	cmd.Example = "  frontend demo\n  frontend --data /tmp/trial demo --rows 100000"
	rows := cmd.Flags().Uint32("rows", 5_000_000, "make `N` rows, unless the table is there already")
	cmd.RunE = command.Action(func(ctx context.Context, _ []string) error {
		return a.inSession(ctx, func(e *engine.Engine, s *session.Session) error {
			if err := loadDemo(ctx, e, int(*rows)); err != nil {
				return err
			}
			table := format{chosen: "table"}
			r := results{session: s, open: table.open, report: func(s engine.Stats) { fmt.Println(summary(s)) }}
			for _, q := range demo.Queries {
				fmt.Printf("\n-- %s.\n%s;\n", q.Title, q.SQL)
				if err := r.runScript(ctx, e, q.SQL); err != nil {
					return err
				}
			}
			fmt.Printf("\nThe table stays in %s for your own queries; DROP TABLE %s removes it.\n", escape.Escape(cmp.Or(a.data, a.server.String())), demo.Table)
			return nil
		})
	})
	return cmd
}

func loadDemo(ctx context.Context, e *engine.Engine, rows int) error {
	t, err := e.Outline(ctx, demo.Table)
	switch {
	case err == nil && !slices.Equal(t.Columns, demo.Columns):
		return fmt.Errorf("there is a table %s that is not the demo's; pass --data DIR to run the demo elsewhere", demo.Table)
	case err == nil:
		rows, bytes := t.Totals()
		fmt.Printf("%s has %s already; %s stored\n", demo.Table, count(rows, "row"), size(bytes))
		return nil
	case !errors.Is(err, catalog.ErrNoTable):
		return err
	}
	start, shown := time.Now(), startProgress("Making and loading "+count(int64(rows), "row"))
	added, err := e.Append(ctx, &catalog.Table{Name: demo.Table, Columns: demo.Columns}, func(w *extentwriter.Writer) error { return demo.Generate(w, rows) })
	shown.stop()
	if err == nil {
		fmt.Printf("Loaded %s of %d columns into %s in %s; %s stored\n",
			count(added.Rows, "row"), len(demo.Columns), demo.Table, duration(time.Since(start)), size(added.Bytes))
	}
	return err
}
