// Package invariant holds the assertions that the build tag "invariants" turns on.
// A caller tests Enabled first, so that other builds compile the check away:
//
//	if invariant.Enabled {
//		invariant.Check(e.pins >= 0, "an extent has more releases than pins")
//	}
//
// An assertion is about scand's own code. Bad input gets an error instead.
package invariant

import (
	"fmt"
	"os"
	"runtime/debug"
)

// Check ends the process unless a condition holds. It does not panic, since a
// request's panic is recovered, and another replica would hide it.
func Check(holds bool, violation string) {
	if !holds {
		fmt.Fprintf(os.Stderr, "invariant violated: %s\n%s", violation, debug.Stack())
		os.Exit(3)
	}
}
