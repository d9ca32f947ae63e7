package main

import (
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/sys/command"
)

// The run itself fails unless each follower adds each message once.
func TestReport(t *testing.T) {
	var out strings.Builder
	b := benchmark{messages: 500, runs: 1, out: &out}
	if err := b.run(t.Context(), t.TempDir(), command.Resources{Threads: 2, Memory: 256 << 20}); err != nil {
		t.Fatal(err)
	}
	if strings.Count(out.String(), "%") != 1+len(ways) {
		t.Errorf("the report is\n%s", &out)
	}
}
