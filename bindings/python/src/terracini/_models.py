"""Models: what a caller may pass as one, and their way into and out of the library."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ._arguments import Array, array
from ._files import Files, Reading, paths_of
from ._labels import Axis, axes_of, c_axes
from ._reader import Reader
from ._library import Handle, integers, library, pointers


@dataclass(frozen=True, eq=False)
class Rank1:
    """A term that is weight times the outer product of one vector for each mode."""

    weight: float
    vectors: Sequence[Array]


@dataclass(frozen=True, eq=False)
class Tucker:
    """A term that is core multiplied in each mode d by factors[d], which has core.shape[d] columns."""

    core: Array
    factors: Sequence[Array]


@dataclass(frozen=True, eq=False)
class Train:
    """A term that is a tensor train. cores[d] has the shape (r[d], n[d], r[d+1]), and the first and last r are 1."""

    cores: Sequence[Array]


Term: TypeAlias = Rank1 | Tucker | Train


@dataclass(eq=False)
class CPD:
    weights: Array | None
    factors: list[Array]


@dataclass(eq=False)
class Labelled:
    """A model with an axis for each mode."""

    model: "Checked"
    axes: list[Axis]


# A model whose arrays the library can read without passing their ends.
Checked: TypeAlias = CPD | list[CPD | Tucker | Train] | Files | Labelled

_HINT = "Give other terms than those of a CPD as terracini.Tucker(core, factors) or terracini.Train(cores)"


def with_axes(model: Checked, axes: list[Axis]) -> Checked:
    return Labelled(model, axes) if any(map(any, axes)) else model


def checked(model: object, reading: Reading | None = None) -> Checked:
    if paths := paths_of(model):
        return (reading or Reading({})).model(paths)
    if isinstance(model, (list, tuple)):
        if model and isinstance(model[0], (Rank1, Tucker, Train)):
            return [_term(term) for term in model]
        return _labelled_cpd(model[0], model[1]) if _is_pair(model) else _labelled_cpd(None, model)
    if isinstance(model, (Rank1, Tucker, Train)):
        return [_term(model)]
    if hasattr(model, "core") and hasattr(model, "factors"):  # TensorLy's TuckerTensor
        return [_term(Tucker(model.core, model.factors))]
    if hasattr(model, "factors") and any(kind.__name__ == "TTTensor" for kind in type(model).__mro__):
        return [_term(Train(model.factors))]
    # TensorLy's Parafac2Tensor has weights and factors too.
    if hasattr(model, "weights") and hasattr(model, "factors") and not hasattr(model, "projections"):
        return _labelled_cpd(model.weights, model.factors)
    if hasattr(model, "weights") and hasattr(model, "factor_matrices"):  # pyttb's ktensor
        return _cpd(model.weights, model.factor_matrices)
    raise ValueError(
        "a model is a list of factors, (weights, factors), a CPTensor, TuckerTensor or TTTensor, a fit or a path, "
        f"not {type(model).__name__}. {_HINT}"
    )


def _is_pair(items: Sequence[object]) -> bool:
    """Tell (weights, factors) from two factors, by whether the second item is deeper than a matrix."""
    if len(items) != 2:
        return False
    inner, depth = items[1], 0
    while isinstance(inner, (list, tuple)) and inner:
        inner, depth = inner[0], depth + 1
    return depth + getattr(inner, "ndim", 0) > 2


def _arrays(name: str, given: object, ndim: int) -> list[Array]:
    if not isinstance(given, (list, tuple)) or not given:
        raise ValueError(f"the {name}s must be a list with an array for each mode. {_HINT}")
    arrays = [array(f"{name} {d}", item) for d, item in enumerate(given)]
    for d, a in enumerate(arrays):
        if a.ndim != ndim:
            raise ValueError(f"{name} {d} has shape {a.shape}, and must be {ndim}-dimensional. {_HINT}")
    return arrays


def _cpd(weights: object, given: object) -> CPD:
    factors = _arrays("factor", given, 2)
    rank = factors[0].shape[1]
    for d, a in enumerate(factors):
        if a.shape[1] != rank:
            raise ValueError(f"factor {d} has {a.shape[1]} columns, and factor 0 has {rank}: each needs one for a term")
    if weights is None:
        return CPD(None, factors)
    scales = array("the vector of weights", weights)
    if scales.shape != (rank,):
        raise ValueError(f"the weights have shape {scales.shape}, and the factors need ({rank},). {_HINT}")
    return CPD(scales, factors)


def _labelled_cpd(weights: object, factors: Sequence[object]) -> Checked:
    """Return a CPD with the labels that the rows of DataFrames or DataArrays have."""
    cpd = _cpd(weights, factors)
    if all(type(a) is np.ndarray for a in factors):
        return cpd
    return with_axes(cpd, [(axes_of(a) or [Axis()])[0] for a in factors])


def _term(term: object) -> CPD | Tucker | Train:
    if isinstance(term, Rank1):
        return _cpd([term.weight], [v[:, np.newaxis] for v in _arrays("vector", term.vectors, 1)])
    if isinstance(term, Tucker):
        core, factors = array("the core", term.core), _arrays("factor", term.factors, 2)
        columns = tuple(a.shape[1] for a in factors)
        if core.shape != columns:
            raise ValueError(f"the core has shape {core.shape}, and the factors have {columns} columns")
        return Tucker(core, factors)
    if isinstance(term, Train):
        cores = _arrays("core", term.cores, 3)
        if [1] + [c.shape[2] for c in cores] != [c.shape[0] for c in cores] + [1]:
            raise ValueError(f"the bonds of the cores {[c.shape for c in cores]} must match, and be 1 at both ends")
        return Train(cores)
    raise ValueError(f"a list of terms holds only Rank1, Tucker and Train, not {type(term).__name__}")


class Model(Handle):
    """sbtd_model."""

    def __exit__(self, *_: object) -> None:
        library().sbtd_free_model(self)

    @staticmethod
    def new(model: Checked | Tucker | Train) -> "Model":
        c = library()
        if isinstance(model, Files):
            one = len(model.paths) == 1
            return model.read(Model, c.sbtd_read_model if one else c.sbtd_read_factors, one)
        if isinstance(model, Labelled):
            with Model.new(model.model) as plain, Reader.of(c.sbtd_describe_model, plain) as described:
                return Model.of(c.sbtd_label_model, plain, c_axes(model.axes, described.integers(b"dims")))
        if isinstance(model, list):
            with ExitStack() as stack:
                parts = [stack.enter_context(Model.new(term)).value for term in model]
                total = Model.of(c.sbtd_new_sum, len(parts), pointers(parts))
            return total
        if isinstance(model, Train):
            dims = integers([a.shape[1] for a in model.cores])
            bonds = integers([1] + [a.shape[2] for a in model.cores])
            return Model.of(c.sbtd_new_train, len(dims), dims, bonds, pointers([a.ctypes.data for a in model.cores]))
        dims, factors = integers([len(a) for a in model.factors]), pointers([a.ctypes.data for a in model.factors])
        if isinstance(model, Tucker):
            ranks = integers(model.core.shape)
            return Model.of(c.sbtd_new_tucker, len(dims), dims, ranks, model.core.ctypes.data, factors, dims)
        weights = None if model.weights is None else model.weights.ctypes.data
        return Model.of(c.sbtd_new_cpd, len(dims), dims, model.factors[0].shape[1], weights, factors, dims)

    def arrays(self) -> tuple[Array, list[Array]] | list[Term]:
        """Copy out the weights and factors of a CPD, or the terms of any other model."""
        with Reader.of(library().sbtd_describe_model, self) as f:
            weights = f.vector(b"weights")
            if weights is not None:
                return weights, f.matrices(b"factors")
            return [self._term(r) for r in range(f.integer(b"terms"))]

    def _term(self, index: int) -> Term:
        with Reader.of(library().sbtd_describe_term, self, index) as f:
            kind, ranks = f.text(b"kind"), f.integers(b"ranks")
            if kind == "cp":
                return Rank1(f.matrix(b"weights", 0).item(), [a.ravel() for a in f.matrices(b"factors")])
            if kind == "tucker":
                return Tucker(f.matrix(b"core", 0).reshape(ranks, order="F"), f.matrices(b"factors"))
            if kind == "tt":
                cores = enumerate(f.matrices(b"cores"))
                return Train([a.reshape((ranks[d], -1, ranks[d + 1]), order="F") for d, a in cores])
            raise ValueError(f"term {index} is a {kind}, which only the command sbtd and the C library can refit")
