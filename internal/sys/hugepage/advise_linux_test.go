package hugepage

import (
	"os"
	"regexp"
	"runtime"
	"slices"
	"testing"
)

func TestNoAdviceStaysOnTheHeap(t *testing.T) {
	s := Make[int64](4 * Size)
	if len(s) != 4*Size || slices.Max(s) != 0 {
		t.Fatalf("got %d elements of up to %d", len(s), slices.Max(s))
	}
	mappings, err := os.ReadFile("/proc/self/smaps")
	if err != nil {
		t.Skip(err)
	}
	// The heap is not executable, unlike the code cache that an emulator advises for itself.
	if advised := regexp.MustCompile(`VmFlags: rd wr mr .* hg\b`).Find(mappings); advised != nil {
		t.Errorf("a mapping has %s", advised)
	}
	runtime.KeepAlive(s)
}
