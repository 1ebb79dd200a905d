"""Checks and conversions of arguments, for what ctypes or NumPy would silently change."""

import math
import numbers
import os
from collections.abc import Iterable
from ctypes import sizeof
from typing import Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._library import Options

Array: TypeAlias = NDArray[np.float64]
Path: TypeAlias = str | os.PathLike[str]
T = TypeVar("T")


def array(name: str, given: object, masked: float | None = None, order: Literal["C", "F", "A"] = "F") -> Array:
    """Return float64 in that order, copied only if need be. Masked entries become masked, or are refused."""
    a = given if type(given) is np.ndarray else _unmasked(name, given, masked)
    if a.dtype.kind not in "fiub":
        raise ValueError(f"{name} must hold real numbers, not {a.dtype}")
    if order == "A":
        order = "C" if a.flags.c_contiguous and not a.flags.f_contiguous else "F"
    converted = np.asarray(a, np.float64, order)
    return converted if converted.flags.aligned else converted.copy(order)


def _unmasked(name: str, given: object, masked: float | None) -> NDArray[np.generic]:
    if isinstance(given, (list, tuple)):  # NumPy would drop the masks of the items
        given = [item if isinstance(item, (float, int)) else _unmasked(name, item, masked) for item in given]
    try:
        a = np.asanyarray(given)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} is not an array of real numbers: {error}") from None
    if not isinstance(a, np.ma.MaskedArray) or a.dtype.kind not in "fiub" or not np.any(a.mask):
        return np.asarray(a)
    if masked is None:
        raise ValueError(f"{name} has masked entries, and a model needs all of its numbers")
    filled = np.array(a.data, np.float64, order="F")
    filled[a.mask] = masked
    return filled


def integer(name: str, given: object, least: int = 0, bits: int = 63) -> int:
    if isinstance(given, bool) or not isinstance(given, numbers.Integral) or not least <= int(given) < 1 << bits:
        raise ValueError(f"{name} must be an integer from {least} to 2**{bits} - 1, not {given!r}")
    return int(given)


def integer_list(name: str, given: object, least: int) -> list[int]:
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if not isinstance(given, Iterable) or isinstance(given, (str, bytes)):
        raise ValueError(f"{name} must be a list or range of integers, not {given!r}")
    return [integer("each of " + name, item, least) for item in given]


def count(name: str, given: object) -> int:
    """Return a positive option, or for None the 0 that asks the library for its default."""
    return 0 if given is None else integer(name, given, 1)


def fraction(name: str, given: object) -> float:
    """Return what count does, for a real option."""
    if given is None:
        return 0
    if isinstance(given, bool) or not isinstance(given, numbers.Real) or not 0 < float(given) < math.inf:
        raise ValueError(f"{name} must be a positive number, not {given!r}")
    return float(given)


def text(name: str, given: object) -> bytes:
    if not isinstance(given, str) or "\0" in given:
        raise ValueError(f"{name} must be a string without NUL, not {given!r}")
    return os.fsencode(given)


def utf8(label: str) -> bytes:
    return label.replace("\0", "\ufffd").encode(errors="backslashreplace")


def one_of(**names: T | None) -> T | None:
    """Return the value of an option that has several names, of which at most one is given."""
    given = [name for name, value in names.items() if value is not None]
    if len(given) > 1:
        raise ValueError(f"{given[0]}= and {given[1]}= set the same thing: give one")
    return names[given[0]] if given else None


def path(given: Path) -> bytes:
    return text("the path", os.fsdecode(given) if isinstance(given, os.PathLike) else given)


def common_options(method: str, max_memory: int | None) -> Options:
    return Options(sizeof(Options), text("method", method), None, count("max_memory", max_memory), language=b"python")
