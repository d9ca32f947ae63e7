package ioengine

import (
	"os"

	"golang.org/x/sys/unix"
)

// evict drops a file from the page cache. If the kernel declines, nothing is lost.
func evict(f *os.File) { _ = unix.Fadvise(int(f.Fd()), 0, 0, unix.FADV_DONTNEED) }
