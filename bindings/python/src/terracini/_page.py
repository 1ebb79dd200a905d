"""The page and the tables of a result, which the library makes only when they are asked for."""

import html
import json
import os
import tempfile
import weakref
from typing import TYPE_CHECKING

import numpy as np

from ._arguments import Path
from ._library import library
from ._reader import Reader

if TYPE_CHECKING:
    import pandas as pd


class Renderings:
    """Takes over a sbtd_result. A pickle of it has the texts."""

    def __init__(self, reader: Reader) -> None:
        self._reader: Reader | None = Reader(reader.value)
        self._texts: dict[bytes, str] = {}
        reader.value = None
        weakref.finalize(self, library().sbtd_free_result, self._reader).atexit = False

    def __getstate__(self) -> dict[str, object]:
        try:
            texts = {key: self._text(key) for key in (b"html", b"tables")}
        except RuntimeError:  # a forked process can still pass on the numbers
            texts = {}
        return {"_reader": None, "_texts": texts}

    def _text(self, key: bytes) -> str:
        if key not in self._texts:
            if self._reader is None:
                raise RuntimeError("this result was copied in a forked process, and lost its page and tables")
            self._texts[key] = self._reader.text(key)
        return self._texts[key]

    def frame(self) -> str:
        """Return the page in a frame that runs no script, and keeps its style from a notebook's."""
        page = html.escape(self._text(b"html"))
        size = f"width:100%;height:{48 if '&lt;svg' in page else 20}em;border:0;resize:vertical;background:white"
        return f'<iframe sandbox="" title="Terracini report" style="{size}" srcdoc="{page}"></iframe>'

    def save(self, path: Path) -> None:
        with tempfile.TemporaryDirectory(prefix=".", dir=folder_for(path)) as folder:
            with open(whole := os.path.join(folder, "page"), "wb") as file:
                file.write(self._text(b"html").encode())
            os.replace(whole, path)

    def tables(self) -> "dict[str, pd.DataFrame]":
        import pandas as pd

        tables = {}
        for t in map(json.loads, filter(None, self._text(b"tables").split("\n"))):
            index = pd.Index(t["labels"], name=t["heading"][0])
            if t["numeric"]:
                index = index.astype(float)
                index = index.astype(int) if all(x.is_integer() and abs(x) <= 2**53 for x in index) else index
            values = np.array(t["values"], float).reshape((len(index), -1), order="F")
            tables[t["name"]] = pd.DataFrame(values, index, t["heading"][1:])
        return tables


def folder_for(path: Path) -> str:
    """Return the folder that a page is to be written in, if it can be."""
    if not os.fspath(path).lower().endswith((".html", ".htm")):
        raise ValueError(f"the name of a page must end in .html, and is {os.fspath(path)!r}")
    os.stat(folder := os.path.dirname(os.path.abspath(path)))
    return folder
