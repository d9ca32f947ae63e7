package command

import (
	"log/slog"
	"strings"
	"testing"
)

func TestJournalLinesHaveTheirPriority(t *testing.T) {
	var out strings.Builder
	options := &slog.HandlerOptions{ReplaceAttr: withoutTime}
	slog.New(slog.NewTextHandler(prioritised{&out}, options)).Warn("ERROR\n<0>")
	slog.New(slog.NewJSONHandler(prioritised{&out}, options)).Error("INFO")
	if want := `<4>level=WARN msg="ERROR\n<0>"` + "\n" + `<3>{"level":"ERROR","msg":"INFO"}` + "\n"; out.String() != want {
		t.Errorf("got %q, want %q", &out, want)
	}
}
