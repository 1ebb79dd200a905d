"""Copies values out of a sbtd_result."""

import json
import math
from collections.abc import Callable
from ctypes import byref, c_char_p, c_double, c_int64
from dataclasses import field
from typing import TypeVar, cast

import numpy as np

from ._arguments import Array
from ._library import Handle, check, library


class Reader(Handle):
    """sbtd_result."""

    def __exit__(self, *_: object) -> None:
        library().sbtd_free_result(self)

    def number(self, key: bytes) -> float:
        number = c_double()
        check(library().sbtd_get_number(self, key, byref(number)))
        return number.value

    def integer(self, key: bytes) -> int:
        return int(self.number(key))

    def index(self, key: bytes) -> int | None:
        number = self.number(key)
        return None if math.isnan(number) else int(number)

    def flag(self, key: bytes) -> bool:
        return bool(self.number(key))

    def texts(self, key: bytes) -> tuple[str, ...]:
        return tuple(filter(None, self.text(key).split("\n")))

    def lines(self, key: bytes) -> tuple[str, ...]:
        return tuple(self.text(key).split("\n"))

    def labels(self, key: bytes) -> list[list[str] | list[float] | None]:
        return list(json.loads(self.text(key)))

    def text(self, key: bytes) -> str:
        text = c_char_p()
        check(library().sbtd_get_text(self, key, byref(text)))
        return (text.value or b"").decode()

    def _size(self, key: bytes, mode: int) -> tuple[int, int]:
        rows, cols = c_int64(), c_int64()
        check(library().sbtd_get_size(self, key, mode, byref(rows), byref(cols)))
        return rows.value, cols.value

    def integers(self, key: bytes, mode: int = 0) -> tuple[int, ...]:
        rows, cols = self._size(key, mode)
        values = (c_double * (rows * cols))()  # quicker than NumPy for a short list
        check(library().sbtd_get_array(self, key, mode, rows, cols, values, rows))
        return tuple(map(int, values[:]))

    def matrix(self, key: bytes, mode: int) -> Array:
        rows, cols = self._size(key, mode)
        a = np.empty((rows, cols), order="F")
        check(library().sbtd_get_array(self, key, mode, rows, cols, a.ctypes.data, rows))
        return a

    def rows(self, key: bytes) -> Array:
        return self.matrix(key, 0)

    def matrices(self, key: bytes) -> list[Array]:
        """Return the matrix of each mode."""
        return [self.matrix(key, mode) for mode in range(self._size(b"dims", 0)[0])]

    def some_matrices(self, key: bytes) -> list[Array | None] | None:
        """Return None in place of each matrix that is not given, and in place of all if none is."""
        matrices = self.matrices(key)
        return [a if a.size else None for a in matrices] if any(a.size for a in matrices) else None

    def all_matrices(self, key: bytes) -> list[Array] | None:
        matrices = self.matrices(key)
        return matrices if matrices[0].size else None

    def slices(self, key: bytes) -> list[tuple[int, ...]]:
        return [self.integers(key, mode) for mode in range(self._size(b"dims", 0)[0])]

    def vector(self, key: bytes) -> Array | None:
        """Return a list, or None if it is not given."""
        a = self.matrix(key, 0)
        return a.ravel() if a.size else None


T = TypeVar("T")


def key(read: Callable[[Reader, bytes], T]) -> T:
    """Declare the field of a dataclass that has the value under the key of its name."""
    return cast(T, field(default_factory=type(None), metadata={"read": read}))
