package cli

import (
	"context"
	"fmt"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/internal/sys/escape"
)

func (a *app) verify() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "verify [TABLE...]",
		Short:   "Check every checksum of every copy, and fail if one is damaged or missing",
		Example: "  frontend verify\n  frontend verify sales --quick",
	}
	quick := addQuick(cmd)
	cmd.RunE = command.Action(func(ctx context.Context, names []string) error {
		return a.using(ctx, func(e *engine.Engine) error {
			var found findings
			err := eachTable(ctx, e, "Verifying", names, func(t *catalog.Table) (string, error) {
				report, err := repair.Verify(ctx, e.Cluster(), t, *quick)
				return found.add(report), err
			})
			if err == nil && found.problems > 0 {
				err = fmt.Errorf("%s; frontend repair restores what has a whole copy", found)
			}
			return err
		})
	})
	return cmd
}

func addQuick(cmd *cobra.Command) *bool {
	return cmd.Flags().Bool("quick", false, "read only each copy's footer, which finds missing files but not damaged blocks")
}

// findings sums up the reports on tables.
type findings struct{ problems, lost int64 }

// add returns the text of a report. A cause that many copies share, as when their node
// is down, stands once.
func (f *findings) add(r repair.Report) string {
	f.problems, f.lost = f.problems+int64(len(r.Problems)), f.lost+r.Lost
	text := fmt.Sprintf("%s whole, %s", countCopies(r.Copies), size(r.Bytes))
	alike := map[repair.Problem]int64{}
	for _, p := range r.Problems {
		alike[repair.Problem{Node: p.Node, Cause: p.Cause}]++
	}
	for _, p := range r.Problems {
		kind, what := repair.Problem{Node: p.Node, Cause: p.Cause}, "extent "+p.Extent
		if alike[kind] == 0 {
			continue
		}
		if alike[kind] > 1 {
			what += " and " + count(alike[kind]-1, "other")
		}
		delete(alike, kind)
		if p.Node != "" {
			what += " on " + p.Node
		}
		text += "\n  " + escape.Escape(what+": "+p.Cause)
	}
	return text
}

func (f findings) String() string {
	if f.lost == 0 {
		return "found " + count(f.problems, "problem")
	}
	return fmt.Sprintf("found %s, and no whole copy of %s", count(f.problems, "problem"), count(f.lost, "extent"))
}

func countCopies(n int64) string {
	if n == 1 {
		return "1 copy"
	}
	return humanize.Comma(n) + " copies"
}
