//go:build !linux

package hugepage

// Advise does nothing on this system.
func Advise([]byte) {}

func advise(_, _ uintptr) {}

func withdraw(_, _ uintptr) {}

func populate(_, _ uintptr) {}

func needsAdvice() bool { return false }
