//go:build cgo

package main

import "syscall"

// Package syscall raises the soft limit on open files to one below the hard one, which breaks a host that uses select.
// Only that package knows what the limit was just before, and it sets it back ahead of an exec: so ask for one of no file.
func init() {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit) == nil && limit.Cur == limit.Max-1 {
		_ = syscall.Exec("", nil, nil)
	}
}
