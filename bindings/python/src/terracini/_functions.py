"""The four functions of the package."""

from collections.abc import Iterable, Sequence
from ctypes import byref
from typing import Literal, Protocol, TypeAlias

from numpy.typing import ArrayLike

from ._arguments import Path, common_options, count, fraction, integer, integer_list, text
from ._condition import full_condition, quick_condition
from ._data import Block, Data, Entries
from ._library import integers, interruptible, library
from ._models import Checked, Model, Term, checked
from ._processes import Communicator, Processes
from ._reader import Reader
from ._results import Assessment, FitResult, RankResult, Result, read, read_fit, read_ranks


class CPTensor(Protocol):
    """What is read of TensorLy's CPTensor."""

    @property
    def weights(self) -> ArrayLike | None: ...

    @property
    def factors(self) -> Sequence[ArrayLike]: ...


ModelLike: TypeAlias = (
    Sequence[ArrayLike] | tuple[ArrayLike | None, Sequence[ArrayLike]] | CPTensor | FitResult
    | Term | Sequence[Term] | Path
)
DataLike: TypeAlias = ArrayLike | Entries | Block
Storage: TypeAlias = Literal["auto", "dense", "entries"]
Method: TypeAlias = Literal["auto", "direct", "compressed", "gram", "iterative"]


def _checked(model: ModelLike) -> Checked:
    return checked(model.model if isinstance(model, FitResult) else model)


def condition(
    model: ModelLike, *, terms: bool = False, method: Method = "auto", max_memory: int | None = None
) -> Result:
    """Return the condition number of a decomposition, as .kappa.

    Args:
        model: A list of factor matrices with a column for each term, (weights, factors), TensorLy's CPTensor,
            a result of fit, a list of Rank1, Tucker and Train terms, or the path of a model file.
        terms: Give the condition number of each term too.
        method: "auto", "direct", "compressed", "gram" or "iterative".
        max_memory: The bytes that the call may allocate; by default half of the machine's.
    """
    given = _checked(model)
    if not terms and method == "auto" and max_memory is None and (quick := quick_condition(given)):
        return quick
    options = common_options(method, max_memory)
    options.terms = bool(terms)
    return interruptible(options, lambda: full_condition(given, options))


def assess(
    data: DataLike,
    model: ModelLike,
    *,
    weights: ArrayLike | None = None,
    nonnegative: bool | Iterable[int] = False,
    samples: int | None = None,
    level: float = 0.95,
    halves: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    storage: Storage = "auto",
    comm: Communicator | None = None,
    method: Method = "auto",
    max_memory: int | None = None,
) -> Assessment:
    """Say how well the data determines a model that any tool fitted to it by least squares.

    Args:
        data: An array, in which a missing entry is NaN or masked; Entries; or a sparse tensor of pydata/sparse or
            pyttb. An array is not copied if it is contiguous float64, with nothing masked.
        model: As for condition.
        weights: Of the data's shape: 1/sigma of each entry. An entry whose weight is 0 or masked is left out.
        nonnegative: The modes, from 0, whose factors the fit of a CPD kept from being negative. True is all.
        samples: The mode whose slices are independent samples. The noise may then be correlated within each.
        level: The probability that an interval from lower to upper holds the truth.
        halves: The number of random splits of the samples to refit and compare.
        seed, workers: That of the splits, and how many run at once; by default one on each core.
        storage: The form to work in: "dense", "entries", or "auto" for the cheaper.
        comm: An mpi4py communicator. Each of its processes then gives its Block or its share of the Entries, makes
            the same call, and gets the same result. If one fails, all raise.
        method, max_memory: As for condition.
    """
    with Processes(comm) as processes:
        given, d = _checked(model), Data(data, weights, nonnegative, storage, method, max_memory)
        d.set_samples(samples)
        d.set_search(None, seed, workers, None, None, None, False)
        d.options.level, d.options.halves = fraction("level", level), count("halves", halves)

        def job() -> Assessment:
            with Model.new(given) as m:
                with Reader.of(library().sbtd_assess, *d.tensor(), m, byref(d.options)) as reader:
                    return read(Assessment, reader)

        return processes.run(d.options, job)


def fit(
    data: DataLike,
    spec: int | str | None = None,
    *,
    init: ModelLike | None = None,
    weights: ArrayLike | None = None,
    nonnegative: bool | Iterable[int] = False,
    starts: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    max_iterations: int | None = None,
    tolerance: float | None = None,
    target: float | None = None,
    no_compression: bool = False,
    storage: Storage = "auto",
    comm: Communicator | None = None,
    method: Method = "auto",
    max_memory: int | None = None,
) -> FitResult:
    """Fit a decomposition by least squares. One that has not converged is no error: look at .stop.

    Args:
        data, weights, storage, comm: As for assess.
        spec: The rank of a CPD, or terms such as "cp:3", "ll1:2,3", "btd:2x2x2,3x2x2", "tt:2x2,2x1" or
            "cp:2+btd:2x2x2".
        init: In place of spec, a model to start from, whose kinds and ranks of terms are kept.
        nonnegative: The modes of a CPD, from 0, whose factors may not be negative. True is all.
        starts: The number of starts, of which the best is returned; by default 1.
        seed: That of the random starts.
        workers: The starts that run at once; by default one on each core.
        max_iterations: The steps of each start; by default 1000.
        tolerance: Stop if no step lowers the error by this fraction; by default 1e-10.
        target: Stop at this relative error.
        no_compression: Take every step on the full tensor.
        method, max_memory: As for condition.
    """
    with Processes(comm) as processes:
        if (spec is None) == (init is None):
            raise ValueError('fit needs either a spec, such as 3 or "cp:3", or a model as init, and not both')
        start = None if init is None else _checked(init)
        named = spec if spec is None or isinstance(spec, str) else f"cp:{integer('spec', spec, 1)}"
        terms = None if named is None else text("spec", named)
        d = Data(data, weights, nonnegative, storage, method, max_memory)
        d.set_search(starts, seed, workers, max_iterations, tolerance, target, no_compression)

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
    weights: ArrayLike | None = None,
    nonnegative: bool | Iterable[int] = False,
    samples: int | None = None,
    starts: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    max_iterations: int | None = None,
    tolerance: float | None = None,
    target: float | None = None,
    no_compression: bool = False,
    storage: Storage = "auto",
    comm: Communicator | None = None,
    method: Method = "auto",
    max_memory: int | None = None,
) -> RankResult:
    """Fit and assess a CPD of each rank, and say how many terms the data supports, as .suggested_rank.

    Args:
        ranks: Those to try, such as range(1, 8).
        samples: As for assess.
        starts: For each rank; by default 6.

    The other arguments are those of fit.
    """
    with Processes(comm) as processes:
        wanted = integers(integer_list("ranks", ranks, 1))
        d = Data(data, weights, nonnegative, storage, method, max_memory)
        d.set_samples(samples)
        d.set_search(starts, seed, workers, max_iterations, tolerance, target, no_compression)

        def job() -> RankResult:
            with Reader.of(library().sbtd_rank, *d.tensor(), len(wanted), wanted, byref(d.options)) as reader:
                return read_ranks(reader)

        return processes.run(d.options, job)
