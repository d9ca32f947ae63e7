//go:build !linux

package hugepage

// Advise does nothing on this system.
func Advise([]byte) {}

func populate([]byte, func()) {}

func needsAdvice() bool { return false }
