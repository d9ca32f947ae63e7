// Command scand is the daemon of a storage node.
package main

import (
	"os"

	"github.com/scand-db/scand/internal/cli/scand"
)

func main() { os.Exit(scand.Main()) }
