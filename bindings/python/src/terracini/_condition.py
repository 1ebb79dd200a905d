"""The two ways to a condition number: through handles, and in one call for a small CPD."""

import math
from ctypes import byref, c_char_p, c_double

import numpy as np

from ._arguments import common_options
from ._reader import Reader
from ._library import Options, integers, library
from ._models import CPD, Checked, Labelled, Model
from ._results import Result, deferred_condition, read

# With so few columns and rows in all its factors, a CPD takes a fraction of a second at worst, and needs no Ctrl-C:
# its compressed tensor has at most 3**8 entries.
_QUICK_COLUMNS = 24
_QUICK_ROWS = 10_000


def full_condition(model: Checked, options: Options) -> Result:
    with Model.new(model) as m, Reader.of(library().sbtd_condition, m, byref(options)) as reader:
        return read(Result, reader)


def quick_condition(model: Checked) -> Result | None:
    """Return κ of a small CPD, or None to leave the model and its errors to full_condition.

    Starting a thread, or copying out a whole result, would take longer than κ does.
    """
    if isinstance(model, Labelled):
        model = model.model
    if not isinstance(model, CPD):
        return None
    dims, rank = tuple(map(len, model.factors)), model.factors[0].shape[1]
    if len(dims) * rank > _QUICK_COLUMNS or sum(dims) > _QUICK_ROWS:
        return None
    # Any other weights leave κ as it is.
    if model.weights is not None and not all(0 < abs(w) < math.inf for w in model.weights.tolist()):
        return None
    copies = [a.tobytes("F") for a in model.factors]  # the caller may change its own before complete runs
    rows, kappa = integers(dims), c_double()
    if library().sbtd_cpd_kappa(len(dims), rows, rank, (c_char_p * len(dims))(*copies), rows, byref(kappa)):
        return None

    def complete() -> Result:
        factors = [np.frombuffer(numbers).reshape((-1, rank), order="F") for numbers in copies]
        return full_condition(CPD(None, factors), common_options("auto", None))

    return deferred_condition(kappa.value, dims, complete)
