"""The forms of data, and how that of other packages and of files comes to have one."""

import json
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import Array
from ._files import Files
from ._labels import Axis, axes_of, axis_of, is_frame
from ._library import library
from ._reader import Reader

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

# A DataFrame with more columns of few values than this is a matrix of counts, and no long table.
_MOST_KEYS = 8


@dataclass(frozen=True, eq=False)
class Entries:
    """A tensor as a list of its entries. Nothing of its dense size is allocated for a CPD.

    Attributes:
        indices: Integers of shape (D, N), from 0: a row for each mode.
        values: The N values. NaN is missing. Weights for the call have this shape too.
        shape: That of the tensor.
        absent: What the other entries are: "zero", as for counts, or "missing", as for ratings.
        sum_repeats: Add up the values that have one index, and do not refuse them.
    """

    indices: ArrayLike
    values: ArrayLike
    shape: Sequence[int]
    absent: Literal["zero", "missing"]
    sum_repeats: bool = False


@dataclass(frozen=True, eq=False)
class Block:
    """This process's part of a dense tensor of that shape, from the index offset on. The blocks must tile it."""

    array: ArrayLike
    offset: Sequence[int]
    shape: Sequence[int]


def _as_entries(data: object) -> object:
    """Return a sparse tensor of pyttb, pydata/sparse or SciPy as Entries, and anything else as it is."""
    if hasattr(data, "subs") and hasattr(data, "vals") and hasattr(data, "shape"):
        return Entries(np.transpose(data.subs), np.ravel(data.vals), data.shape, "zero")
    if hasattr(data, "asformat") and hasattr(data, "nnz"):
        coo = data.asformat("coo")
        fill = float(getattr(coo, "fill_value", 0))
        if fill != 0 and not math.isnan(fill):
            raise ValueError(f"the fill_value of the data is {fill}, and must be 0 or NaN")
        indices = coo.coords if hasattr(coo, "coords") else (coo.row, coo.col)
        return Entries(indices, coo.data, coo.shape, "missing" if fill else "zero", not hasattr(coo, "fill_value"))
    return data


@dataclass(frozen=True, eq=False, repr=False)
class LabelledData:
    """What read_data gives, and every function takes as data.

    Attributes:
        values: An array, or Entries if the file is a list.
        weights: Those of weights_var=, or None.
        reading: A line that says what was read as what.
    """

    values: ArrayLike | Entries | Block
    _axes: list[Axis]
    weights: Array | None = None
    reading: str = ""

    @property
    def mode_names(self) -> tuple[str, ...]:
        return tuple(a.name for a in self._axes)

    @property
    def labels(self) -> list[list[str] | list[float] | None]:
        return [a.keys for a in self._axes]

    def __repr__(self) -> str:
        shape = "×".join(map(str, getattr(self.values, "shape", ())))
        return f"<LabelledData {shape}{': ' + self.reading if self.reading else ''}>"

    def to_xarray(self) -> "xr.DataArray":
        """Return the values, all of them even for a list, as a DataArray."""
        import xarray as xr

        values = self.values
        if isinstance(values, Entries):
            dense = np.full(values.shape, 0.0 if values.absent == "zero" else math.nan)
            dense[where := tuple(np.asarray(values.indices))] = 0
            np.add.at(dense, where, values.values)
            values = dense
        names = self.mode_names
        dims = [name if name and names.count(name) == 1 else f"dim_{d}" for d, name in enumerate(names)]
        return xr.DataArray(values, {dim: keys for dim, keys in zip(dims, self.labels) if keys}, dims)


def read_files(files: Files) -> LabelledData:
    with files.read(Reader, library().sbtd_read_data) as r:
        shape, absent = r.integers(b"dims"), r.text(b"absent")
        numbers, weights = r.matrix(b"values", 0).ravel(), r.vector(b"weights")
        names = json.loads(r.text(b"axes")) or [{"Name": "", "Labels": None}] * len(shape)
        axes = [Axis(a["Name"], a["Labels"], places.ravel().tolist() or None)
                for a, places in zip(names, r.matrices(b"axis_values"))]
        if warning := r.text(b"warning"):
            warnings.warn(files.reword(warning), stacklevel=2)
        if absent:
            indices = np.array([a.ravel() for a in r.matrices(b"indices")], np.int64)
            summed = bool(files.options.sum_repeats)
            entries = Entries(indices, numbers, shape, "zero" if absent == "zero" else "missing", summed)
            return LabelledData(entries, axes, weights, r.text(b"reading"))
        order: Literal["C", "F"] = "C" if r.flag(b"row_major") else "F"
        weights = None if weights is None else weights.reshape(shape, order=order)
        return LabelledData(numbers.reshape(shape, order=order), axes, weights, r.text(b"reading"))


def labelled(given: object) -> LabelledData:
    """Return what is in memory with the axes that it has."""
    if isinstance(given, LabelledData):
        return given
    if is_frame(given) and (long := _long_column(given)) is not None:
        given = long
    if hasattr(given, "iloc") and hasattr(given, "index") and given.index.nlevels > 1:
        return _from_levels(given)
    return LabelledData(_as_entries(given), axes_of(given))  # type: ignore[arg-type]  # checked where it is used


def _long_column(frame: "pd.DataFrame") -> "pd.Series | None":
    """Return the values of a long table under an index of its other columns, or None for a matrix."""
    rows, columns = len(frame), [frame.iloc[:, j] for j in range(frame.shape[1])]
    if frame.index.nlevels > 1:
        if len(columns) == 1:
            return columns[0]
    else:
        is_text = [c.dtype.kind not in "fiub" for c in columns]
        is_key = [text or 2 * c.nunique() <= rows or c.dtype.kind in "iu" and c.nunique() < rows
                  for c, text in zip(columns, is_text)]
        index_is_key = 2 * frame.index.nunique() <= rows
        if not any(is_text) and not 2 <= sum(is_key) + index_is_key <= _MOST_KEYS:
            return None
        if all(is_key[:-1]) and not is_text[-1] and len(columns) + index_is_key > 2:
            long = frame.set_index(list(frame.columns[:-1]), append=index_is_key).iloc[:, 0]
            if long.index.is_unique and 10 * rows >= math.prod(long.index.levshape):
                return long
    raise ValueError(
        f"the DataFrame, whose columns are {list(frame.columns)[:_MOST_KEYS]}, looks like a long table. Name the "
        'columns of its modes and its values, as in frame.set_index(["sample", "time", "channel"])["value"]. '
        "If it is a matrix, pass frame.to_numpy()"
    )


def _from_levels(series: "pd.Series") -> LabelledData:
    index = series.index.remove_unused_levels()
    indices = np.array(index.codes, np.int64)
    if np.any(indices < 0) or not index.is_unique:
        raise ValueError(f"each row of a long table needs labels of its own in {list(index.names)}, and none missing")
    axes = [axis_of(level, level.name) for level in index.levels]
    values = series.to_numpy(float, na_value=math.nan) if series.dtype.kind in "fiub" else series.to_numpy()
    modes = ", ".join(a.name or str(d) for d, a in enumerate(axes))
    reading = f"a long table with the modes {modes}, whose absent rows are missing"
    return LabelledData(Entries(indices, values, index.levshape, "missing"), axes, reading=reading)
