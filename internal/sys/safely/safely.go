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
	return work()
}
