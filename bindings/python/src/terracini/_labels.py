"""The names of modes and slices: where xarray and pandas keep them, and what is matched by them."""

from collections.abc import Iterable, Mapping, Sequence
from ctypes import Array as CArray
from ctypes import POINTER, c_char_p, c_double
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ._arguments import Array, integer, utf8
from ._library import CAxis

if TYPE_CHECKING:
    import pandas as pd


class Axis(NamedTuple):
    """What is known of the slices of one mode."""

    name: str = ""
    labels: list[str] | None = None
    values: list[float] | None = None

    @property
    def keys(self) -> list[str] | list[float] | None:
        return self.labels or self.values


def axis_of(index: "pd.Index | None", name: object) -> Axis:
    title = "" if name is None else str(name)
    if index is None:
        return Axis(title)
    keys = np.asarray(index)
    if keys.dtype.kind in "iuf" and np.all(abs(keys.astype(float)) <= 2**53):
        exact = keys.astype(str) if keys.dtype.kind == "f" and keys.itemsize < 8 else keys  # 0.1, not 0.100000001
        return Axis(title, values=exact.astype(float).tolist())
    items = index.astype(str) if keys.dtype.kind == "M" else keys
    return Axis(title, labels=list(map(str, items)))


def is_frame(given: object) -> bool:
    return hasattr(given, "iloc") and hasattr(given, "columns")


def axes_of(given: object) -> list[Axis]:
    """Return an axis for each mode of a DataArray or a DataFrame, and none for anything else."""
    if hasattr(given, "dims") and hasattr(given, "indexes"):
        own = getattr(given, "coords")  # an index may have widened float32
        return [
            axis_of(own[dim] if dim in own and own[dim].dtype.kind == "f" else given.indexes.get(dim),
                    None if dim == f"dim_{d}" else dim)
            for d, dim in enumerate(given.dims)
        ]
    if is_frame(given) and hasattr(given, "axes"):
        return [axis_of(None if type(i).__name__ == "RangeIndex" else i, i.name) for i in given.axes]
    return []


def c_axes(axes: Sequence[Axis], shape: Sequence[int]) -> "CArray[CAxis] | None":
    if not any(map(any, axes)):
        return None
    if len(axes) != len(shape) or any(len(k) != n for a, n in zip(axes, shape) for k in (a.labels, a.values) if k):
        raise ValueError(f"the labels do not suit the shape {tuple(shape)}")
    return (CAxis * len(axes))(*(
        CAxis(
            utf8(a.name),
            (c_double * len(a.values))(*a.values) if a.values else POINTER(c_double)(),
            (c_char_p * len(a.labels))(*map(utf8, a.labels)) if a.labels else POINTER(c_char_p)(),
        )
        for a in axes
    ))


def mode(option: str, given: object, names: Sequence[str]) -> int:
    """Return the number of a mode that is given by number or by name."""
    if not isinstance(given, str):
        return integer(option, given)
    if not given or names.count(given) != 1:
        known = f"the modes are {list(names)}" if any(names) else "the modes have no names: give a number from 0"
        raise ValueError(f"{option} is {given!r}, but {known}")
    return names.index(given)


def bounded_modes(given: object, names: Sequence[str]) -> list[int]:
    """Return the modes that nonnegative= means. names has one for each mode."""
    if isinstance(given, str):
        given = True if given == "all" and given not in names else [given]
    if isinstance(given, (bool, np.bool_)):
        return list(range(len(names) if given else 0))
    if hasattr(given, "to_dict") and getattr(given, "dtype", None) == bool:  # a Series
        given = given.to_dict()
    if isinstance(given, Mapping):
        if not all(isinstance(on, (int, np.bool_, np.integer)) and on in (0, 1) for on in given.values()):
            raise ValueError(f"nonnegative must map each mode to True or False, and is {given!r}")
        chosen = [(mode("a key of nonnegative", key, names), on) for key, on in given.items()]
        if len(dict(chosen)) < len(chosen) or any(d >= len(names) for d, _ in chosen):
            raise ValueError(f"nonnegative is {given!r}, and must name each of the {len(names)} modes at most once")
        return [d for d, on in chosen if on]
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if not isinstance(given, Iterable) or isinstance(given, bytes):
        raise ValueError(f"nonnegative must be True, or a list or range of modes, not {given!r}")
    items = list(given)
    if items and all(isinstance(on, (bool, np.bool_)) for on in items):
        if len(items) != len(names):
            raise ValueError(f"nonnegative has {len(items)} truth values, and the data has {len(names)} modes")
        return [d for d, on in enumerate(items) if on]
    modes = [mode("each of nonnegative", item, names) for item in items]
    if len(modes) == len(names) > len(set(modes)) and max(modes) <= 1:
        raise ValueError(f"nonnegative is {items}: list each mode once, or write True or False for each")
    return modes


def aligned(option: str, values: Array, own: Sequence[Axis], axes: Sequence[Axis], shape: Sequence[int]) -> Array:
    """Return weights in the order of the data's modes and slices, repeated along the named modes that they lack."""
    names, given = [a.name for a in axes], [a.name for a in own]
    places = list(range(len(own)))
    if all(given) and all(names) or any(n and n in names and names.index(n) != d for d, n in enumerate(given)):
        if not set(given) <= set(names) or len(set(given)) < len(given):
            raise ValueError(f"{option} has the modes {given}, and the data has {names}")
        places = list(map(names.index, given))
    elif len(own) != len(axes):
        return values
    for k, d in enumerate(places):
        have, want = own[k].keys, axes[d].keys
        if have and want and have != want:
            rows = {key: i for i, key in enumerate(have)}
            if lacking := [key for key in want if key not in rows]:
                raise ValueError(f"{option} has no slice {lacking[0]!r}, which the data has in mode {names[d] or d}")
            if len(rows) < len(have):
                raise ValueError(f"{option} has a label twice in mode {names[d] or d}, so it cannot be aligned")
            values = values.take([rows[key] for key in want], k)
        if values.shape[k] != shape[d]:
            raise ValueError(f"{option} has {values.shape[k]} slices in mode {names[d] or d}, and the data {shape[d]}")
    others = [d for d in range(len(shape)) if d not in places]
    return np.broadcast_to(np.expand_dims(values.transpose(np.argsort(places).tolist()), others), shape)
