"""Writes the sparse tensors of lists_test.go into the current folder."""

import numpy as np
import scipy.io
import sparse

coords, values, shape = np.array([[0, 8], [1, 6], [2, 4]]), np.array([1.5, 2.0]), (9, 7, 5)
sparse.save_npz("coo.npz", sparse.COO(coords, values, shape, fill_value=np.nan))
variables = {}
for name, subs, vals in [
    ("good", coords.T + 1.0, values), ("repeated", coords.T[[0, 1, 1]] + 1.0, [1.5, 0.5, 1.5]),
    ("outside", coords.T + 2.0, values), ("empty", np.zeros((0, 0)), []),
]:
    fields = np.empty((1, 1), [("subs", object), ("vals", object), ("size", object)])
    fields[0, 0] = subs, np.reshape(vals, (-1, 1)), np.array(shape, float)
    variables[name] = scipy.io.matlab.MatlabObject(fields, "sptensor")
scipy.io.savemat("sptensor.mat", variables, do_compression=True)
