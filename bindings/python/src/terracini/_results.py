"""What the functions return: plain copies of the library's reports, under the JSON keys of the command."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, ClassVar, Literal, TypeVar, cast, overload

import numpy as np

from . import _arguments
from ._arguments import Array, Path
from ._keys import AssessmentKeys, ConditionKeys, FitKeys, ProjectionKeys, RankFitKeys, RankKeys
from ._labels import Axis, mode
from ._library import check, library
from ._models import Checked, Model, Term, checked, with_axes
from ._page import Renderings
from ._reader import Reader

if TYPE_CHECKING:
    import pandas as pd

# A longer list is printed as its shape.
_LONGEST_SHOWN = 12


def _show(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, np.ndarray):
        if value.ndim == 1 and value.size <= _LONGEST_SHOWN:
            return "[" + ", ".join(f"{x:.4g}" for x in value) + "]"
        return f"<array {'×'.join(map(str, value.shape))}>"
    if isinstance(value, list) and len(value) > _LONGEST_SHOWN and isinstance(value[0], (str, float, int)):
        return f"<{len(value)} labels>"
    if isinstance(value, list):
        return "[" + ", ".join(map(_show, value)) + "]"
    if isinstance(value, tuple):
        return "(" + ", ".join(map(_show, value)) + ")"
    return str(value) if value is None or isinstance(value, (str, int)) else f"<{type(value).__name__}>"


def _is_given(value: object) -> bool:
    if isinstance(value, (list, tuple)):
        return any(map(_is_given, value))
    return value is not None and not (isinstance(value, str) and not value)


@dataclass(frozen=True, eq=False, repr=False)
class _Result:
    """Printing it gives the command's text, a notebook shows its page, and its repr lists the attributes."""

    def __repr__(self) -> str:
        given = {f.name: getattr(self, f.name) for f in fields(self) if _is_given(getattr(self, f.name))}
        width = max(map(len, given))
        return "\n  ".join([type(self).__name__] + [f"{key:{width}}  {_show(value)}" for key, value in given.items()])

    def __str__(self) -> str:
        return str(getattr(self, "_text", None) or repr(self)).rstrip()

    def _rendered(self) -> Renderings:
        return cast(Renderings, getattr(self, "_renderings"))

    def _repr_html_(self) -> str:
        return self._rendered().frame()

    def save_report(self, path: Path) -> None:
        """Write the page, as an .html file that needs no other."""
        self._rendered().save(path)

    def tables(self) -> "dict[str, pd.DataFrame]":
        """Return the tables of the command's --export by name, such as mode0 and terms. This imports pandas."""
        return self._rendered().tables()

    def table(self, which: int | str | None = None) -> "pd.DataFrame":
        """Return the table of a mode, by its number or name, or another of the tables. By default it is the last."""
        tables, names = self.tables(), getattr(self, "mode_names", ())
        if which is None:
            which = next(reversed(tables), "")
        elif not isinstance(which, str) or which in names:
            which = f"mode{mode('the mode', which, names)}"
        if which not in tables:
            raise ValueError(f"there is no table {which!r}: the result has {list(tables)}, and the modes {list(names)}")
        return tables[which]


R = TypeVar("R", bound=_Result)


def read(kind: type[R], reader: Reader, **others: object) -> R:
    """Return a result with each of its keys, and the other attributes. It takes the reader's handle."""
    result = kind.__new__(kind)
    keys = {f.name: f.metadata["read"](reader, f.name.encode()) for f in fields(kind) if f.metadata}
    if warning := reader.text(b"warning"):
        warnings.warn(warning, stacklevel=2)
    vars(result).update(keys, _text=reader.text(b"text"), _renderings=Renderings(reader), **others)
    return result


@dataclass(frozen=True, eq=False, repr=False)
class Result(ConditionKeys, _Result):
    """The result of condition. It has seen no data, so its verdict and labels are None."""

    verdict: ClassVar[None] = None
    labels: ClassVar[None] = None

    if not TYPE_CHECKING:  # which would take any name for an attribute

        def __getattr__(self, name: str) -> object:
            """Compute the rest, if the result was made by deferred_condition."""
            if "_complete" not in vars(self) or name not in ("_text", "_renderings", *self.__dataclass_fields__):
                raise AttributeError(f"'Result' object has no attribute {name!r}")
            vars(self).update(vars(self._complete()) | vars(self))
            return vars(self)[name]

    def __getstate__(self) -> dict[str, object]:
        keys = {f.name: getattr(self, f.name) for f in fields(self)}
        return keys | {"_text": str(self), "_renderings": self._rendered()}


