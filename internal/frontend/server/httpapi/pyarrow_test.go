package httpapi

import (
	"cmp"
	"os"
	"os/exec"
	"testing"
	"time"
)

// TestPyArrow runs the Python that SCAND_PYARROW names, or else python3.
func TestPyArrow(t *testing.T) {
	t.Parallel()
	python := cmp.Or(os.Getenv("SCAND_PYARROW"), "python3")
	if out, err := exec.Command(python, "-c", "import pyarrow").CombinedOutput(); err != nil {
		stop := t.Skipf
		if os.Getenv("CI") == "true" {
			stop = t.Fatalf
		}
		stop("set SCAND_PYARROW to a Python that has pyarrow: %v: %s", err, out)
	}
	s := newSite(t, time.Hour)
	if out, err := exec.CommandContext(t.Context(), python, "testdata/read_arrow.py", "http://"+s.address).CombinedOutput(); err != nil {
		t.Errorf("%v: %s", err, out)
	}
}
