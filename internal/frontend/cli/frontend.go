// Package cli is the command line of the frontend, one file for each command.
// It knows the terminal, and leaves the work to the engine.
package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/cluster/natsconn"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/sys/command"
)

// app holds the flags that every command has.
type app struct {
	data      string
	server    natsconn.Remote
	resources command.Resources
	engine    *engine.Engine // of the shell that runs the command, if one does
}

// commands are those that the shell can run too.
var commands = []func(*app) *cobra.Command{
	(*app).load, (*app).tables, (*app).describe, (*app).nodes, (*app).compact, (*app).demo,
	(*app).serve, (*app).follow, (*app).verify, (*app).repair, (*app).recover, (*app).backup, (*app).restore,
}

// Main runs the frontend and returns its exit status.
func Main() int { return command.Run(new(app).root()) }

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
