// Command frontend loads files into scand and asks it SQL.
package main

import (
	"os"

	"github.com/scand-db/scand/internal/frontend/cli"
)

func main() { os.Exit(cli.Main()) }
