// Package hdf5 reads HDF5 files through the HDF Group's library, under the build tag hdf5.
// MAT-files of version 7.3 and NetCDF-4 files are HDF5 with conventions of their own.
//
// Opening a file reads its structure. The numbers of a dataset are read by its Load, a
// block at a time, so a dataset that nobody asks for costs nothing.
package hdf5

import "io"

// Is reports whether r has the signature of HDF5: at its start, or after a user block,
// which takes 512 bytes or a greater power of two.
func Is(r io.ReaderAt, size int64) bool {
	const signature = "\x89HDF\r\n\x1a\n"
	var found [len(signature)]byte
	for at := int64(0); at < size; at = max(512, 2*at) {
		if n, _ := r.ReadAt(found[:], at); string(found[:n]) == signature {
			return true
		}
	}
	return false
}
