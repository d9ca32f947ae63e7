package hugepage

import "golang.org/x/sys/unix"

// A kernel that declines is slower, and no less correct.
func advise(b []byte) { _ = unix.Madvise(b, unix.MADV_HUGEPAGE) }
