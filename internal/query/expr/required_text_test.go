package expr

import (
	"math/rand/v2"
	"strings"
	"testing"
)

func TestRegularExpressionsRequireTheirLiterals(t *testing.T) {
	for pattern, want := range map[string]string{
		`\bpanic\b`:               "panic",
		`user=\d+ (denied|gone)?`: "user= &  ",
		`[Ee]rror.*(?i:Disk)`:     "~error & ~disk",
		`(timeout|refused\d)+ x*`: "timeout|refused &  ",
		`fatal|\d+`:               "",
		`(abc){0,2}`:              "",
	} {
		var clauses []string
		for _, clause := range newMatcher(regexpMatches, pattern, "").required {
			var texts []string
			for _, s := range clause {
				texts = append(texts, strings.Repeat("~", int(bit(s.Folded)))+string(s.Text))
			}
			clauses = append(clauses, strings.Join(texts, "|"))
		}
		if got := strings.Join(clauses, " & "); got != want {
			t.Errorf("%s requires %q, want %q", pattern, got, want)
		}
	}
}

func TestNoMatchLacksWhatIsRequired(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	letters := []string{"a", "A", "k", "K", "\u212a", "s", "ſ", "ς", "Σ", " "}
	syntax := append(strings.Fields(`( ) ( ) | | * + ? {2} {0,1} . \b ^ $ [aA] [ak] (?i) (?-i) (?i:k)`), letters...)
	syntax = append(syntax, letters...)
	draw := func(pieces []string) (text string) {
		for range r.IntN(9) {
			text += pieces[r.IntN(len(pieces))]
		}
		return text
	}
	ruledOut := 0
	for range 4000 {
		m := newMatcher(regexpMatches, draw(syntax), []string{"", "i"}[r.IntN(2)])
		for i := 0; m.err == nil && i < 40; i++ {
			text := []byte(draw(letters))
			if !m.lacksRequired(text) {
				continue
			}
			ruledOut++
			if m.whole.Match(text) {
				t.Fatalf("%q with options %q matches %q, which was ruled out", m.pattern, m.options, text)
			}
		}
	}
	if ruledOut < 10_000 {
		t.Errorf("only %d texts were ruled out", ruledOut)
	}
}
