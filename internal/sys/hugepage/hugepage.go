// Package hugepage allocates large slices on huge pages where the system has them.
// That saves a fault for every 4 KiB that is first touched, and most misses of the
// address cache in a large table.
package hugepage

import (
	"context"
	"runtime"
	"unsafe"

	"github.com/scand-db/scand/internal/sys/sched"
)

// Size is that of a huge page.
const Size = 2 << 20

// leastSlice is the size under which a slice is not worth a look at where it lies.
const leastSlice = 4 << 10

// Make is make([]T, n). The slice may be resident from the start, so count its capacity.
//
// A large slice gets the huge pages that it covers. A slice of any size that reaches further
// than the heap has so far gets those that it touches, and later allocations fill their rest.
func Make[T any](n int) []T {
	s := make([]T, n)
	prepare(bytesOf(s), touch)
	return s
}

// MakeOn is Make in turns of some workers, which share the faults of a large slice.
func MakeOn[T any](ctx context.Context, workers *sched.Workers, n int) (s []T, err error) {
	s = make([]T, n)
	prepare(bytesOf(s), func(fresh []byte) {
		const share = 2 * Size
		err = workers.Run(ctx, (len(fresh)+share-1)/share, func(_, i int) error {
			touch(fresh[i*share : min((i+1)*share, len(fresh))])
			return nil
		})
	})
	return s, err
}

// Clone is slices.Clone by way of Make, with no spare capacity.
func Clone[T any](s []T) []T {
	if len(s) == 0 {
		return nil
	}
	clone := Make[T](len(s))
	copy(clone, s)
	return clone
}

func bytesOf[T any](s []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), len(s)*int(unsafe.Sizeof(*new(T))))
}

// pagesOf returns the addresses of the huge pages that b touches.
func pagesOf(b []byte) (start, end uintptr) {
	start = uintptr(unsafe.Pointer(&b[0]))
	return start &^ (Size - 1), (start + uintptr(len(b)) + Size - 1) &^ (Size - 1)
}

// prepare gives a new slice its pages, by way of faultIn if it is large.
func prepare(b []byte, faultIn func([]byte)) {
	switch {
	case len(b) < leastSlice || !needsAdvice():
	case len(b) < heapStep:
		reach(b)
	default:
		if _, end := pagesOf(b); !advance(end) {
			b = Aligned(b)
		}
		start, end := pagesOf(b)
		advise(start, end)
		faultIn(b)
		withdraw(start, end)
	}
}

// touch writes a zero to each huge page under zeroed memory.
func touch(b []byte) {
	for at := 0; at < len(b); at += Size {
		b[at] = 0
	}
	b[len(b)-1] = 0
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
