"""Data, and the options of a call on it."""

import math
from collections.abc import Sequence

import numpy as np

from ._arguments import Array, array, common_options, count, fraction, integer, integer_list, one_of, text, utf8
from ._files import Reading, paths_of
from ._forms import Block, Entries, LabelledData, labelled, read_files
from ._labels import aligned, bounded_modes, c_axes, mode
from ._library import integers


class Data:
    """Data, and the options of a call on it. It keeps alive the arrays that they point to."""

    def __init__(
        self, data: object, weights: object, mask: object, reading: Reading, storage: str, method: str,
        max_memory: int | None,
    ) -> None:
        self.options = o = common_options(method, max_memory)
        paths, weight_paths = paths_of(data), paths_of(weights)
        source = read_files(reading.data(paths, with_weights=not weight_paths)) if paths else labelled(data)
        if weight_paths:
            weights = read_files(reading.data(weight_paths, "weights_var", with_weights=False))
        reading.finish()
        self._rows, self._axes, data = getattr(data, "index", None), source._axes, source.values
        given = data.values if isinstance(data, Entries) else data.array if isinstance(data, Block) else data
        self.values = array("data", given, masked=math.nan, order="A")
        o.storage, o.row_major = text("storage", storage), not self.values.flags.f_contiguous
        self.shape = integer_list("shape", data.shape, 1) if isinstance(data, (Entries, Block)) else self.values.shape
        self.names = source.mode_names or ("",) * len(self.shape)
        o.axes, o.reading = c_axes(self._axes, self.shape), utf8(source.reading)
        if isinstance(data, Entries):
            self._set_entries(data)
        elif isinstance(data, Block):
            self._set_block(data)
        weights = one_of(weights=weights, weights_var=source.weights)
        scales = None if weights is None else self._like_values("weights", labelled(weights))
        if mask is not None:
            present = self._like_values("mask", labelled(mask))
            if not np.all((present == 0) | (present == 1)):
                raise ValueError("mask must be True or 1 where an entry is present, and else False or 0: see weights=")
            scales = present if scales is None else np.where(present, scales, 0)
        if scales is not None:
            self.weights = array("weights", scales, order="C" if o.row_major else "F")
            o.weights = self.weights.ctypes.data

    def _like_values(self, name: str, given: LabelledData) -> Array:
        """Return a number for each of the data's values, in their order."""
        values, is_list = given.values, bool(self.options.absent)
        if isinstance(values, Entries):
            if not is_list or not np.array_equal(values.indices, self.indices) or (
                given._axes and given.labels != [a.keys for a in self._axes]
            ):
                raise ValueError(f"{name} is a list, so the data must list the same entries in the same order")
            values = values.values
        elif is_list and hasattr(values, "iloc") and hasattr(self._rows, "equals"):
            if not getattr(values, "index").equals(self._rows):
                raise ValueError(f"{name} must have the index of the long table")
        numbers = array(name, values, masked=0, order="C" if self.options.row_major else "F")
        if given._axes and self._axes and not isinstance(given.values, Entries):
            numbers = aligned(name, numbers, given._axes, self._axes, self.shape)
            if self.options.absent == b"missing" and numbers.shape == tuple(self.shape):
                numbers = numbers[tuple(self.indices)]
        if numbers.shape != self.values.shape:
            raise ValueError(f"{name} has shape {numbers.shape}, and data has shape {self.values.shape}")
        return numbers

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

    def set_modes(self, nonnegative: object, samples: int | str | None, names: Sequence[str] = ()) -> None:
        """Take modes by their numbers, or by the data's names unless others are given."""
        o, names = self.options, names or self.names
        modes = bounded_modes(nonnegative, names)
        o.nonnegative, o.nonnegative_count = integers(modes), len(modes)
        if samples is not None:
            o.jackknife, o.samples = 1, mode("samples", samples, names)

    def set_search(
        self, starts: int | None, seed: int, jobs: int | None, max_iterations: int | None,
        tolerance: float | None, target: float | None, no_compress: bool | None,
    ) -> None:
        o = self.options
        o.starts, o.seed, o.jobs = count("starts", starts), integer("seed", seed, bits=64), count("jobs", jobs)
        o.max_iterations, o.no_compress = count("max_iterations", max_iterations), bool(no_compress)
        o.tolerance, o.target = fraction("tolerance", tolerance), fraction("target", target)

    def tensor(self) -> tuple[object, ...]:
        """Return the arguments order, dims and data."""
        return len(self.shape), integers(self.shape), self.values.ctypes.data
