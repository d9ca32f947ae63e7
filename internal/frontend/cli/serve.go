package cli

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"strings"
	"sync"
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

	needsServer = "needs a NATS server: start scand --listen 127.0.0.1:4222, and pass --server 127.0.0.1:4222"
)

// service is what serve offers, and to whom.
type service struct {
	session.ServerOptions
	ports
	grace  time.Duration
	onNATS bool // no one could reach an embedded NATS server
}

func (a *app) serve() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Answer SQL and take rows, over NATS, PostgreSQL's protocol and HTTP",
		Example: "  frontend serve --postgres 127.0.0.1:5432 --http 127.0.0.1:8080\n" +
			"  frontend --server 127.0.0.1:4222 serve &\n  nats request scand.v1.query 'SELECT count(*) FROM sales'",
		Args: cobra.NoArgs,
	}
	var s service
	s.addFlags(cmd)
	flags := cmd.Flags()
	flags.IntVar(&s.Concurrency, "concurrency", 8, "run `N` statements at once, besides long and stalled ones")
	flags.DurationVar(&s.Timeout, "timeout", time.Hour, "fail any request that takes longer than `TIME`")
	flags.DurationVar(&s.Slow, "slow", 10*time.Second, "log each statement that takes `TIME` or longer, or with 0 none")
	flags.DurationVar(&s.grace, "grace", 20*time.Second, "when told to stop, give running requests `TIME` to finish")
	readable := flags.StringArray("read-dir", nil, "let statements read the files below `DIR` (may be repeated)")
	writable := flags.StringArray("write-dir", nil, "let COPY write files below `DIR` (may be repeated)")
	cmd.RunE = command.Action(func(ctx context.Context, _ []string) error {
		switch {
		case s.Concurrency < 1 || s.Concurrency > maxConcurrency:
			return command.Usagef("--concurrency must be from 1 to %d", maxConcurrency)
		case s.maxConnections < 1:
			return command.Usagef("--max-connections must be at least 1")
		case s.Timeout <= 0 || s.grace < 0 || s.Slow < 0:
			return command.Usagef("--slow, --timeout and --grace take a time such as 30s")
		}
		files, err := source.Folders(*readable, *writable)
		if err != nil {
			return err
		}
		// Not even a shell's engine will do, since its user has other rights than the service's clients.
		own := *a
		own.files, own.engine = files, nil
		using := own.using
		if s.postgres == "" && s.http == "" {
			if own.data != "" || !own.server.FromEnvironment().Given() {
				return command.Usagef("give --postgres ADDR or --http ADDR; without either, this command " + needsServer)
			}
			using = own.usingServer
		}
		return using(ctx, func(e *engine.Engine) error {
			s.onNATS = own.data == ""
			return s.run(ctx, e)
		})
	})
	return cmd
}

// protocol is a running way in.
type protocol struct {
	description string
	stop        func(grace time.Duration)
}

func (s *service) run(ctx context.Context, e *engine.Engine) error {
	closed := e.Conn().StatusChanged(nats.CLOSED)
	sessions := session.NewServer(e, s.ServerOptions)
	ctx, cancel := context.WithCancel(ctx)
	var upkeep sync.WaitGroup
	upkeep.Go(func() { e.KeepUp(ctx) })
	defer upkeep.Wait()
	defer cancel()

	protocols, err := s.start(ctx, sessions)
	if err != nil {
		stopAll(protocols, 0)
		return err
	}
	// An operator who has yet to give the login the right should still be served.
	if leave, err := sessions.Join(); err != nil {
		e.Log.Warn("other frontends will not see this one's statements", "error", err)
	} else {
		defer leave()
	}
	defer stopAll(protocols, s.grace)
	var descriptions []string
	for _, p := range protocols {
		descriptions = append(descriptions, p.description)
	}
	defer announce(e, "serving "+strings.Join(descriptions, "; "))(s.grace)
	select {
	case <-closed:
		return fmt.Errorf("the NATS server has closed the connection: %w", cmp.Or(e.Conn().LastError(), nats.ErrConnectionClosed))
	case <-ctx.Done():
		return nil
	}
}

// start also returns what it has started before an error.
func (s *service) start(ctx context.Context, sessions *session.Server) ([]protocol, error) {
	protocols, err := s.ports.start(ctx, sessions)
	if err != nil || !s.onNATS {
		return protocols, err
	}
	started, err := natsapi.Start(sessions, natsapi.Options{Stall: stall})
	if err != nil {
		return protocols, err
	}
	return append(protocols, protocol{"scand.v1.query, scand.v1.execute and scand.v1.append", started.Stop}), nil
}

func stopAll(protocols []protocol, grace time.Duration) {
	var stopping sync.WaitGroup
	for _, p := range protocols {
		stopping.Go(func() { p.stop(grace) })
	}
	stopping.Wait()
}

// usingServer is using for a command that has no use for an embedded node, which no
// other program can reach.
func (a *app) usingServer(ctx context.Context, work func(*engine.Engine) error) error {
	if a.data != "" || !a.server.FromEnvironment().Given() {
		return command.Usagef("this command " + needsServer)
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
