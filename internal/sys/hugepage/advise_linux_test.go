package hugepage

import (
	"bytes"
	"os"
	"regexp"
	"runtime"
	"slices"
	"sync"
	"testing"
)

func TestNoAdviceStaysOnTheHeap(t *testing.T) {
	s := Make[int64](4 * Size)
	if len(s) != 4*Size || slices.Max(s) != 0 {
		t.Fatalf("got %d elements of up to %d", len(s), slices.Max(s))
	}
	checkNoAdvice(t)
	runtime.KeepAlive(s)
}

func TestThreadsThatGrowTheHeapTogetherKeepTheirBytes(t *testing.T) {
	var kept [4][][]byte
	var making sync.WaitGroup
	for thread := range kept {
		making.Go(func() {
			for i := range 200 {
				s := Make[byte](leastSlice + i*1000)
				copy(s, bytes.Repeat([]byte{byte(1 + thread)}, len(s)))
				kept[thread] = append(kept[thread], s)
			}
		})
	}
	making.Wait()
	for thread, list := range kept {
		for _, s := range list {
			if n := bytes.Count(s, []byte{byte(1 + thread)}); n != len(s) {
				t.Fatalf("%d of %d bytes were kept", n, len(s))
			}
		}
	}
	checkNoAdvice(t)
}

func checkNoAdvice(t *testing.T) {
	t.Helper()
	mappings, err := os.ReadFile("/proc/self/smaps")
	if err != nil {
		t.Skip(err)
	}
	// The heap is not executable, unlike the code cache that an emulator advises for itself.
	if advised := regexp.MustCompile(`VmFlags: rd wr mr .* hg\b`).Find(mappings); advised != nil {
		t.Errorf("a mapping has %s", advised)
	}
}
