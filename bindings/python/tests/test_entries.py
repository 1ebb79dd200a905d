import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import sparse
from pytest import approx
from references import full, random_factors

from terracini import Entries, assess, fit, rank

SHAPE = (14, 12, 10)


def incomplete():
    rng = np.random.default_rng(1)
    data = full(random_factors(SHAPE, 2)) + 0.01 * rng.standard_normal(SHAPE)
    data[rng.random(SHAPE) < 0.6] = np.nan
    indices = np.array(np.nonzero(~np.isnan(data)))
    return data, indices, data[tuple(indices)]


@pytest.mark.parametrize("absent", ["missing", "zero"])
def test_a_list_is_its_array(absent):
    data, indices, values = incomplete()
    fill = np.nan if absent == "missing" else 0.0
    data = np.nan_to_num(data, nan=fill)
    want = fit(data, 2, storage="dense")
    forms = [Entries(indices, values, SHAPE, absent), sparse.COO(indices, values, SHAPE, fill_value=fill)]
    if absent == "zero":  # with the attributes of pyttb's sptensor
        forms += [SimpleNamespace(subs=indices.T, vals=values[:, None], shape=SHAPE), sparse.DOK.from_numpy(data)]
    for form in forms:
        assert fit(form, 2, storage="entries").rel_error == approx(want.rel_error, rel=1e-8)
        got = assess(form, want, samples=0, storage="entries")
        np.testing.assert_allclose(got.upper[1], assess(data, want, samples=0, storage="dense").upper[1], rtol=1e-6)
    assert rank(forms[0], [1, 2], starts=2).fits[2].rel_error == approx(want.rel_error, rel=1e-6)


@pytest.mark.parametrize("data, says", [
    (Entries([[0, 0], [1, 1]], [1, 2], (2, 2), "zero"), r"entries 0 and 1 both have the index \[0 1\]"),
    (Entries([[0], [2]], [1], (2, 2), "zero"), "the index 2 in mode 1"),
    (Entries([[0, 1, 1]], [1], (2, 2, 2), "zero"), r"shape \(3, 1\)"),
    (Entries([[0.5], [1]], [1], (2, 2), "zero"), "integers"),
    (Entries([], [], (2, 2), "zero"), "no entries"),
    (Entries([[0], [1]], [np.inf], (2, 2), "zero"), "infinite"),
    (Entries([[0], [1]], [1], (2, 2), "nan"), "zero or missing"),
    (sparse.COO([[0], [1]], [2.0], (2, 2), fill_value=1.0), "fill_value"),
])
def test_a_bad_list_is_refused(data, says):
    with pytest.raises(ValueError, match=says):
        fit(data, 1)


@pytest.mark.parametrize("processes", [1, 2, 3, 4])
def test_across_mpi(processes):
    script = Path(__file__).with_name("on_each_rank.py")
    # On SIGTERM mpirun ends its ranks, and with -m mpi4py so does an exception on one of them.
    command = ["timeout", "-k", "10", "120", os.environ.get("MPIRUN", "mpirun"), "-n", str(processes)]
    command += ["-host", "localhost:4", sys.executable, "-m", "mpi4py", script]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert (done.returncode, done.stdout.count("agreed")) == (0, processes), done.stderr
