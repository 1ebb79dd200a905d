"""The forms of data, and the options of a call on it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import array, common_options, count, fraction, integer, integer_list, text
from ._library import integers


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


class Data:
    """Data, and the options of a call on it. It keeps alive the arrays that they point to."""

    def __init__(
        self, data: object, weights: object, nonnegative: bool | Iterable[int], storage: str, method: str,
        max_memory: int | None,
    ) -> None:
        self.options = o = common_options(method, max_memory)
        o.storage, data = text("storage", storage), _as_entries(data)
        given = data.values if isinstance(data, Entries) else data.array if isinstance(data, Block) else data
        self.values = array("data", given, masked=math.nan, order="A")
        o.row_major = not self.values.flags.f_contiguous
        self.shape = integer_list("shape", data.shape, 1) if isinstance(data, (Entries, Block)) else self.values.shape
        if isinstance(data, Entries):
            self._set_entries(data)
        elif isinstance(data, Block):
            self._set_block(data)
        if weights is not None:
            self.weights = array("weights", weights, masked=0, order="C" if o.row_major else "F")
            if self.weights.shape != self.values.shape:
                raise ValueError(f"weights has shape {self.weights.shape}, and data has shape {self.values.shape}")
            o.weights = self.weights.ctypes.data
        if isinstance(nonnegative, (bool, np.bool_)):
            nonnegative = range(len(self.shape) if nonnegative else 0)
        modes = integer_list("nonnegative", nonnegative, 0)
        o.nonnegative, o.nonnegative_count = integers(modes), len(modes)

    def _set_entries(self, data: Entries) -> None:
        indices, wanted = np.asarray(data.indices), (len(self.shape), self.values.size)
        if self.values.ndim != 1:
            raise ValueError(f"the values of a list must be a vector, and have shape {self.values.shape}")
        if self.values.size and (indices.dtype.kind not in "iu" or indices.shape != wanted):
            raise ValueError(f"the indices must be integers of shape {wanted}, not {indices.dtype} of {indices.shape}")
        o, self.indices = self.options, np.require(indices, np.int64, ["C", "A"])
        o.absent, o.indices, o.count = text("absent", data.absent), self.indices.ctypes.data, self.values.size
        o.sum_repeats = bool(data.sum_repeats)

    def _set_block(self, data: Block) -> None:
        offset, extent = integer_list("offset", data.offset, 0), self.values.shape
        if not self.values.size:
            offset, extent = [0] * len(self.shape), (0,) * len(self.shape)
        if not len(offset) == len(extent) == len(self.shape):
            raise ValueError(f"a block of shape {extent} at {offset} does not lie in a tensor of shape {self.shape}")
        self.options.offset, self.options.extent = integers(offset), integers(extent)

    def set_samples(self, samples: int | None) -> None:
        if samples is not None:
            self.options.jackknife, self.options.samples = 1, integer("samples", samples)

    def set_search(
        self, starts: int | None, seed: int, workers: int | None, max_iterations: int | None,
        tolerance: float | None, target: float | None, no_compression: bool,
    ) -> None:
        o = self.options
        o.starts, o.seed, o.workers = count("starts", starts), integer("seed", seed, bits=64), count("workers", workers)
        o.max_iterations, o.no_compression = count("max_iterations", max_iterations), bool(no_compression)
        o.tolerance, o.target = fraction("tolerance", tolerance), fraction("target", target)

    def tensor(self) -> tuple[object, ...]:
        """Return the arguments order, dims and data."""
        return len(self.shape), integers(self.shape), self.values.ctypes.data
