"""The functions of the package."""

import math
import numbers
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from ctypes import byref
from typing import Literal, Protocol, TypeAlias

from numpy.typing import ArrayLike

from ._arguments import Path, common_options, count, fraction, integer, integer_list, one_of, text, utf8
from ._condition import full_condition, quick_condition
from ._data import Data
from ._files import Reading, Setting, paths_of
from ._forms import Block, Entries, LabelledData, read_files
from ._library import integers, interruptible, library
from ._models import Checked, Labelled, Model, Term, checked
from ._page import folder_for
from ._processes import Communicator, Processes
from ._reader import Reader
from ._results import Assessment, FitResult, Projection, RankResult, Result, read, read_fit, read_ranks

# In a notebook, which shows every result's page, a result keeps the residuals of data with no more entries.
_MOST_SHOWN = 1 << 22


class CPTensor(Protocol):
    """What is read of TensorLy's CPTensor."""

    @property
    def weights(self) -> ArrayLike | None: ...

    @property
    def factors(self) -> Sequence[ArrayLike]: ...


class FactorizedTensor(Protocol):
    """TensorLy's TuckerTensor or TTTensor."""

    @property
    def factors(self) -> Sequence[ArrayLike]: ...


Paths: TypeAlias = Path | Sequence[Path]
ModelLike: TypeAlias = (
    Sequence[ArrayLike] | tuple[ArrayLike | None, Sequence[ArrayLike]] | CPTensor | FitResult
    | FactorizedTensor | Term | Sequence[Term] | Paths
)
DataLike: TypeAlias = ArrayLike | Entries | Block | LabelledData | Paths
Modes: TypeAlias = bool | str | Iterable[int | str] | Mapping[int, bool] | Mapping[str, bool]
Storage: TypeAlias = Literal["auto", "dense", "entries"]
Method: TypeAlias = Literal["auto", "direct", "compressed", "gram", "iterative"]


def _checked(model: ModelLike, reading: Reading) -> Checked:
    return model._checked() if isinstance(model, FitResult) else checked(model, reading)


def _spell(function: str, arguments: Mapping[str, object], **options: object) -> bytes:
    """Return a call as it is typed. An argument that is too long for that stands as its name."""

    def spelled(name: str, value: object) -> str:
        name = "model" if name == "init" else name
        if paths := paths_of(value):
            return repr(paths[0] if len(paths) == 1 else paths) if len(paths) <= 3 else name
        return repr(value) if isinstance(value, (int, float, str)) or name in ("nonnegative", "ranks", "ll1") else name

    words = [spelled(name, value) for name, value in arguments.items()]
    words += [f"{name}={spelled(name, v)}" for name, v in options.items() if v is not None and v is not False]
    return utf8(f"terracini.{function}({', '.join(words)})")


def _page_path(report: Path | bool | None) -> Path | None:
    """Return where to write the page, if anywhere. A bad place is refused before the work."""
    if not isinstance(report, (str, os.PathLike)):
        if report not in (None, True, False):
            raise ValueError(f"report must be a path, True or False, not {report!r}")
        return None
    folder_for(report)
    return report


def _shows_residuals(report: Path | bool | None, data: Data) -> bool:
    return "ipykernel" in sys.modules and math.prod(data.shape) <= _MOST_SHOWN if report is None else bool(report)


def read_data(paths: Paths, **reading: Setting) -> LabelledData:
    """Read a tensor with its labels, as the command does, to use in several calls.

    Args:
        paths: One file, or a table for each sample in a list or a folder. The samples are then mode 0.
        reading: As the package describes.
    """
    if not (names := paths_of(paths)):
        raise ValueError(f"read_data needs a path or a list of paths, not {paths!r}")
    return read_files(Reading(reading).data(names))


def condition(
    model: ModelLike, *, terms: bool = False, method: Method = "auto", max_memory: int | None = None,
    **reading: Setting,
) -> Result:
    """Return the condition number of a decomposition, as .kappa.

    Args:
        model: A list of factor matrices with a column for each term, (weights, factors), TensorLy's CPTensor,
            TuckerTensor or TTTensor, a result of fit, a list of Rank1, Tucker and Train terms, the path of a model
            file, or a path for each factor.
        terms: Give the condition number of each term too.
        method: "auto", "direct", "compressed", "gram" or "iterative".
        max_memory: The bytes that the call may allocate; by default half of the machine's.
    """
    files = Reading(reading, "var")
    given = _checked(model, files)
    files.finish()
    if not terms and method == "auto" and max_memory is None and (quick := quick_condition(given)):
        return quick
    options = common_options(method, max_memory)
    options.terms = bool(terms)
    return interruptible(options, lambda: full_condition(given, options))


