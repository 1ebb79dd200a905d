//go:build !openblas || !cgo

package backend

import "errors"

var errNotBuilt = errors.New("the openblas backend is not in this build: " +
	"install OpenBLAS and LAPACKE (Debian: libopenblas-dev liblapacke-dev) and build with -tags openblas")

func openBLAS() (Backend, error) { return nil, errNotBuilt }
