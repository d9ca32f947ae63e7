package cli

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/server/natsapi"
	"github.com/scand-db/scand/internal/frontend/session"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/internal/sys/notify"
)

const (
	// maxConcurrency leaves a node streams for other frontends.
	maxConcurrency = 256
	// stall is how long the client of a stream may be silent.
	stall = 30 * time.Second
)

func (a *app) serve() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "serve",
		Short:   "Answer SQL and take rows from any NATS client",
		Example: "  frontend --server 127.0.0.1:4222 serve &\n  nats request scand.v1.query 'SELECT count(*) FROM sales'",
		Args:    cobra.NoArgs,
	}
	var o session.ServerOptions
	cmd.Flags().IntVar(&o.Concurrency, "concurrency", 8, "run `N` statements at once, besides long and stalled ones")
	cmd.Flags().DurationVar(&o.Timeout, "timeout", time.Hour, "fail any request that takes longer than `TIME`")
	grace := cmd.Flags().Duration("grace", 20*time.Second, "when told to stop, give running requests `TIME` to finish")
	readable := cmd.Flags().StringArray("read-dir", nil, "let statements read the files below `DIR` (may be repeated)")
	writable := cmd.Flags().StringArray("write-dir", nil, "let COPY write files below `DIR` (may be repeated)")
	cmd.RunE = command.Action(func(ctx context.Context, _ []string) error {
		switch {
		case o.Concurrency < 1 || o.Concurrency > maxConcurrency:
			return command.Usagef("--concurrency must be from 1 to %d", maxConcurrency)
		case o.Timeout <= 0 || *grace < 0:
			return command.Usagef("--timeout and --grace take a time such as 30s")
		}
		files, err := source.Folders(*readable, *writable)
		if err != nil {
			return err
		}
		// Not even a shell's engine will do, since its user has other rights than the service's clients.
		service := *a
		service.files, service.engine = files, nil
		return service.usingServer(ctx, func(e *engine.Engine) error { return serve(ctx, e, o, *grace) })
	})
	return cmd
}

func serve(ctx context.Context, e *engine.Engine, o session.ServerOptions, grace time.Duration) error {
	closed := e.Conn().StatusChanged(nats.CLOSED)
	s, err := natsapi.Start(session.NewServer(e, o), natsapi.Options{Stall: stall})
	if err != nil {
		return err
	}
	defer s.Stop(grace)
	defer announce(e, "serving scand.v1.query, scand.v1.execute and scand.v1.append")(grace)
	select {
	case <-closed:
		return fmt.Errorf("the NATS server has closed the connection: %w", cmp.Or(e.Conn().LastError(), nats.ErrConnectionClosed))
	case <-ctx.Done():
		return nil
	}
}

// usingServer is using for a command that has no use for an embedded node, which no
// other program can reach.
func (a *app) usingServer(ctx context.Context, work func(*engine.Engine) error) error {
	if a.data != "" || !a.server.FromEnvironment().Given() {
		return command.Usagef("this command needs a NATS server: start scand --listen 127.0.0.1:4222, and pass --server 127.0.0.1:4222")
	}
	a.server = a.server.FromEnvironment() // so that SCAND_DATA does not count
	return a.using(ctx, work)
}

// announce tells a person, and systemd, that a command which runs for long is ready.
func announce(e *engine.Engine, status string) (stopping func(within time.Duration)) {
	fmt.Fprintln(os.Stderr, status)
	return notify.Ready(func(context.Context) (string, bool) {
		if !e.Conn().IsConnected() {
			return "waiting for NATS", !e.Conn().IsClosed()
		}
		return status, true
	}, e.Log)
}
