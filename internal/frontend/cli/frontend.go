// Package cli is the command line of the frontend, one file for each command.
// It knows the terminal, and leaves the work to the engine.
package cli

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/cluster/natsconn"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/command"
)

// app holds the flags that every command has.
type app struct {
	data      string
	server    natsconn.Remote
	resources command.Resources
	quota     *spill.Quota   // nil until it is needed
	files     source.Access  // that statements may read and write
	engine    *engine.Engine // of the shell that runs the command, if one does
}

// commands are those that the shell can run too.
var commands = []func(*app) *cobra.Command{
	(*app).load, (*app).tables, (*app).describe, (*app).nodes, (*app).compact, (*app).demo,
	(*app).serve, (*app).follow, (*app).status, (*app).verify, (*app).repair, (*app).giveUp, (*app).recover, (*app).backup, (*app).restore,
}

// Main runs the frontend and returns its exit status.
func Main() int { return command.Run((&app{files: source.AllFiles()}).root()) }

func (a *app) root() *cobra.Command {
	root := &cobra.Command{
		Use:   "frontend [--data DIR | --server URL] COMMAND",
		Short: "Load files into scand and ask it SQL",
		Example: "  frontend demo\n  frontend load sales sales.csv.gz\n" +
			"  frontend query 'SELECT region, sum(price) FROM sales GROUP BY region'\n  frontend shell",
		DisableFlagsInUseLine: true,
		RunE: func(*cobra.Command, []string) error {
			return command.Usagef("a command is needed, such as demo, load, query or shell")
		},
	}
	a.addFlags(root)
	for _, add := range commands {
		root.AddCommand(add(a))
	}
	root.AddCommand(a.query(), a.shell())
	a.addCompletion(root)
	// The flags of all commands are so many that they would bury a command's own.
	root.SetUsageTemplate(strings.Replace(root.UsageTemplate(), "{{.InheritedFlags.FlagUsages | trimTrailingWhitespaces}}",
		"  --data, --server, --memory and the others that 'frontend --help' lists", 1))
	return root
}

// addFlags adds the flags that every command has.
func (a *app) addFlags(root *cobra.Command) {
	flags := root.PersistentFlags()
	flags.StringVar(&a.data, "data", "", "embed a node, with its data in `DIR` (default: $SCAND_DATA, or your data folder)")
	flags.StringVar(&a.server.URL, "server", "", "use the nodes on the NATS server at `URL` (default: $NATS_URL)")
	command.AddLoginFlags(flags, &a.server)
	a.resources.AddFlags(flags)
	root.MarkFlagsMutuallyExclusive("data", "server")
	root.MarkFlagsMutuallyExclusive("data", "context")
}

// using runs work with an engine.
func (a *app) using(ctx context.Context, work func(*engine.Engine) error) error {
	if a.engine != nil {
		return work(a.engine)
	}
	if err := a.locate(); err != nil {
		return err
	}
	a.resources.IsRemote = a.data == ""
	if err := a.resources.Apply(); err != nil {
		return err
	}
	e, err := a.open(ctx, engine.Options{Threads: a.resources.Threads, Memory: int64(a.resources.Memory), Quota: a.spillQuota(), Files: a.files, Log: warnings()})
	if err != nil {
		return err
	}
	defer e.Close()
	return work(e)
}

func warnings() *slog.Logger {
	return slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))
}

// spillQuota returns that of the process. Piped input counts against it before there is an engine.
func (a *app) spillQuota() *spill.Quota {
	switch {
	case a.engine != nil:
		return a.engine.Quota
	case a.quota == nil:
		a.quota = spill.NewQuota(int64(a.resources.SpillLimit))
		a.quota.Log = warnings()
	}
	return a.quota
}

// locate fills in the data folder, or leaves it empty for a server. A flag beats the
// environment, and there SCAND_DATA beats NATS_URL and NATS_CONTEXT, which other
// programs may have set.
func (a *app) locate() error {
	if a.data == "" && !a.server.Given() {
		a.data = os.Getenv("SCAND_DATA")
	}
	a.server = a.server.FromEnvironment()
	if a.data != "" || a.server.Given() {
		return nil
	}
	home, err := os.UserHomeDir()
	if os.Getenv("XDG_DATA_HOME") == "" && err != nil {
		return fmt.Errorf("%w; pass --data DIR", err)
	}
	a.data = filepath.Join(cmp.Or(os.Getenv("XDG_DATA_HOME"), filepath.Join(home, ".local", "share")), "scand")
	return nil
}

func (a *app) open(ctx context.Context, o engine.Options) (*engine.Engine, error) {
	if a.data == "" {
		return engine.Connect(ctx, a.server, o)
	}
	if os.Getenv("TMPDIR") == "" {
		o.SpillDir = a.data // the system's folder may well be in memory
	}
	return engine.Embed(ctx, a.data, o)
}
