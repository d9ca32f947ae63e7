// Package command is what the two programs share at the terminal: exit statuses,
// signals, and the flags for sizes and threads.
package command

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/sys/escape"
	"github.com/scand-db/scand/internal/sys/release"
)

// The exit statuses.
const (
	done       = 0
	failed     = 1
	wrongUsage = 2
)

// failure marks the error of a command that was called correctly. Any other error,
// such as those of cobra's own checks, is one of usage.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

type usageError struct{ error }

// Usagef returns an error that ends the program with the status for wrong usage.
func Usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// IsUsage reports whether a command's error is one of usage.
func IsUsage(err error) bool {
	_, failed := errors.AsType[failure](err)
	return !failed
}

// ErrInterrupted ends work that a signal has cancelled.
var ErrInterrupted = errors.New("interrupted")

var usualSignals = []os.Signal{os.Interrupt, syscall.SIGTERM}

// Action adapts the body of a command. Its context ends on the first SIGINT or
// SIGTERM; a second ends the process.
func Action(run func(ctx context.Context, args []string) error) func(*cobra.Command, []string) error {
	return ActionUntil(usualSignals, run)
}

// ActionUntil is Action for other signals.
func ActionUntil(signals []os.Signal, run func(ctx context.Context, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		err := until(cmd.Context(), signals, func(ctx context.Context) error { return run(ctx, args) })
		if _, usage := errors.AsType[usageError](err); err == nil || usage {
			return err
		}
		return failure{err}
	}
}

// Interruptible runs work with a context like that of an Action.
func Interruptible(ctx context.Context, work func(context.Context) error) error {
	return until(ctx, usualSignals, work)
}

func until(ctx context.Context, signals []os.Signal, work func(context.Context) error) error {
	signalled, stop := signal.NotifyContext(ctx, signals...)
	defer stop()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	context.AfterFunc(signalled, func() {
		stop()
		cancel(ErrInterrupted)
	})
	err := work(ctx)
	if errors.Is(err, context.Canceled) && ctx.Err() != nil {
		return ErrInterrupted
	}
	return err
}

// UnlessPipeClosed forgives a reader of standard output, such as head, that has seen enough.
func UnlessPipeClosed(err error) error {
	if path, ok := errors.AsType[*os.PathError](err); ok && path.Path == os.Stdout.Name() && errors.Is(err, syscall.EPIPE) {
		return nil
	}
	return err
}

// Message returns the text of an error, with nothing in it that could command a terminal.
func Message(err error) string {
	lines := strings.Split(strings.TrimRight(err.Error(), "\n"), "\n")
	for i, line := range lines {
		lines[i] = escape.Escape(strings.ReplaceAll(line, "\t", " "))
	}
	return strings.Join(lines, "\n")
}

// Run runs a program and returns its exit status.
func Run(root *cobra.Command) int {
	signal.Ignore(syscall.SIGPIPE) // a closed pipe is then an error that a write returns
	root.SilenceErrors, root.SilenceUsage = true, true
	root.Version = Version()
	cmd, err := root.ExecuteC()
	if err == nil || IsUsage(err) && UnlessPipeClosed(err) == nil { // cobra's own commands are no Actions
		return done
	}
	fmt.Fprintf(os.Stderr, "%s: %s\n", root.Name(), Message(err))
	if !IsUsage(err) {
		return failed
	}
	fmt.Fprintf(os.Stderr, "Run '%s --help' for usage.\n", cmd.CommandPath())
	return wrongUsage
}

// Version returns the release of the program.
func Version() string { return release.Version() }
