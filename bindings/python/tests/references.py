"""Models, and their results by NumPy alone."""

import functools
import importlib
import os
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[3]


def needs(module):
    """Import a package that users may lack. Without it the tests are skipped, unless they are required."""
    required = os.environ.get("REQUIRE_BINDINGS", "") not in ("", "0")
    return importlib.import_module(module) if required else pytest.importorskip(module)


def random_factors(dims=(6, 5, 4), rank=3, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.normal(size=(n, rank)) for n in dims]


def full(factors, weights=None):
    weights = np.ones(factors[0].shape[1]) if weights is None else weights
    return sum(w * functools.reduce(np.multiply.outer, [a[:, r] for a in factors]) for r, w in enumerate(weights))


def noisy(factors, sd=0.01):
    x = full(factors)
    return x + sd * np.random.default_rng(1).normal(size=x.shape)


def kappa(factors, weights=1.0):
    """Return 1 over the smallest singular value of the explicit Terracini matrix, with its rows weighted."""
    dimension, blocks = 1 + sum(len(a) - 1 for a in factors), []
    for r in range(factors[0].shape[1]):
        columns = [np.asarray(a[:, [r]], float) for a in factors]
        jacobian = np.hstack([
            functools.reduce(np.kron, columns[:d] + [np.eye(len(v))] + columns[d + 1:]) for d, v in enumerate(columns)
        ])
        blocks.append(np.linalg.svd(jacobian, full_matrices=False)[0][:, :dimension])
    return 1 / np.linalg.svd(np.reshape(weights, (-1, 1)) * np.hstack(blocks), compute_uv=False)[-1]


def layouts(a):
    """Return the numbers of a, which are small integers, in many layouts and types."""
    a = np.asarray(a, float)
    unaligned = np.ndarray(a.shape, float, bytearray(a.nbytes + 1), offset=1, order="F")
    unaligned[...] = a
    read_only = a.copy("F")
    read_only.flags.writeable = False
    strided = np.repeat(a, 2, axis=0)[::2]
    others = [a.astype(t) for t in (">f8", "f4", "f2", np.longdouble, "i1", ">i4", "u8")]
    return [a, read_only, unaligned, strided, a[::-1].copy()[::-1], a.tolist(), np.ma.array(a, mask=False)] + others
