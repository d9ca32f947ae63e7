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

// advise asks for huge pages under some of Go's heap, until withdraw. The pages stay after that.
// Advice that stayed would have the kernel refill pages that the runtime has released, and the
// process would hold more than the runtime counts.
func advise(start, end uintptr) { madvise(start, end, unix.MADV_HUGEPAGE) }

func withdraw(start, end uintptr) { madvise(start, end, unix.MADV_NOHUGEPAGE) }

// populate faults pages in, and leaves their bytes as they are. It does nothing before Linux 5.14.
func populate(start, end uintptr) { madvise(start, end, unix.MADV_POPULATE_WRITE) }

// madvise takes addresses, since huge pages reach beyond any slice.
func madvise(start, end, advice uintptr) {
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, start, end-start, advice)
}
