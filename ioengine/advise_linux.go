package ioengine

import (
	"os"

	"golang.org/x/sys/unix"
)

// Both calls are advice: a kernel that declines it is slower, and no less correct.

func adviseHugePages(b []byte) { _ = unix.Madvise(b, unix.MADV_HUGEPAGE) }

func evict(f *os.File) { _ = unix.Fadvise(int(f.Fd()), 0, 0, unix.FADV_DONTNEED) }
