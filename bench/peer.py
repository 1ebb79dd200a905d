"""TensorLy's side of BenchmarkData: peer.py RANK TARGET '[N1 N2 ...]', with the column-major tensor on standard input.

It runs one start until the relative error is at the target, or for half a minute, and prints the seconds and the error.
"""

import sys
import time
from typing import Any

import numpy as np
from tensorly import cp_to_tensor
from tensorly.decomposition import parafac

rank, target, dims = int(sys.argv[1]), float(sys.argv[2]), [int(n) for n in sys.argv[3].strip("[]").split()]
data = np.ascontiguousarray(np.frombuffer(sys.stdin.buffer.read()).reshape(dims, order="F"))
present, data = ~np.isnan(data), np.nan_to_num(data)
spent, error, since = 0.0, 1.0, time.perf_counter()


def done(model: Any, _: float) -> bool:
    """Checks the error, off the clock."""
    global spent, error, since
    spent += time.perf_counter() - since
    error = float(np.linalg.norm(present * (data - cp_to_tensor(model))) / np.linalg.norm(data))
    since = time.perf_counter()
    return error <= target or spent > 30


start = "svd" if rank <= min(dims) else "random"
mask = None if present.all() else present
parafac(data, rank, n_iter_max=10**6, init=start, random_state=1, tol=1e-14, mask=mask, callback=done)
print(spent, error)
