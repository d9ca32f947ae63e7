// Command frontend loads files into scand and asks it SQL.
package main

import (
	"os"

	"github.com/scand-db/scand/internal/cli/frontend"
)

func main() { os.Exit(frontend.Main()) }
