package main

import (
	"strings"
	"testing"
)

func TestAllWaysAgree(t *testing.T) {
	var out strings.Builder
	c := config{sets: 2, runs: 1}
	if err := compareFilters(&out, c); err != nil {
		t.Fatal(err)
	}
	if err := comparePlans(t.Context(), &out, c, t.TempDir(), 2); err != nil {
		t.Fatal(err)
	}
	if got := strings.Count(out.String(), "0.001%"); got != 1+len(shapes) {
		t.Errorf("%d tables:\n%s", got, &out)
	}
}

func TestADifferentAnswerFailsTheRace(t *testing.T) {
	answering := func(answer string) contender { return func() (string, error) { return answer, nil } }
	if _, err := race(1, answering("1"), answering("2")); err == nil {
		t.Error("no error")
	}
}
