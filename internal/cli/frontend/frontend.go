// Package frontend is the command line of the frontend, one file for each command.
// It knows the terminal, and leaves the work to the engine.
package frontend

import (
	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/broker"
	"github.com/scand-db/scand/internal/cli/command"
	"github.com/scand-db/scand/internal/engine"
)

// app holds the flags that every command has.
type app struct {
	data      string
	server    broker.Remote
	resources command.Resources
	engine    *engine.Engine // of the shell that runs the command, if one does
}

var commands = []func(*app) *cobra.Command{
	(*app).query, (*app).load, (*app).tables, (*app).describe, (*app).nodes, (*app).compact, (*app).demo,
}

// Main runs the frontend and returns its exit status.
func Main() int {
	var a app
	root := &cobra.Command{
		Use:   "frontend [--data DIR | --server URL] COMMAND",
		Short: "Load files into scand and ask it SQL",
		Example: "  frontend demo\n  frontend load sales sales.csv.gz\n" +
			"  frontend query 'SELECT region, sum(price) FROM sales GROUP BY region'",
		DisableFlagsInUseLine: true,
		RunE: func(*cobra.Command, []string) error {
			return command.Usagef("a command is needed, such as demo, load or query")
		},
	}
	a.addFlags(root)
	for _, add := range commands {
		root.AddCommand(add(&a))
	}
	a.addCompletion(root)
	return command.Run(root)
}
