"""Writes the files of hdf5_test.go into the current folder."""

import itertools

import h5py
import netCDF4
import numpy as np

X = np.arange(24.0).reshape(2, 3, 4)
FACTORS = [np.arange(2.0 * n).reshape(n, 2) ** 2 + 1 for n in (2, 3, 4)]
WEIGHTS = np.array([2.0, 3.0])
SERIAL = itertools.count()

with h5py.File("arrays.h5", "w", userblock_size=2048) as f:
    f["run/x"], f["run/mask"], f["half"], f["big"] = X, X != 5, X.astype("f2"), X.astype(">i4")
    f["run/loop"], f["alias"], f["nowhere"] = f["run"], h5py.SoftLink("/run/x"), h5py.SoftLink("/no")
    f["complex"], f["ids"], f["nm"] = X + 1j, ["s1", "é"], [300, 305, 310]
    f["ids"].make_scale()
    f["nm"].make_scale("emission")
    f["run/x"].dims[0].attach_scale(f["ids"])
    f["run/x"].dims[1].attach_scale(f["nm"])
    f["run/x"].dims[2].label = "time"
    f.create_dataset("lzf", data=np.zeros((9, 9, 9)), compression="lzf")
    f.create_dataset("huge", (10**5,) * 3, "f8", chunks=(1, 1, 10))
    blocks = f.create_dataset("blocks", (7, 301, 403), "i2", chunks=(3, 100, 150), compression="gzip", shuffle=True)
    blocks[5, 250, 400], blocks[0, 1, 2], blocks[6, 300, 402] = 1, 2, 3
    f["out/link"], f["through"] = h5py.ExternalLink("packed.nc", "/"), h5py.SoftLink("/out/link/x")
    f.create_dataset("stored", (2, 3, 4), "u1", external=[("packed.nc", 0, 24)])
    layout = h5py.VirtualLayout(X.shape, "i2")
    layout[:] = h5py.VirtualSource("packed.nc", "x", X.shape)
    f.create_virtual_dataset("virtual", layout)
    for d, factor in enumerate(FACTORS):
        f[f"cp/factors/{d}"] = f[f"attribute/{'ABC'[d]}"] = f[f"named/factors/{'pqr'[d]}"] = factor
    f["cp/weights"] = f["named/lambda"] = f["attribute"].attrs["weights"] = WEIGHTS
    f["cp/factors/0"].dims[0].attach_scale(f["ids"])
    f["long/x"], f["long/id"], f["long/nm"] = X, [2**60, 2**60 + 1], np.array([300.1, 305, 310], "f4")
    for d, name in enumerate(["long/id", "long/nm"]):
        f["long/x"].dims[d].attach_scale(f[name])

with netCDF4.Dataset("packed.nc", "w") as nc:
    dims = [nc.createDimension(name, n).name for name, n in zip(["sample", "em", "ex"], X.shape)]
    nc.createVariable("sample", str, "sample")[:] = np.array(["s1", "s2"], object)
    nc.createVariable("em", "f4", "em")[:] = [300, 305, 310]
    holed = np.ma.masked_equal(X, 5)
    for name, kind, fill, attributes in [
        ("x", "i2", -99, {"scale_factor": 0.5, "add_offset": 3.0}), ("unset", "f4", None, {}),
        ("short", "i2", None, {}), ("marked", "f4", None, {"missing_value": np.float32(-9.9)}),
        ("unsigned", "i1", -1, {"_Unsigned": "true", "scale_factor": 0.125}),
    ]:
        variable = nc.createVariable(name, kind, dims, fill_value=fill, zlib=True)
        variable.setncatts(attributes)
        variable[:] = holed
    nc.createVariable("ranged", "f8", dims)[:] = holed.filled(1e3)
    nc["ranged"].valid_range = [0.0, 23.0]


def matlab(group: h5py.Group, name: str, value: object, kind: str = "double") -> h5py.HLObject:
    """Stores a dict as a struct, a list as a column of cells, and else an array."""
    if isinstance(value, dict):
        stored = group.create_group(name)
        for key, item in value.items():
            matlab(stored, key, item)
        fields = np.empty(len(value), h5py.vlen_dtype("S1"))
        fields[:] = [np.frombuffer(key.encode(), "S1") for key in value]
        stored.attrs["MATLAB_fields"], kind = fields, kind.replace("double", "struct")
    elif isinstance(value, list):
        refs = group.file.require_group("#refs#")
        cells = [matlab(refs, str(next(SERIAL)), item).ref for item in value]
        stored, kind = group.create_dataset(name, data=[cells], dtype=h5py.ref_dtype), "cell"
    elif isinstance(value, str):
        return matlab(group, name, np.array([[ord(c) for c in row] for row in value.split()], "u2"), "char")
    else:
        stored = group.create_dataset(name, data=np.atleast_2d(np.asarray(value)).T)
    stored.attrs["MATLAB_class"] = np.bytes_(kind)
    return stored


with h5py.File("v73.mat", "w", userblock_size=512) as f:
    matlab(f, "cells", {"X": X, "names": ["s1", "é"], "EmAx": np.array([300, 305, 310])})
    matlab(f, "rows", {"X": X, "filelist": "s1 s2"})
    matlab(f, "W", (X != 5).astype("u1"), "logical")
    matlab(f, "T", {"data": X, "size": np.array(X.shape)}, "tensor").attrs["MATLAB_object_decode"] = 2
    matlab(f, "M", {"lambda": WEIGHTS, "u": FACTORS}, "ktensor").attrs["MATLAB_object_decode"] = 2
    matlab(f, "ordered", dict(zip(["scores", "em", "ex"], [FACTORS[0] * WEIGHTS, *FACTORS[1:]])))
    del matlab(f, "fits", {"U": [FACTORS[::-1], FACTORS], "lam": [WEIGHTS[::-1], WEIGHTS]})["U"].attrs["MATLAB_class"]
    del f["fits/lam"].attrs["MATLAB_class"]
    matlab(f, "table", np.ones(6, "u4"), "table").attrs["MATLAB_object_decode"] = 3
    matlab(f, "nothing", np.array([0, 3], "u8")).attrs["MATLAB_empty"] = 1
    sparse = f.create_group("sparse")
    sparse["jc"], sparse["ir"], sparse["data"] = [0, 2, 4], [0, 1, 0, 1], FACTORS[0].T.ravel()
    sparse.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=2)
with open("v73.mat", "r+b") as file:
    file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
