package main

import (
	"errors"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/internal/sys/machine"
)

func TestMain(m *testing.M) {
	playRole()
	os.Exit(m.Run())
}

// cannotStartItself is true under an emulator that the kernel does not know of.
func cannotStartItself(t *testing.T) bool {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return errors.Is(exec.CommandContext(t.Context(), self, "-test.run=^$").Run(), syscall.ENOEXEC)
}

// A part itself fails if its clusters answer differently.
func TestReport(t *testing.T) {
	for _, part := range []struct {
		name, row string
		rows      int
	}{
		{"disks", `\| +[\d.]+× \| +[\d.]+ \| +[\d.]+× \|`, 2},
		{"sharing", `different filters .*× \|`, 4},
		{"shuffle", `group.* \| +[12] \| +[\d.]+ \|`, 12},
		{"costs", `(?m)^\| (10 +\| +10|Commits|A stream.*|A million groups.*) +\| +\d`, 4},
		{"catalog", `(?m)^\| (Frontend|Node|Controller|NATS server) .*\| +\d+ \|$`, 13},
		{"hand-back", `\| +[07] \| .*× \|`, 6},
	} {
		t.Run(part.name, func(t *testing.T) {
			if _, err := exec.LookPath("taskset"); part.name == "hand-back" && (err != nil || len(machine.OwnSeat().CPUs) < 2) {
				t.Skip("it takes taskset and two CPUs")
			}
			if (part.name == "shuffle" || part.name == "hand-back" || part.name == "catalog") && cannotStartItself(t) {
				t.Skip("it starts the test's own program, which this kernel cannot run")
			}
			var out strings.Builder
			b := benchmark{rows: 1 << 17, runs: 1, rate: 1000, catalogExtents: 10_000, nodes: 10, extents: 5, teams: []int{1, 2}, part: part.name, out: &out}
			if err := b.run(t.Context(), t.TempDir(), command.Resources{Threads: 2, Memory: 1 << 30}); err != nil {
				t.Fatal(err)
			}
			if got := len(regexp.MustCompile(part.row).FindAllString(out.String(), -1)); got != part.rows {
				t.Errorf("%d rows match %s, want %d:\n%s", got, part.row, part.rows, &out)
			}
		})
	}
}
