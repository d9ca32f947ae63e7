package cli

import (
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

// exampleArgs returns what follows frontend in each part of an example's line that runs it.
func exampleArgs(t *testing.T, line string) (calls [][]string) {
	t.Helper()
	line, _, _ = strings.Cut(line, " #")
	words, err := splitWords(strings.TrimSpace(strings.NewReplacer("<(", "", " bash)", " bash").Replace(line)))
	if err != nil {
		t.Errorf("%s: %v", line, err)
	}
	for at := slices.Index(words, "frontend"); at >= 0; at = slices.Index(words, "frontend") {
		words = words[at+1:]
		end := slices.IndexFunc(append(slices.Clip(words), ";"), func(word string) bool { return slices.Contains([]string{"|", ">", "<", "&", "&&", ";"}, word) })
		calls = append(calls, words[:end])
	}
	return calls
}

// family leaves out the shells below completion, whose help cobra writes.
func family(cmd *cobra.Command) []*cobra.Command {
	all := []*cobra.Command{cmd}
	for _, child := range cmd.Commands() {
		if cmd.Name() != "completion" {
			all = append(all, family(child)...)
		}
	}
	return all
}

func TestEveryCommandHasExamplesThatItTakes(t *testing.T) {
	for _, cmd := range family(new(app).root()) {
		shown := !cmd.HasParent()
		for line := range strings.Lines(cmd.Example) {
			for _, args := range exampleArgs(t, line) {
				called, rest, err := new(app).root().Find(args)
				if err == nil {
					err = called.ParseFlags(rest)
				}
				if err == nil {
					err = called.ValidateArgs(called.Flags().Args())
				}
				if err != nil {
					t.Errorf("%s: %v", line, err)
				}
				shown = shown || strings.HasPrefix(called.CommandPath(), cmd.CommandPath())
			}
		}
		if !shown {
			t.Errorf("%s has no example", cmd.CommandPath())
		}
	}
}
