//go:build !linux && !darwin

package kernel

import "testing"

// fencedBytes returns plain memory where package syscall cannot protect pages.
func fencedBytes(_ testing.TB, size int) []byte { return make([]byte, size) }
