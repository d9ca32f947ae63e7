package e2e

import (
	"os"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

func TestExtentsStayOutOfThePageCache(t *testing.T) {
	t.Parallel()
	s := embeddedSite(t)
	var system unix.Statfs_t
	must(t, unix.Statfs(s.place, &system))
	if system.Type == unix.TMPFS_MAGIC {
		t.Skip("on tmpfs, a file is its pages")
	}
	s.expect(totalsSQL, s.loadNumbered(200_000))
	s.expect("CREATE TABLE staged AS SELECT 7; SELECT * FROM staged", "7")
	paths := wholeExtents(s.place)
	if len(paths) != 2 {
		t.Fatalf("got the extents %q, want a sealed and a staged one", paths)
	}
	for _, path := range paths {
		if n := cachedPages(t, path); n > 0 {
			t.Errorf("%d pages of %s are cached", n, path)
		}
	}
}

func cachedPages(t *testing.T, path string) (cached int) {
	file, err := os.Open(path)
	must(t, err)
	defer file.Close()
	info, err := file.Stat()
	must(t, err)
	mapped, err := unix.Mmap(int(file.Fd()), 0, int(info.Size()), unix.PROT_READ, unix.MAP_SHARED)
	must(t, err)
	defer func() { must(t, unix.Munmap(mapped)) }()
	pages := make([]byte, (len(mapped)-1)/os.Getpagesize()+1)
	_, _, errno := unix.Syscall(unix.SYS_MINCORE, uintptr(unsafe.Pointer(&mapped[0])), uintptr(len(mapped)), uintptr(unsafe.Pointer(&pages[0])))
	if errno != 0 {
		t.Fatal("mincore:", errno)
	}
	for _, page := range pages {
		cached += int(page & 1)
	}
	return cached
}
