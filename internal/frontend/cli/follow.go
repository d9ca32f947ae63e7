package cli

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/follow"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/internal/sys/escape"
)

func (a *app) follow() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "follow TABLE STREAM",
		Short:   "Add each JSON message of a JetStream stream to a table, exactly once",
		Example: "  frontend --server 127.0.0.1:4222 follow orders ORDERS\n  frontend follow refunds ORDERS --subject 'orders.refund.>' --once",
		Args:    cobra.ExactArgs(2),
	}
	var o follow.Options
	cmd.Flags().StringVar(&o.Subject, "subject", "", "take only the messages that match `SUBJECT`")
	cmd.Flags().Int64Var(&o.From, "from", 0, "begin at `SEQUENCE`, if the table has no position in the stream")
	cmd.Flags().DurationVar(&o.Every, "every", time.Second, "gather messages for `TIME` before each commit")
	cmd.Flags().BoolVar(&o.IgnoreExtra, "ignore-extra", false, "drop keys that name no column, instead of setting the message aside")
	cmd.Flags().BoolVar(&o.Once, "once", false, "stop after the messages that the stream has now")
	cmd.RunE = command.Action(func(ctx context.Context, args []string) error {
		switch {
		case o.Every < time.Millisecond || o.Every > 10*time.Minute:
			return command.Usagef("--every must be from 1ms to 10m")
		case o.From < 0:
			return command.Usagef("--from takes a sequence, from 1")
		}
		o.Table, o.Stream = args[0], args[1]
		return a.usingServer(ctx, func(e *engine.Engine) error { return followStream(ctx, e, o) })
	})
	return cmd
}

func followStream(ctx context.Context, e *engine.Engine, o follow.Options) error {
	show := func(table string) string { return escape.Escape(sql.QuoteName(table)) }
	stopping := func(time.Duration) {}
	o.Ready = func() {
		if !o.Once {
			stopping = announce(e, fmt.Sprintf("%s follows %s", show(o.Table), escape.Escape(o.Stream)))
		}
	}
	done, err := follow.Run(ctx, e, o)
	stopping(0)
	if err != nil {
		return err
	}
	fmt.Printf("%s: %s added, up to sequence %d", show(o.Table), count(done.Rows, "row"), done.Position.Sequence)
	if done.Position.Rejected > 0 {
		fmt.Printf("; %s set aside in %s, %d in all", count(done.Rejected, "message"), show(follow.RejectsOf(o.Table)), done.Position.Rejected)
	}
	fmt.Println()
	if o.Once {
		return context.Cause(ctx)
	}
	return nil
}
