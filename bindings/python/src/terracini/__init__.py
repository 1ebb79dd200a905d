"""How far a tensor decomposition can be trusted.

    cp = terracini.fit(data, 3)                  # or the CPTensor of any other tool
    weights, factors = cp
    terracini.condition(cp).kappa                # the condition number
    terracini.assess(data, cp).verdict           # how well the data determines each term
    terracini.rank(data, range(1, 6)).suggested_rank

Arrays may have any order, stride and real type. A missing entry of the data is NaN or masked.
Sparse or incomplete data may be a list of Entries, and with comm= it may lie with many MPI processes.
The attributes of results are the JSON keys of the command sbtd.

Bad input raises ValueError, and a file that cannot be read or written OSError. A job that needs more than
max_memory raises an error that is both a MemoryError and a ValueError. Ctrl-C ends a long call.

Any thread may call, and calls release the GIL. The environment variable GOMAXPROCS bounds the cores used.
In a process forked after the first call, every call raises RuntimeError: with multiprocessing, use the
start method "spawn".
"""

from ._data import Block, Entries
from ._functions import assess, condition, fit, rank
from ._models import Rank1, Train, Tucker
from ._results import Assessment, FitResult, RankFit, RankResult, Result

__all__ = [
    "condition", "assess", "fit", "rank",
    "Result", "Assessment", "FitResult", "RankResult", "RankFit",
    "Rank1", "Tucker", "Train", "Entries", "Block",
]