def assess(
    data: DataLike,
    model: ModelLike,
    *,
    weights: ArrayLike | Paths | None = None,
    mask: ArrayLike | None = None,
    nonnegative: Modes = False,
    samples: int | str | None = None,
    level: float = 0.95,
    halves: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    storage: Storage = "auto",
    comm: Communicator | None = None,
    method: Method = "auto",
    max_memory: int | None = None,
    report: Path | bool | None = None,
    **reading: Setting,
) -> Assessment:
    """Say how well the data determines a model that any tool fitted to it by least squares.

    Args:
        data: An array, in which a missing entry is NaN or masked; a DataArray; a long DataFrame with the values
            last, or a Series with a level for each mode; Entries; a sparse tensor of pydata/sparse or pyttb; or what
            read_data takes or gives. An array is not copied if it is contiguous float64, with nothing masked.
        model: As for condition. If it and the data have labels, its rows are matched by them.
        weights: Of the data's shape: 1/sigma of each entry. An entry whose weight is 0 or masked is left out.
            A DataArray is aligned with the data by its names and coordinates.
        mask: As in TensorLy: True or 1 where an entry is present.
        nonnegative: The modes whose factors the fit of a CPD kept from being negative: True for all, a list of their
            numbers from 0 or names, or a truth value for each in a list or a dict.
        samples: The number or name of the mode of independent samples. The noise may be correlated within each.
        level: The probability that an interval from lower to upper holds the truth.
        halves: The number of random splits of the samples to refit and compare.
        seed, jobs: That of the splits, and how many run at once; by default one on each core.
        storage: The form to work in: "dense", "entries", or "auto" for the cheaper.
        comm: An mpi4py communicator. Each of its processes then gives its Block or its share of the Entries, makes
            the same call, and gets the same result. If one fails, all raise.
        method, max_memory: As for condition.
        report: A path to write the page to, or True. Either has the result keep the residuals, which are of the
            data's size, for its page. By default only a notebook keeps them, for up to 4 million entries.
    """
    with Processes(comm) as processes:
        files, page = Reading(reading, "model_var"), _page_path(report)
        given, d = _checked(model, files), Data(data, weights, mask, files, storage, method, max_memory)
        d.set_modes(nonnegative, samples)
        d.set_search(None, seed, jobs, None, None, None, False)
        o = d.options
        o.level, o.halves = fraction("level", level), count("halves", halves)
        o.report = _shows_residuals(report, d)
        bounds = o.nonnegative[:o.nonnegative_count] or None
        fitted = {"weights": weights, "mask": mask, "nonnegative": bounds, **files.given}
        o.command = _spell("assess", {"data": data, "model": model}, **fitted, samples=samples, level=level,
                           halves=halves, seed=seed or None)
        start = {"init": model, "init_var": fitted.pop("model_var", None)}
        o.refit = _spell("fit", {"data": data}, **start, **fitted)

        def job() -> Assessment:
            with Model.new(given) as m:
                with Reader.of(library().sbtd_assess, *d.tensor(), m, byref(d.options)) as reader:
                    return read(Assessment, reader)

        result = processes.run(d.options, job)
    if page:
        result.save_report(page)
    return result


def project(
    data: DataLike,
    model: ModelLike,
    *,
    samples: int | str,
    weights: ArrayLike | Paths | None = None,
    mask: ArrayLike | None = None,
    nonnegative: Modes = False,
    level: float = 0.95,
    storage: Storage = "auto",
    max_memory: int | None = None,
    **reading: Setting,
) -> Projection:
    """Find the scores of new samples on the other modes of a CPD, with intervals that take those modes as exact.

    Args:
        data: The new samples, with the model's slices in the other modes. One sample may lack the samples' mode.
        samples: The number or name of their mode.
        nonnegative: If it has that mode, the scores may not be negative.

    The other arguments are those of assess.
    """
    files = Reading(reading, "model_var")
    given, d = _checked(model, files), Data(data, weights, mask, files, storage, "auto", max_memory)
    with Model.new(given) as m, Reader.of(library().sbtd_describe_model, m) as described:
        order = len(described.integers(b"dims"))
    names = [a.name for a in given.axes] if isinstance(given, Labelled) else [""] * order
    if order == len(d.names):
        names = [own or name for own, name in zip(d.names, names)]
    d.set_modes(nonnegative, integer("samples", samples) if samples is None else samples, names)
    o = d.options
    o.level = fraction("level", level)
    o.command = _spell("project", {"data": data, "model": model}, samples=samples, weights=weights, mask=mask,
                       nonnegative=o.nonnegative[:o.nonnegative_count] or None, level=level, **files.given)

    def job() -> Projection:
        with Model.new(given) as m, Reader.of(library().sbtd_project, *d.tensor(), m, byref(o)) as reader:
            return read(Projection, reader)

    return interruptible(o, job)


