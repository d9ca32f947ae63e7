// Package hugepage allocates large slices on huge pages where the system has them.
// That saves a fault for every 4 KiB that is first touched, and most misses of the
// address cache in a large table.
package hugepage

import (
	"runtime"
	"unsafe"
)

// Size is that of a huge page.
const Size = 2 << 20

// Make is make([]T, n). A large slice may be resident from the start, so count its capacity.
func Make[T any](n int) []T {
	s := make([]T, n)
	if bytes := n * int(unsafe.Sizeof(*new(T))); bytes >= 2*Size {
		populate(Aligned(unsafe.Slice((*byte)(unsafe.Pointer(&s[0])), bytes)))
	}
	return s
}

// WarmHeap leaves so many bytes of Go's heap free and resident, on huge pages. A short process
// otherwise spends a fifth of its time on the faults of its first small allocations.
func WarmHeap(bytes int) {
	if bytes >= 2*Size && needsAdvice() {
		Make[byte](bytes)
		runtime.GC()
	}
}

// Aligned returns as much of b as whole huge pages cover. b has at least Size bytes.
func Aligned(b []byte) []byte {
	b = b[-uintptr(unsafe.Pointer(&b[0]))&(Size-1):]
	return b[:len(b)&^(Size-1)]
}
