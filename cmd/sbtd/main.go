// Command sbtd computes the condition number of a tensor decomposition.
package main

import (
	"os"

	"github.com/go-sbtd/terracini/internal/app/cli"
)

// version can be set with -ldflags "-X main.version=v1.2.3".
var version string

func main() {
	cli.IsolateHDF5()
	cli.PostponeCollector()
	os.Exit(cli.Run(cli.Interruptible(), version, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
