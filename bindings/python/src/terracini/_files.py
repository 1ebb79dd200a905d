"""Paths, and the options that say how to read them."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from ctypes import byref, c_char_p, sizeof
from dataclasses import dataclass
from typing import TypeAlias

from ._arguments import count, integer_list, path, text
from ._library import H, ReadOptions, integers

Setting: TypeAlias = str | int | bool | Sequence[int] | None

_OF_ALL = ("header", "index", "decimal", "max_file_size")
_OF_DATA = ("var", "weights_var", "absent", "sum_repeats")
_OF_MODELS = ("ll1", "transpose")
_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_IN_PYTHON = {"SBTD_YES": "True", "SBTD_NO": "False", "sum_repeats=1": "sum_repeats=True",
              "sbtd_read_factors": "a list of paths"}


def paths_of(given: object) -> list[str]:
    """Return a path or those in a list, and none for anything else."""
    items = given if isinstance(given, (list, tuple)) else [given]
    if not all(isinstance(item, (str, os.PathLike)) for item in items):
        return []
    return [os.fsdecode(path(item)) for item in items]


@dataclass(frozen=True, eq=False)
class Files:
    """The files of one tensor or model. var is the name that the option var has for them."""

    paths: list[str]
    options: ReadOptions
    var: str

    def read(self, kind: type[H], function: Callable[..., int], one: bool = False) -> H:
        for name in self.paths:
            os.stat(name)  # for Python's own FileNotFoundError
        names = (c_char_p * len(self.paths))(*map(os.fsencode, self.paths))
        arguments = (names[0],) if one else (len(names), names)
        try:
            return kind.of(function, *arguments, byref(self.options))
        except ValueError as error:
            raise type(error)(self.reword(str(error))) from None

    def reword(self, message: str) -> str:
        """Spell the options of C as keywords."""
        message = re.sub(r"options\.(\w+)( = )?", lambda m: (self.var if m[1] == "var" else m[1]) + "=", message)
        message = re.sub(r"ll1=\{(.*?)\}", r"ll1=[\1]", message)
        return re.sub("|".join(_IN_PYTHON), lambda m: _IN_PYTHON[m[0]], message)


class Reading:
    """The keywords of one call that are about files. model_var is the name of the one that picks the model."""

    def __init__(self, given: Mapping[str, Setting], model_var: str = "") -> None:
        self.given, self._model_var = {k: v for k, v in given.items() if v is not None}, model_var
        known = (*_OF_ALL, *(() if model_var == "var" else _OF_DATA), *((model_var, *_OF_MODELS) if model_var else ()))
        if unknown := [name for name in given if name not in known]:
            raise TypeError(f"unexpected keyword argument {unknown[0]!r}; those for files are {', '.join(known)}")
        self._unused = set(self.given)

    def finish(self) -> None:
        if self._unused:
            raise ValueError(f"{min(self._unused)}= says how to read a file, and no such file is given")

    def model(self, paths: list[str]) -> Files:
        return self._files(paths, self._model_var, _OF_MODELS)

    def data(self, paths: list[str], var: str = "var", with_weights: bool = True) -> Files:
        if len(paths) == 1 and os.path.isdir(folder := paths[0]):
            paths = sorted(f.path for f in os.scandir(folder) if f.is_file() and not f.name.startswith("."))
            if not paths:
                raise ValueError(f"the folder {folder} has no files")
        return self._files(paths, var, _OF_DATA[1 if with_weights else 2:])

    def _files(self, paths: list[str], var: str, own: Sequence[str]) -> Files:
        o = ReadOptions(sizeof(ReadOptions))
        for name in {var, *own, *_OF_ALL} & set(self.given):
            value = self.given[name]
            self._unused.discard(name)
            if name in (var, "weights_var", "absent"):
                setattr(o, "var" if name == var else name, text(name, value))
            elif name == "ll1":
                ranks = integer_list(name, value, 1)
                o.ll1, o.ll1_count = integers(ranks), len(ranks)
            elif name == "max_file_size":
                o.max_file_size = count(name, value)
            elif name == "decimal":
                if not isinstance(value, str) or value not in _MARKS:
                    raise ValueError(f'decimal must be "point" or "comma", not {value!r}')
                o.decimal = ord(_MARKS[value])
            elif isinstance(value, bool):
                setattr(o, name, value if name == "sum_repeats" else 2 - value)  # SBTD_YES or SBTD_NO
            else:
                raise ValueError(f"{name} must be True or False, not {value!r}")
        return Files(paths, o, var)