def fit(
    data: DataLike,
    model: int | str | None = None,
    *,
    init: ModelLike | None = None,
    weights: ArrayLike | Paths | None = None,
    mask: ArrayLike | None = None,
    nonnegative: Modes = False,
    starts: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    max_iterations: int | None = None,
    tol: float | None = None,
    target: float | None = None,
    no_compress: bool | None = None,
    storage: Storage = "auto",
    comm: Communicator | None = None,
    method: Method = "auto",
    max_memory: int | None = None,
    rank: int | None = None,
    spec: int | str | None = None,
    workers: int | None = None,
    tolerance: float | None = None,
    no_compression: bool | None = None,
    **reading: Setting,
) -> FitResult:
    """Fit a decomposition by least squares. One that has not converged is no error: look at .stop.

    Args:
        data, weights, mask, storage, comm: As for assess.
        model: The rank of a CPD, or terms such as "cp:3", "ll1:2,3", "btd:2x2x2,3x2x2", "tt:2x2,2x1" or
            "cp:2+btd:2x2x2".
        init: In place of model, a model to start from, whose kinds and ranks of terms are kept.
        nonnegative: The modes of a CPD whose factors may not be negative, given as for assess.
        starts: The number of starts, of which the best is returned; by default 1.
        seed: That of the random starts.
        jobs: The starts that run at once; by default one on each core.
        max_iterations: The steps of each start; by default 1000.
        tol: Stop if no step lowers the error by this fraction; by default 1e-10.
        target: Stop at this relative error.
        no_compress: Take every step on the full tensor.
        rank, spec, workers, tolerance, no_compression: Other names for model, jobs, tol and no_compress.
        method, max_memory: As for condition.
    """
    with Processes(comm) as processes:
        wanted = one_of(model=model, rank=rank, spec=spec)
        if (wanted is None) == (init is None):
            raise ValueError('fit needs either a model such as 3 or "cp:3", or a start as init, and not both')
        files = Reading(reading, "init_var")
        start = None if init is None else _checked(init, files)
        if isinstance(wanted, numbers.Integral):
            wanted = f"cp:{integer('the rank', wanted, 1)}"
        elif wanted is not None and not isinstance(wanted, str):
            kind = type(wanted).__name__
            raise ValueError(f'model must be a rank or a spec such as "cp:3", not a {kind}: give a start as init=')
        terms = None if wanted is None else text("model", wanted)
        d = Data(data, weights, mask, files, storage, method, max_memory)
        d.set_modes(nonnegative, None)
        jobs, tolerance = one_of(jobs=jobs, workers=workers), one_of(tolerance=tolerance, tol=tol)
        no_compress = one_of(no_compress=no_compress, no_compression=no_compression)
        d.set_search(starts, seed, jobs, max_iterations, tolerance, target, no_compress)

        def run() -> Reader:
            if start is None:
                return Reader.of(library().sbtd_fit, *d.tensor(), terms, byref(d.options))
            with Model.new(start) as m:
                m.arrays()  # refuses, before the work, terms that could not be returned
                return Reader.of(library().sbtd_fit_from, *d.tensor(), m, byref(d.options))

        def job() -> FitResult:
            with run() as reader:
                return read_fit(FitResult, reader)

        return processes.run(d.options, job)


def rank(
    data: DataLike,
    ranks: Iterable[int],
    *,
    weights: ArrayLike | Paths | None = None,
    mask: ArrayLike | None = None,
    nonnegative: Modes = False,
    samples: int | str | None = None,
    starts: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    max_iterations: int | None = None,
    tol: float | None = None,
    target: float | None = None,
    no_compress: bool | None = None,
    storage: Storage = "auto",
    comm: Communicator | None = None,
    method: Method = "auto",
    max_memory: int | None = None,
    report: Path | bool | None = None,
    workers: int | None = None,
    tolerance: float | None = None,
    no_compression: bool | None = None,
    **reading: Setting,
) -> RankResult:
    """Fit and assess a CPD of each rank, and say how many terms the data supports, as .suggested_rank.

    Args:
        ranks: Those to try, such as range(1, 8).
        samples, report: As for assess.
        starts: For each rank; by default 6.

    The other arguments are those of fit.
    """
    with Processes(comm) as processes:
        wanted, page = integers(integer_list("ranks", ranks, 1)), _page_path(report)
        d = Data(data, weights, mask, Reading(reading), storage, method, max_memory)
        d.set_modes(nonnegative, samples)
        jobs, tolerance = one_of(jobs=jobs, workers=workers), one_of(tolerance=tolerance, tol=tol)
        no_compress = one_of(no_compress=no_compress, no_compression=no_compression)
        d.set_search(starts, seed, jobs, max_iterations, tolerance, target, no_compress)
        o = d.options
        o.report = _shows_residuals(report, d)
        o.command = _spell(
            "rank", {"data": data, "ranks": wanted[:]}, weights=weights, mask=mask, samples=samples, starts=starts,
            nonnegative=o.nonnegative[:o.nonnegative_count] or None, seed=seed or None, max_iterations=max_iterations,
            tol=tolerance, target=target, no_compress=no_compress, **reading,
        )

        def job() -> RankResult:
            with Reader.of(library().sbtd_rank, *d.tensor(), len(wanted), wanted, byref(d.options)) as reader:
                return read_ranks(reader)

        result = processes.run(d.options, job)
    if page:
        result.save_report(page)
    return result
