// Package version says which release a program was built from.
package version

import "runtime/debug"

// Resolve prefers the version set at link time to that of the module.
func Resolve(linked string) string {
	if linked != "" {
		return linked
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append(info.Deps, &info.Main) { // the program may be a user's
			if m.Path == "github.com/go-sbtd/terracini" && m.Version != "" && m.Version != "(devel)" {
				return m.Version
			}
		}
	}
	return "devel"
}
