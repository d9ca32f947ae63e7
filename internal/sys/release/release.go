// Package release tells which release of scand a program is.
package release

import (
	"cmp"
	"runtime/debug"
)

// version is set when a release is built:
//
//	-ldflags '-X github.com/scand-db/scand/internal/sys/release.version=1.2.3'
var version string

// Version returns the release, or else what Go noted of the module when it built the program.
func Version() string {
	var built string
	if info, ok := debug.ReadBuildInfo(); ok {
		built = info.Main.Version
	}
	return cmp.Or(version, built, "(devel)")
}
