package hugepage

import (
	"bytes"
	"os"
	"sync"
	"unsafe"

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

// populate asks for huge pages under some of Go's heap while they are faulted in. They stay when
// the advice is withdrawn. Advice that outlived the slice would have the kernel refill pages that
// the runtime has released, and the process would hold more than the runtime counts.
func populate(b []byte, faultIn func()) {
	start := uintptr(unsafe.Pointer(&b[0]))
	before := start & (Size - 1)
	length := (before + uintptr(len(b)) + Size - 1) &^ (Size - 1)
	// The pages reach beyond b, so no slice can name them.
	advise := func(advice uintptr) { _, _, _ = unix.Syscall(unix.SYS_MADVISE, start-before, length, advice) }
	advise(unix.MADV_HUGEPAGE)
	faultIn()
	advise(unix.MADV_NOHUGEPAGE)
}
