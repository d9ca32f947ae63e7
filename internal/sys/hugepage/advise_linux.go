package hugepage

import (
	"bytes"
	"os"
	"sync"

	"golang.org/x/sys/unix"
)

// needsAdvice reports whether the kernel gives huge pages to those who ask, and to no others.
var needsAdvice = sync.OnceValue(func() bool {
	modes, _ := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled")
	return bytes.Contains(modes, []byte("[madvise]"))
})

// Advise asks for huge pages under b for good, so b must not be on Go's heap. A kernel
// that declines is slower, and no less correct.
func Advise(b []byte) { _ = unix.Madvise(b, unix.MADV_HUGEPAGE) }

// populate faults in zeroed memory of Go's heap as huge pages, which stay when the advice
// is withdrawn. Advice that outlived the slice would have the kernel refill pages that the
// runtime has released, and the process would hold more than the runtime counts.
func populate(b []byte) {
	if !needsAdvice() {
		return
	}
	Advise(b)
	for at := 0; at < len(b); at += Size {
		b[at] = 0
	}
	_ = unix.Madvise(b, unix.MADV_NOHUGEPAGE)
}
