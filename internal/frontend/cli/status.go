package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/internal/sys/escape"
)

func (a *app) status() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "status",
		Short:   "Say in one line whether the data is safe, and what is being done",
		Example: "  frontend --server 127.0.0.1:4222 status\n  frontend --server 127.0.0.1:4222 status --check",
		Args:    cobra.NoArgs,
	}
	check := cmd.Flags().Bool("check", false, "fail unless the data is safe")
	cmd.RunE = command.Action(func(ctx context.Context, _ []string) error {
		return a.using(ctx, func(e *engine.Engine) error {
			h, err := repair.CheckHealth(ctx, e.Cluster())
			if err != nil {
				return err
			}
			fmt.Println(escape.Escape(h.String()))
			if *check && !h.IsSafe() {
				return errors.New("copies are lacking; frontend verify --quick lists them")
			}
			return nil
		})
	})
	return cmd
}
