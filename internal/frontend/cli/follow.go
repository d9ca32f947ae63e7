package cli

import (
	"context"
	"fmt"
	"net"
	"time"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/cluster/natsconn"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/follow"
	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/internal/sys/escape"
	"github.com/scand-db/scand/internal/sys/metrics"
)

// defaultMaxColumns keeps messages whose keys are data, such as user names, from making a table unwieldy.
const defaultMaxColumns = 200

// followFlags are those of follow.
type followFlags struct {
	follow.Options
	replay  bool
	metrics string
	stream  natsconn.Remote
}

func (a *app) follow() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "follow TABLE STREAM",
		Short: "Add each JSON message of a JetStream stream to a table, exactly once",
		Example: "  frontend --server 127.0.0.1:4222 follow orders ORDERS\n  frontend follow refunds ORDERS --subject 'orders.refund.>' --once\n" +
			"  frontend follow logs EVENTS --create",
		Args: cobra.ExactArgs(2),
	}
	var f followFlags
	f.add(cmd)
	cmd.RunE = command.Action(func(ctx context.Context, args []string) error {
		if err := f.check(); err != nil {
			return err
		}
		f.Table, f.Stream = args[0], args[1]
		f.AddColumns = f.AddColumns || f.Create && f.Extra == "" && !f.IgnoreExtra
		return a.usingServer(ctx, func(e *engine.Engine) error {
			if f.replay {
				return replayRejects(ctx, e, f.Options)
			}
			return f.run(ctx, e)
		})
	})
	return cmd
}

func (f *followFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.Subject, "subject", "", "take only the messages that match `SUBJECT`")
	flags.Int64Var(&f.From, "from", 0, "begin at `SEQUENCE`, if the table has no position in the stream")
	flags.DurationVar(&f.Every, "every", time.Second, "gather messages for `TIME` before each commit")
	flags.BoolVar(&f.Once, "once", false, "stop after the messages that the stream has now")
	flags.BoolVar(&f.Create, "create", false, "create the table if it is missing; adds columns too, unless --extra or --ignore-extra is given")
	flags.StringVar(&f.Storage, "storage", "", "with --create, give the table the clauses `SQL`, such as PARTITION BY and TTL")
	flags.BoolVar(&f.AddColumns, "add-columns", false, "add a column for each new key")
	flags.IntVar(&f.MaxColumns, "max-columns", defaultMaxColumns, "add no column once the table has `N`")
	flags.StringVar(&f.Extra, "extra", "", "gather the keys that have no column in the JSON column `NAME`")
	flags.BoolVar(&f.IgnoreExtra, "ignore-extra", false, "drop keys that name no column, instead of setting the message aside")
	flags.StringVar(&f.Select, "select", "", "take the rows of the query `SQL`, which reads messages(message, subject, sequence, stored)")
	flags.StringSliceVar(&f.Key, "key", nil, "replace the row that has the same values in `COLUMNS`, separated by commas")
	flags.BoolVar(&f.replay, "replay", false, "try the rejected messages again, and exit")
	flags.StringVar(&f.metrics, "metrics", "", "serve metrics for Prometheus on `ADDR`, such as 127.0.0.1:9423")
	flags.StringVar(&f.stream.Context, "stream-context", "", "reach the stream with the server and the login of the NATS context `NAME`")
	flags.StringVar(&f.stream.URL, "stream-server", "", "reach the stream on the NATS server at `URL`")
	flags.StringVar(&f.stream.Creds, "stream-creds", "", "log in to the stream's server with the NATS credentials `FILE`")
	cmd.MarkFlagsMutuallyExclusive("extra", "ignore-extra")
	cmd.MarkFlagsMutuallyExclusive("extra", "select")
}

func (f *followFlags) check() error {
	switch {
	case f.Every < time.Millisecond || f.Every > 10*time.Minute:
		return command.Usagef("--every must be from 1ms to 10m")
	case f.From < 0:
		return command.Usagef("--from takes a sequence, from 1")
	case f.MaxColumns < 1 || f.MaxColumns > types.MaxColumns:
		return command.Usagef("--max-columns must be from 1 to %d", types.MaxColumns)
	case f.Storage != "" && !f.Create:
		return command.Usagef("--storage needs --create")
	case f.stream.Creds != "" && !f.stream.Given():
		return command.Usagef("--stream-creds needs --stream-server or --stream-context")
	}
	return nil
}

func (f *followFlags) run(ctx context.Context, e *engine.Engine) (err error) {
	if f.stream.Given() {
		if f.Conn, err = f.stream.Dial("scand follower", e.Log); err != nil {
			return fmt.Errorf("stream %q: %w", f.Stream, err)
		}
		defer natsconn.Hangup(f.Conn)
	}
	if f.metrics != "" {
		port, err := net.Listen("tcp", f.metrics)
		if err != nil {
			return fmt.Errorf("serving metrics: %w; pass another --metrics ADDR", err)
		}
		f.Status = &follow.Status{}
		server := metrics.NewServer(f.collect, e.Log)
		defer server.Close()
		go server.Serve(port)
		f.metrics = port.Addr().String()
	}
	return f.followStream(ctx, e)
}

func (f *followFlags) collect(s metrics.Sink) {
	now := f.Status.Counters()
	var behind time.Duration
	if !now.Oldest.IsZero() {
		behind = max(0, time.Since(now.Oldest))
	}
	s = s.With("table", f.Table, "stream", f.Stream, "subject", f.Subject)
	s.Gauge("follow_lag_messages", float64(now.Lag), "Messages that the stream has, and the table does not yet.")
	s.Gauge("follow_lag_seconds", behind.Seconds(), "How long the oldest of them has waited.")
	s.Gauge("follow_sequence", float64(now.Sequence), "The table's position in the stream.")
	s.Counter("follow_messages", now.Messages, "Messages that were added or set aside.")
	s.Counter("follow_rows", now.Rows, "Rows that were added.")
	s.Counter("follow_rejected_messages", now.Rejected, "Messages that were set aside.")
	s.Counter("follow_failures", now.Failures, "Failures after which the follower waited and tried again.")
}

func (f *followFlags) followStream(ctx context.Context, e *engine.Engine) error {
	stopping := func(time.Duration) {}
	f.Ready = func() {
		status := fmt.Sprintf("%s follows %s", showName(f.Table), escape.Escape(f.Stream))
		if f.metrics != "" {
			status += ", with metrics on " + f.metrics
		}
		if !f.Once {
			stopping = announce(e, status)
		}
	}
	done, err := follow.Run(ctx, e, f.Options)
	stopping(0)
	if err != nil {
		return err
	}
	fmt.Printf("%s: %s added, up to sequence %d", showName(f.Table), count(done.Rows, "row"), done.Position.Sequence)
	if rejected := max(done.Rejected, done.Position.Rejected); rejected > 0 {
		fmt.Printf("; %s set aside in %s, %d in all", count(done.Rejected, "message"), showName(follow.RejectsOf(f.Table)), rejected)
	}
	fmt.Println()
	if f.Once {
		return context.Cause(ctx)
	}
	return nil
}

func replayRejects(ctx context.Context, e *engine.Engine, o follow.Options) error {
	done, err := follow.Replay(ctx, e, o)
	if err == nil {
		fmt.Printf("%s: %s added; %s left in %s\n", showName(o.Table), count(done.Rows, "row"), count(done.Rejected, "message"), showName(follow.RejectsOf(o.Table)))
	}
	return err
}
