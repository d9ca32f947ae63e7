package command

import (
	"cmp"
	"runtime/debug"
)

// version is set by a release's build:
//
//	-ldflags '-X github.com/scand-db/scand/internal/cli/command.version=1.2.3'
var version string

// Version returns the release, or else what Go noted of the module when it built the program.
func Version() string {
	var built string
	if info, ok := debug.ReadBuildInfo(); ok {
		built = info.Main.Version
	}
	return cmp.Or(version, built, "(devel)")
}
