package cli

import (
	"context"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/render"
	"github.com/scand-db/scand/internal/sys/escape"
)

// completionTimeout is how long Tab waits for the names of tables.
const completionTimeout = 3 * time.Second

// addCompletion tells the user's shell what each command takes, by its line of usage.
func (a *app) addCompletion(root *cobra.Command) {
	for _, cmd := range root.Commands() {
		if cmd.ValidArgsFunction == nil {
			cmd.ValidArgsFunction = a.completeArgument
		}
		// The error is for a command that has no such flag.
		_ = cmd.RegisterFlagCompletionFunc("format", completeFormat)
	}
	root.InitDefaultCompletionCmd()
	if cmd, err := findCommand(root, "completion"); err == nil {
		cmd.Short = "Print a script by which bash, zsh or fish completes commands, flags and tables"
		cmd.Example = "  source <(frontend completion bash)\n  frontend completion fish > ~/.config/fish/completions/frontend.fish"
	}
	_ = root.MarkPersistentFlagDirname("data") // it has that flag
}

func completeFormat(cmd *cobra.Command, _ []string, _ string) ([]string, cobra.ShellCompDirective) {
	if _, ofResults := cmd.Flag("format").Value.(*format); ofResults {
		return render.Formats, cobra.ShellCompDirectiveNoFileComp
	}
	return nil, cobra.ShellCompDirectiveNoFileComp
}

func (a *app) completeArgument(cmd *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
	switch argumentAt(cmd, len(args)) {
	case "TABLE":
		return a.tableNames(cmd.Context()), cobra.ShellCompDirectiveNoFileComp
	case "FILE":
		return nil, cobra.ShellCompDirectiveDefault
	case "PLACE":
		return nil, cobra.ShellCompDirectiveFilterDirs
	}
	return nil, cobra.ShellCompDirectiveNoFileComp
}

// argumentAt returns what a command's line of usage calls an argument, or nothing if it takes no such.
func argumentAt(cmd *cobra.Command, position int) string {
	usage := strings.Fields(cmd.Use)[1:]
	if len(usage) == 0 || position >= len(usage) && !strings.Contains(usage[len(usage)-1], "...") {
		return ""
	}
	return strings.Trim(usage[min(position, len(usage)-1)], "[].")
}

// tableNames gives none if it cannot tell in time, and never makes a data folder.
func (a *app) tableNames(ctx context.Context) []string {
	if a.locate() != nil {
		return nil
	}
	if entries, _ := os.ReadDir(a.data); a.data != "" && !slices.ContainsFunc(entries, func(e os.DirEntry) bool { return e.Name() == "catalog" }) {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, completionTimeout)
	defer cancel()
	names, _ := unlessInterrupted(ctx, func() (names []string, _ error) {
		err := a.using(ctx, func(e *engine.Engine) error {
			tables, err := e.Outlines(ctx)
			for _, t := range tables {
				if escape.Escape(t.Name) == t.Name {
					names = append(names, t.Name)
				}
			}
			return err
		})
		return names, err
	})
	return names
}
