// Package safely turns a panic into an error, so that a fault met by one request
// fails that request and not the process.
package safely

import (
	"fmt"
	"runtime/debug"
)

// Run calls work and returns its error, or one that holds its panic and where that arose.
func Run(work func() error) (err error) {
	defer func() {
		if failure := recover(); failure != nil {
			err = fmt.Errorf("internal error: %v\n%s", failure, debug.Stack())
		}
	}()
	growStack(false)
	return work()
}

// growStack gives a new goroutine the stack that a request will need, in one step and while
// there are few frames to move. Doubling up to it from deep in a call costs several times as much.
//
//go:noinline
func growStack(touch bool) {
	if touch {
		var frame [10 << 10]byte
		keep(&frame[0])
	}
}

//go:noinline
func keep(*byte) {}
