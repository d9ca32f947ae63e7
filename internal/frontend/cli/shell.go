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
	"regexp"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/frontend/cli/prompt"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/session"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/internal/sys/escape"
)

// shell runs what is typed, on one engine.
type shell struct {
	*app
	format  *format
	session *session.Session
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
		return a.inSession(ctx, func(e *engine.Engine, opened *session.Session) error {
			a.engine, s.session = e, opened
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
		IsSecret: func(text string) bool { return sql.Redact(text) != text },
		Finished: func(text string) bool { return isShellCommand(text) || sql.IsComplete(text) },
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
	r := results{session: s.session, open: s.format.open, report: printFooter}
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

// This file has what the shell takes besides SQL: the frontend's commands after a dot,
// and a few of its own.

var errQuit = errors.New("quit")

// habits turn what people type in other shells into commands of this one.
var habits = []struct {
	typed   *regexp.Regexp
	command string
}{
	{regexp.MustCompile(`(?i)^(\\q|\.?exit|quit)$`), ".quit"},
	{regexp.MustCompile(`(?i)^(\\?\?|\\h|help)$`), ".help"},
	{regexp.MustCompile(`(?i)^(\\dt?|show +tables)$`), ".tables"},
	{regexp.MustCompile(`(?i)^(\\d|\.schema) +`), ".describe "},
	// DESCRIBE of anything but a table's name stays SQL.
	{regexp.MustCompile(`(?i)^desc(?:ribe)? +([\pL\pN_]+|"[^"]*")$`), ".describe $1"},
	{regexp.MustCompile(`^\.mode\b`), ".format"},
}

// startOfQuery is a first line that has a keyword where a table's name could stand.
var startOfQuery = regexp.MustCompile(`(?i)^desc(?:ribe)? +(select|with|from|values|table)$`)

func commandLine(text string) string {
	text = strings.TrimRight(strings.TrimSpace(text), "; ")
	if startOfQuery.MatchString(text) {
		return text
	}
	for _, h := range habits {
		text = h.typed.ReplaceAllString(text, h.command)
	}
	return text
}

func isShellCommand(text string) bool {
	text = commandLine(text)
	return strings.HasPrefix(text, ".") || strings.HasPrefix(text, `\`)
}

// commands are made anew for each use, since they keep the values of their flags.
func (s *shell) commands() *cobra.Command {
	root := &cobra.Command{SilenceErrors: true, SilenceUsage: true}
	root.PersistentPreRunE = func(_ *cobra.Command, args []string) error {
		if slices.Contains(args, "-") {
			return errors.New("standard input is the shell's own, so name a file")
		}
		return nil
	}
	root.CompletionOptions.DisableDefaultCmd = true
	for _, add := range commands {
		root.AddCommand(add(s.app))
	}
	root.AddCommand(&cobra.Command{
		Use: "format FORMAT", Short: "Show results in another format", Args: cobra.ExactArgs(1),
		RunE: command.Action(func(_ context.Context, args []string) error { return s.format.Set(args[0]) }),
	}, &cobra.Command{
		Use: "read FILE", Short: "Run the SQL in a file", Args: cobra.ExactArgs(1),
		RunE: command.Action(func(ctx context.Context, args []string) error {
			text, err := readScript(ctx, nil, args[0])
			if err != nil {
				return err
			}
			return results{session: s.session, open: s.format.open, report: printFooter}.runScript(ctx, s.engine, text)
		}),
	}, &cobra.Command{
		Use: "quit", Short: "Leave the shell", RunE: func(*cobra.Command, []string) error { return errQuit },
	})
	root.SetHelpCommand(&cobra.Command{
		Use: "help [COMMAND]", Short: "Show this list, or a command's flags", Args: cobra.MaximumNArgs(1),
		RunE: command.Action(func(_ context.Context, args []string) error { return shellHelp(root, args) }),
	})
	root.InitDefaultHelpCmd()
	root.SetUsageTemplate(shellUsage)
	return root
}

const shellUsage = `.{{.UseLine | trim}}{{range .Commands}}
.{{.UseLine | trim}}: {{.Short}}{{end}}{{if .HasAvailableLocalFlags}}

{{.LocalFlags.FlagUsages | trimTrailingWhitespaces}}{{end}}
`

func shellHelp(root *cobra.Command, args []string) error {
	if len(args) == 1 {
		cmd, err := findCommand(root, strings.TrimPrefix(args[0], "."))
		if err != nil {
			return err
		}
		return cmd.Help()
	}
	for _, cmd := range root.Commands() {
		fmt.Printf(".%-10s %s\n", cmd.Name(), cmd.Short)
	}
	fmt.Println("\nAnything else is SQL, and runs once it ends with a semicolon. Ctrl-C cancels it,\n" +
		"Tab completes names, Up and Down go through the history, and Ctrl-R searches it.")
	return nil
}

func findCommand(root *cobra.Command, name string) (*cobra.Command, error) {
	for _, cmd := range root.Commands() {
		if cmd.Name() == name {
			return cmd, nil
		}
	}
	return nil, fmt.Errorf("there is no command %.40q; .help lists them", name)
}

func (s *shell) runCommand(ctx context.Context, text string) error {
	args, err := splitWords(commandLine(text))
	if err != nil {
		return err
	}
	root := s.commands()
	args[0] = strings.TrimPrefix(args[0], ".")
	if _, err := findCommand(root, args[0]); err != nil {
		return err
	}
	if s.session.TransactionStatus() != engine.Idle && !slices.Contains([]string{"format", "help", "quit", "read"}, args[0]) {
		return fmt.Errorf(".%s would run outside the open transaction; send COMMIT or ROLLBACK first", args[0])
	}
	root.SetArgs(args)
	cmd, err := root.ExecuteContextC(ctx)
	if err != nil && command.IsUsage(err) {
		return fmt.Errorf("%w; the usage is .%s", err, strings.TrimSpace(cmd.UseLine()))
	}
	return err
}

var shellWord = regexp.MustCompile(`^(?:[^\s'"]|'[^']*'|"[^"]*")+`)

var quotedPart = regexp.MustCompile(`'[^']*'|"[^"]*"`)

// splitWords splits at spaces outside quotes. In a word without quotes it expands ~/ and
// the patterns of file names that match any.
func splitWords(text string) (words []string, _ error) {
	for ; text != ""; text = strings.TrimSpace(text) {
		word := shellWord.FindString(text)
		if word == "" {
			return nil, errors.New("a quote is not closed")
		}
		text = text[len(word):]
		if quotedPart.MatchString(word) {
			words = append(words, quotedPart.ReplaceAllStringFunc(word, func(part string) string { return part[1 : len(part)-1] }))
		} else if matches, _ := filepath.Glob(withHome(word)); len(matches) > 0 && len(words) > 0 {
			words = append(words, matches...)
		} else {
			words = append(words, withHome(word))
		}
	}
	return words, nil
}

func withHome(path string) string {
	if home, err := os.UserHomeDir(); err == nil && strings.HasPrefix(path, "~/") {
		return home + path[1:]
	}
	return path
}
