package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/frontend/cli/prompt"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/internal/sys/escape"
)

// shell runs what is typed, on one engine.
type shell struct {
	*app
	format *format
}

func (a *app) shell() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "shell",
		Short:   "Type SQL and commands, with history and completion",
		Example: "  frontend shell\n  frontend --server 127.0.0.1:4222 shell --format jsonl",
		Args:    cobra.NoArgs,
	}
	s := &shell{app: a, format: addFormat(cmd)}
	cmd.RunE = command.ActionUntil([]os.Signal{syscall.SIGTERM, syscall.SIGHUP}, func(ctx context.Context, _ []string) error {
		a.resources.LimitHeap()
		return a.using(ctx, func(e *engine.Engine) error {
			a.engine = e
			return s.converse(ctx)
		})
	})
	return cmd
}

// converse goes on after a failure only if a person is there to see it.
func (s *shell) converse(ctx context.Context) error {
	typed := isTerminal(os.Stdin)
	if typed {
		// However often it is pressed, Ctrl-C now ends only the entry that runs.
		signal.Notify(make(chan os.Signal, 1), os.Interrupt)
		fmt.Fprintf(os.Stderr, "scand %s on %s\nEnd SQL with a semicolon. Tab completes, .help lists the commands, and Ctrl-D leaves.\n",
			command.Version(), escape.Escape(cmp.Or(s.data, s.server.String())))
	}
	entries := prompt.New(prompt.Options{
		Prompt: "scand> ", History: historyFile(), MaxBytes: sql.MaxStatementBytes,
		Finished: func(text string) bool { return isShellCommand(text) || sql.Finished(text) },
		Complete: func(text string, cursor int) (int, []string) { return s.complete(ctx, text, cursor) },
	})
	defer entries.Close()
	for {
		text, err := unlessInterrupted(ctx, entries.Read)
		switch {
		case errors.Is(err, prompt.ErrInterrupted):
			continue
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		}
		switch err := s.run(ctx, text); {
		case errors.Is(err, errQuit):
			return nil
		case err != nil && (!typed || ctx.Err() != nil):
			return err
		case errors.Is(err, command.ErrInterrupted):
			fmt.Fprintln(os.Stderr, "\nCancelled.") // the terminal has echoed ^C
		case err != nil:
			fmt.Fprintln(os.Stderr, "Error:", command.Message(err))
		}
	}
}

func (s *shell) run(ctx context.Context, text string) error {
	if isShellCommand(text) {
		return s.runCommand(ctx, text)
	}
	r := results{open: s.format.open, report: printFooter}
	return command.Interruptible(ctx, func(ctx context.Context) error { return r.runScript(ctx, s.engine, text) })
}

// historyFile returns nothing for a user without a home.
func historyFile() string {
	if path, set := os.LookupEnv("SCAND_HISTORY"); set {
		return path
	}
	state := os.Getenv("XDG_STATE_HOME")
	if state == "" {
		home, err := os.UserHomeDir()
		if err != nil {
			return ""
		}
		state = filepath.Join(home, ".local", "state")
	}
	return filepath.Join(state, "scand", "history")
}
