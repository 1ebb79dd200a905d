// Package tensorio reads models and tensors as NumPy, MATLAB, R and spreadsheets save
// them, and writes models.
//
// It knows a file by its content, not its name:
//
//   - the JSON model file, {"format": "sbtd", "version": 1, "terms": [...]};
//   - NumPy's .npy and .npz;
//   - MAT-files of versions 4 to 7, with the cell arrays, structs and objects of
//     Tensorlab, the Tensor Toolbox and the N-way Toolbox;
//   - under the build tag hdf5, which needs libhdf5: HDF5, NetCDF-4 and MAT-files of version 7.3;
//   - the text formats of the Tensor Toolbox and FROSTT;
//   - tables, as delimited text or Excel workbooks: see [ReadFactors] and [ReadData].
//
// It does not guess. A file that can be read in two ways gives [ErrAmbiguous], in an
// [OptionError] that names the fields of [Options] that settle it. docs/files.md has the
// layouts and the limits.
//
// A model file that one release has written opens in every later one, with every bit of
// every number.
package tensorio
