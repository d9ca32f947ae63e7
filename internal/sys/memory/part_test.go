package memory_test

import (
	"context"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/sys/memory"
)

func TestAPartHasItsOwnLimitAndThatOfTheWhole(t *testing.T) {
	whole := memory.NewPool(8000)
	part := whole.Part(800, "its setting")
	expect := func(inWhole, inPart int64) {
		t.Helper()
		gotWhole, _ := whole.Used()
		gotPart, _ := part.Used()
		if gotWhole != inWhole || gotPart != inPart {
			t.Fatalf("the whole has %d and the part %d, want %d and %d", gotWhole, gotPart, inWhole, inPart)
		}
	}
	r := part.Reserve("a sort")
	if err := r.Resize(900); err == nil || !strings.Contains(err.Error(), "its setting is 800 B") {
		t.Errorf("more than the part gives %v", err)
	}
	if r.TryResize(750) || !r.TryResize(600) {
		t.Error("an optional request does not go by the part's limit")
	}
	expect(600, 600)

	other := whole.Reserve("a join")
	if err := other.Resize(7400); err != nil {
		t.Fatal(err)
	}
	if r.TryResize(650) || r.Room() != 0 || r.Resize(650) == nil {
		t.Error("the part grants what the whole lacks")
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if r.Wait(ended, 700) == nil {
		t.Error("a wait ends well while the whole is full")
	}
	expect(8000, 600)

	granted := make(chan error)
	go func() { granted <- r.Wait(t.Context(), 700) }()
	other.Release()
	if err := <-granted; err != nil {
		t.Fatal(err)
	}
	expect(700, 700)
	r.Release()
	expect(0, 0)
}
