package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/render"
	"github.com/scand-db/scand/internal/frontend/session"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/internal/sys/escape"
)

// maxScript is the most SQL that one call reads.
const maxScript = 1 << 30

func (a *app) query() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "query [SQL | -f FILE]",
		Short: "Run SQL statements, from standard input if none is given",
		Example: "  frontend query 'SELECT count(*) FROM sales'\n  frontend query -f report.sql --format csv --stats\n" +
			"  frontend query 'SELECT * FROM sales' --guard-formulas > sales.csv",
		Args: cobra.MaximumNArgs(1),
	}
	f := addFormat(cmd)
	file := cmd.Flags().StringP("file", "f", "", "read the statements from `FILE`")
	stats := cmd.Flags().Bool("stats", false, "write a JSON line about each statement to standard error")
	guard := cmd.Flags().Bool("guard-formulas", false, "in csv and tsv, put ' before text that a spreadsheet would run as a formula")
	cmd.RunE = command.Action(func(ctx context.Context, args []string) error {
		r := results{open: f.open, report: printFooter}
		if *stats {
			r.report = printStats
		}
		if *guard {
			name := cmp.Or(f.chosen, "csv")
			if _, err := render.NewGuarded(name, io.Discard, nil); err != nil {
				return command.Usagef("--guard-formulas: %w", err)
			}
			r.open = func(w io.Writer, columns []types.Column) (render.Writer, error) {
				return render.NewGuarded(name, w, columns)
			}
		}
		text, err := readScript(ctx, args, *file)
		if err != nil {
			return err
		}
		return a.inSession(ctx, func(e *engine.Engine, s *session.Session) error {
			r.session = s
			return r.runScript(ctx, e, text)
		})
	})
	return cmd
}

// inSession is using for a command that runs statements.
func (a *app) inSession(ctx context.Context, work func(*engine.Engine, *session.Session) error) error {
	return a.using(ctx, func(e *engine.Engine) error {
		s := session.NewServer(e, session.ServerOptions{}).Open(session.Options{Protocol: "cli"})
		defer s.Close()
		err := work(e, s)
		if err == nil && s.TransactionStatus() != engine.Idle {
			return errors.New("the statements end within a transaction, so it was rolled back; end it with COMMIT")
		}
		return err
	})
}

func readScript(ctx context.Context, args []string, path string) (string, error) {
	source := os.Stdin
	switch {
	case len(args) == 1 && path != "":
		return "", command.Usagef("give either SQL or --file")
	case len(args) == 1:
		return args[0], nil
	case path != "" && path != "-":
		file, err := openInput(ctx, path)
		if err != nil {
			return "", err
		}
		defer file.Close()
		source = file
	}
	var text strings.Builder
	if _, err := io.Copy(&text, io.LimitReader(interruptible(ctx, source), maxScript+1)); err != nil {
		return "", err
	}
	if text.Len() > maxScript {
		return "", fmt.Errorf("%s has over %s of SQL; split it, or use frontend load", source.Name(), humanize.IBytes(maxScript))
	}
	return strings.TrimPrefix(text.String(), "\ufeff"), nil
}

// results says what becomes of a statement's rows and statistics.
type results struct {
	session *session.Session
	open    func(io.Writer, []types.Column) (render.Writer, error)
	report  func(engine.Stats)
}

// runScript runs statements until one fails. A closed pipe ends only a result, since a
// later statement may write.
func (r results) runScript(ctx context.Context, e *engine.Engine, text string) error {
	for script := sql.NewScript(text); ; {
		statement, err := script.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			r.session.Fail()
			return err
		}
		stats, err := r.run(ctx, e, statement)
		for _, message := range stats.Warnings {
			fmt.Fprintln(os.Stderr, "Warning:", escape.Escape(message))
		}
		if err == nil {
			r.report(stats)
		} else if err := cmp.Or(command.UnlessPipeClosed(err), context.Cause(ctx)); err != nil {
			return err
		}
	}
}

func (r results) run(ctx context.Context, e *engine.Engine, statement sql.Statement) (engine.Stats, error) {
	shown := startProgress("Running")
	defer shown.stop()
	if shown != nil {
		ctx = engine.WithProgress(ctx, shown.showScan)
	}
	var w render.Writer
	held := e.Pool().Reserve("a result")
	defer held.Release()
	result, err := r.session.Execute(ctx, statement, func(_ context.Context, columns []types.Column) (_ func(*vector.Batch) error, err error) {
		if w, err = r.open(stdout(ctx, shown), columns); err != nil {
			return nil, err
		}
		render.Reserve(w, held)
		return w.Write, nil
	})
	if err == nil && w != nil {
		err = w.Close()
	}
	return result.Stats, err
}
