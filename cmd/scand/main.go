// Command scand is the daemon of a storage node.
package main

import (
	"os"

	"github.com/scand-db/scand/internal/node/cli"
)

func main() { os.Exit(cli.Main()) }
