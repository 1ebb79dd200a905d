// Command c is libsbtd.so, whose interface is sbtd.h. "make install-lib" builds it.
//
// boundary.c has the exported functions. Each calls its Go half here, which checks what
// can be checked of C's pointers and sizes, and calls package sbtd.
package main

// #cgo LDFLAGS: -lm
import "C"

import (
	"sync"

	release "github.com/go-sbtd/terracini/internal/system/version"
)

// version can be set with -ldflags "-X main.version=v1.2.3".
var version string

var linkedVersion = sync.OnceValue(func() string { return release.Resolve(version) })

func main() {}
