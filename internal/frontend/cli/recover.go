package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/internal/sys/escape"
)

func (a *app) recover() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "recover",
		Short:   "Rebuild a lost, damaged or older catalog from the nodes' disks",
		Example: "  frontend recover\n  frontend --server 127.0.0.1:4222 recover --force",
		Args:    cobra.NoArgs,
	}
	force := cmd.Flags().Bool("force", false, "go on without the nodes that are down, and the commits that only they have")
	cmd.RunE = command.Action(func(ctx context.Context, _ []string) error {
		return a.using(ctx, func(e *engine.Engine) error {
			done, err := repair.Recover(ctx, e.Cluster(), *force)
			for _, r := range done.Recovered {
				fmt.Println(describeRecovered(r))
			}
			if err == nil {
				fmt.Println(summarizeRecovery(done))
			}
			return err
		})
	})
	return cmd
}

func describeRecovered(r repair.Recovered) string {
	t, what := r.Table, ""
	switch {
	case t.IsSettings():
		return fmt.Sprintf("The cluster's settings: recovered from node %s", r.Node)
	case t.IsAccess():
		return fmt.Sprintf("The users and their grants: recovered from node %s", r.Node)
	case r.Name == "":
		return fmt.Sprintf("A dropped table, in folder %s: recovered from node %s", t.Folder, r.Node)
	case t.Name == "":
		what = "dropped again"
	case t.Kind.IsView():
		what = "view recovered"
	default:
		rows, _ := t.Totals()
		what = fmt.Sprintf("%s in %s recovered", count(rows, "row"), count(t.Tally().Extents, "extent"))
	}
	text := fmt.Sprintf("%s: %s from node %s; the catalog %s", showName(r.Name), what, r.Node, r.Fault)
	for _, s := range r.Salvaged {
		text += fmt.Sprintf("\n  node %s had another history of it, which is kept as %s with %s", s.Node, showName(s.Name), count(s.Rows, "row"))
		if s.LostRows > 0 {
			text += fmt.Sprintf("; %s are on no node", count(s.LostRows, "more row"))
		}
	}
	return text
}

func summarizeRecovery(r repair.Recovery) string {
	text := fmt.Sprintf("Read the commit records of %s.", strings.Join(r.Nodes, ", "))
	if len(r.Down) > 0 {
		text += fmt.Sprintf(" Not read, since down: %s.", escape.Escape(strings.Join(r.Down, ", ")))
	}
	if r.Unreadable > 0 {
		text += fmt.Sprintf(" JetStream could not read %d of the catalog's entries, so the others were written again.", r.Unreadable)
	}
	if len(r.Recovered) == 0 {
		return text + " The catalog has every commit, and no table was changed."
	}
	return text + fmt.Sprintf(" %s recovered; %d needed nothing.", count(int64(len(r.Recovered)), "record"), r.Current)
}
