// Package hugepage allocates large slices on huge pages where the system has them.
// That saves a fault for every 4 KiB that is first touched, and most misses of the
// address cache in a large table.
package hugepage

import "unsafe"

// Size is that of a huge page.
const Size = 2 << 20

// Make is make([]T, n).
func Make[T any](n int) []T {
	s := make([]T, n)
	if bytes := n * int(unsafe.Sizeof(*new(T))); bytes >= 2*Size {
		Advise(unsafe.Slice((*byte)(unsafe.Pointer(&s[0])), bytes))
	}
	return s
}

// Advise asks for huge pages under as much of b as whole ones cover, and returns
// that part. b has at least Size bytes.
func Advise(b []byte) []byte {
	b = b[-uintptr(unsafe.Pointer(&b[0]))&(Size-1):]
	b = b[:len(b)&^(Size-1)]
	advise(b)
	return b
}
