package rig

import (
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/sys/command"
)

func holding(t *testing.T, values string) *Rig {
	t.Helper()
	r, err := Start(t.Context(), t.TempDir(), command.Resources{Threads: 2, Memory: 256 << 20}, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(r.Close)
	for _, statement := range []string{"CREATE TABLE t (s VARCHAR)", "INSERT INTO t VALUES " + values} {
		if _, err := r.Run(t.Context(), statement); err != nil {
			t.Fatal(err)
		}
	}
	return r
}

func TestCompareChecksAnswers(t *testing.T) {
	const query = "SELECT s FROM t"
	first := holding(t, "('a'), (NULL)")
	timings, err := Compare(t.Context(), query, 2, first, holding(t, "(NULL), ('a')"))
	if err != nil || timings[0].Rows != 2 || timings[1].Rows != 2 {
		t.Errorf("the same rows in another order: %+v, %v", timings, err)
	}
	_, err = Compare(t.Context(), query, 2, first, holding(t, "('a'), ('')"))
	if err == nil || !strings.Contains(err.Error(), "different answers") {
		t.Errorf("empty text for NULL: %v", err)
	}
}
