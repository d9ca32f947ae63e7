package kernel

import (
	"os"
	"slices"
)

// A level is a set of instructions. Each includes those before it.
type level uint8

const (
	portable level = iota
	avx2
	avx512
)

var levelNames = []string{portable: "portable", avx2: "avx2", avx512: "avx512"}

// active is the level in use. Kernels switch on it, because a call through a
// function value would move their callers' buffers to the heap.
var active = capLevel(supportedLevel(), os.Getenv("SCAND_KERNELS"))

// Level returns the instructions in use: "portable", "avx2" or "avx512". It is the
// best that the processor and the build support, unless the environment variable
// SCAND_KERNELS names a lower one. Any other value of the variable is ignored.
func Level() string { return levelNames[active] }

func capLevel(supported level, limit string) level {
	if i := slices.Index(levelNames, limit); i >= 0 {
		return min(supported, level(i))
	}
	return supported
}
