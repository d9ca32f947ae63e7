package command

import (
	"bytes"
	"io"
	"log/slog"
	"os"

	"github.com/coreos/go-systemd/v22/journal"
	"github.com/spf13/pflag"
)

// Logging is how a service writes its log to standard error.
type Logging struct {
	format string
	level  slog.Level
}

// AddFlags adds --log-format and --log-level.
func (l *Logging) AddFlags(flags *pflag.FlagSet) {
	flags.StringVar(&l.format, "log-format", "text", "log in `FORMAT`: text or json")
	flags.TextVar(&l.level, "log-level", slog.LevelInfo, "log from `LEVEL` up: debug, info, warn or error")
}

// Open returns the log.
func (l *Logging) Open() (*slog.Logger, error) {
	out, options := io.Writer(os.Stderr), &slog.HandlerOptions{Level: l.level}
	if journaled, _ := journal.StderrIsJournalStream(); journaled { // in doubt, it is not
		out, options.ReplaceAttr = prioritised{out}, withoutTime
	}
	switch l.format {
	case "text":
		return slog.New(slog.NewTextHandler(out, options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(out, options)), nil
	default:
		return nil, Usagef("--log-format must be text or json")
	}
}

// withoutTime leaves the time to the journal, so that the level comes first.
func withoutTime(groups []string, a slog.Attr) slog.Attr {
	if len(groups) == 0 && a.Key == slog.TimeKey {
		return slog.Attr{}
	}
	return a
}

// prioritised starts each record with the syslog priority that journalctl -p selects by.
type prioritised struct{ out io.Writer }

var priorities = map[slog.Level]string{slog.LevelError: "<3>", slog.LevelWarn: "<4>", slog.LevelInfo: "<6>", slog.LevelDebug: "<7>"}

func (p prioritised) Write(record []byte) (int, error) {
	first, prefix := record[:max(0, bytes.IndexAny(record, " ,"))], ""
	for level, priority := range priorities {
		if bytes.Contains(first, []byte(level.String())) {
			prefix = priority
		}
	}
	_, err := p.out.Write(append([]byte(prefix), record...))
	return len(record), err
}