def deferred_condition(kappa: float, dims: tuple[int, ...], complete: Callable[[], Result]) -> Result:
    """Return a result that calls complete when one of its other attributes is first read."""
    result = Result.__new__(Result)
    vars(result).update(
        kappa=kappa, sigma_min=1 / kappa, term_kappa=None, term_share=None, dims=dims, _complete=complete
    )
    return result


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(AssessmentKeys, _Result):
    """The result of assess. A number that cannot be given is NaN, and such an array is None."""


@dataclass(frozen=True, eq=False, repr=False)
class Projection(ProjectionKeys, _Result):
    """The result of project. A number that cannot be given is NaN. Its verdict is None: see undescribed."""

    verdict: ClassVar[None] = None


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(FitKeys, _Result):
    """The result of fit, which serves as a model. That of a CPD unpacks as weights, factors.

    Attributes:
        model: (weights, factors) for a CPD. Otherwise a list of Rank1, Tucker and Train terms.
        verdict: None, since that takes assess.
    """

    model: tuple[Array, list[Array]] | list[Term] = field(default_factory=list[Term])
    if not TYPE_CHECKING:  # a RankFit has one
        verdict = None

    def _checked(self) -> Checked:
        """Return the model with the labels of its data, which a pickle of an earlier release lacks."""
        axes = [
            Axis(name, labels=cast(list[str], keys)) if keys and isinstance(keys[0], str)
            else Axis(name, values=cast("list[float] | None", keys))
            for name, keys in zip(vars(self).get("mode_names", ()), vars(self).get("labels", ()))
        ]
        return with_axes(checked(self.model), axes)

    def _cpd(self, error: type[Exception]) -> tuple[Array, list[Array]]:
        if isinstance(self.model, list):
            raise error("this fit is not a CPD, so it has no weights and factors: its terms are in .model")
        return self.model

    @property
    def weights(self) -> Array:
        """The weight of each term of a CPD."""
        return self._cpd(AttributeError)[0]

    @property
    def factors(self) -> list[Array]:
        """The factor matrix of each mode of a CPD, with a column for each term."""
        return self._cpd(AttributeError)[1]

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        return len(self._cpd(TypeError))

    def __iter__(self) -> Iterator[Array | list[Array]]:
        weights, factors = self._cpd(TypeError)
        yield weights
        yield factors

    @overload
    def __getitem__(self, index: Literal[0]) -> Array: ...

    @overload
    def __getitem__(self, index: Literal[1]) -> list[Array]: ...

    def __getitem__(self, index: int) -> Array | list[Array]:
        return list(self)[index]

    def save(self, path: Path) -> None:
        """Write the model and its labels as a .json, .npz or .mat file, which the command sbtd reads too."""
        with Model.new(self._checked()) as model:
            check(library().sbtd_write_model(_arguments.path(path), model))


F = TypeVar("F", bound=FitResult)


def read_fit(kind: type[F], reader: Reader) -> F:
    with Model.of(library().sbtd_get_model, reader) as model:
        return read(kind, reader, model=model.arrays())


@dataclass(frozen=True, eq=False, repr=False)
class RankFit(RankFitKeys, FitResult):
    """The FitResult of one rank in the result of rank, with its assessment."""


@dataclass(frozen=True, eq=False, repr=False)
class RankResult(RankKeys, _Result):
    """The result of rank.

    Attributes:
        fits: The RankFit of each rank, in rising order. fits[suggested_rank] is the model to use.
    """

    fits: dict[int, RankFit] = field(default_factory=dict)

    @property
    def verdict(self) -> str | None:
        """That of the suggested rank, if there is one."""
        return self.fits[self.suggested_rank].verdict if self.suggested_rank else None

    def __repr__(self) -> str:
        keys = ("rank", "rel_error", "kappa_fit", "core_consistency", "reached", "verdict")
        columns = [[key] + [_show(getattr(fit, key)) for fit in self.fits.values()] for key in keys]
        aligned = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
        rows = ["  ".join(row) for row in zip(*aligned)]
        return "\n  ".join([f"RankResult: suggested_rank {self.suggested_rank}"] + rows)


def read_ranks(reader: Reader) -> RankResult:
    fits = {}
    for rank in reader.integers(b"ranks"):
        with Reader.of(library().sbtd_get_fit, reader, rank) as fit:
            fits[rank] = read_fit(RankFit, fit)
    return read(RankResult, reader, fits=fits)


for _kind in Result, Assessment, Projection, FitResult, RankFit, RankResult:
    _kind.__doc__ = f"{_kind.__doc__}\n{_kind.__bases__[0].__doc__}"
