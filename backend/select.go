package backend

import "fmt"

// Default returns the OpenBLAS backend if this build has a usable one, and
// otherwise [Gonum].
func Default() Backend {
	if b, err := openBLAS(); err == nil {
		return b
	}
	return Gonum()
}

// Available returns the usable backends of this build, [Gonum] first.
func Available() []Backend {
	if b, err := openBLAS(); err == nil {
		return []Backend{Gonum(), b}
	}
	return []Backend{Gonum()}
}

// ByName returns the backend "gonum" or "openblas". If that cannot be had, the
// error says how to get it.
func ByName(name string) (Backend, error) {
	switch name {
	case gonumName:
		return Gonum(), nil
	case openBLASName:
		return openBLAS()
	}
	return nil, fmt.Errorf("unknown backend %q: the backends are %s and %s", name, gonumName, openBLASName)
}

const gonumName, openBLASName = "gonum", "openblas"
