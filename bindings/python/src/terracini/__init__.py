"""How far a tensor decomposition can be trusted.

    cp = terracini.fit(data, 3)                  # or the CPTensor of any other tool
    weights, factors = cp
    terracini.condition(cp).kappa                # the condition number
    terracini.assess(data, cp).verdict           # how well the data determines each term
    terracini.rank(data, range(1, 6)).suggested_rank
    terracini.project(new, cp, samples=0).scores # those of new samples

Arrays may have any order, stride and real type. A missing entry of the data is NaN or masked.
Sparse or incomplete data may be a list of Entries, and with comm= it may lie with many MPI processes.
The attributes of results are the JSON keys of the command sbtd. A result prints as the command does, shows its page
in a notebook, and has save_report, table and tables. An xarray's names and coordinates label all of those.

Data, weights and models may be paths. These keywords then say how to read them, as the command's flags do:
var, weights_var, absent and sum_repeats for data; model_var (init_var in fit, var in condition), ll1 and transpose
for a model; header, index, decimal and max_file_size for both.

Bad input raises ValueError, and a file that cannot be read or written OSError. A job that needs more than
max_memory raises an error that is both a MemoryError and a ValueError. Ctrl-C ends a long call.

Any thread may call, and calls release the GIL. The environment variable GOMAXPROCS bounds the cores used.
In a process forked after the first call, every call raises RuntimeError: with multiprocessing, use the
start method "spawn".
"""

from importlib import metadata as _metadata

from ._forms import Block, Entries, LabelledData
from ._functions import assess, condition, fit, project, rank, read_data
from ._models import Rank1, Train, Tucker
from ._results import Assessment, FitResult, Projection, RankFit, RankResult, Result

__all__ = [
    "condition", "assess", "fit", "rank", "project", "read_data",
    "Result", "Assessment", "FitResult", "RankResult", "RankFit", "Projection",
    "Rank1", "Tucker", "Train", "Entries", "Block", "LabelledData",
]

try:
    __version__ = _metadata.version("terracini")
except _metadata.PackageNotFoundError:  # a copy of the package that no installer made
    __version__ = "0"
