import json
import pickle
from collections.abc import Mapping
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from references import ROOT, kappa, layouts, random_factors

import terracini
from terracini import Rank1, Train, Tucker, condition

CASES = ROOT / "testdata/cases"
A, B, C = FACTORS = random_factors()


class CPTensor(Mapping):
    """Like TensorLy's: a Mapping that iterates over its values."""

    def __init__(self, weights, factors):
        self.weights, self.factors = weights, factors

    def __getitem__(self, index):
        return (self.weights, self.factors)[index]

    def __iter__(self):
        return iter((self.weights, self.factors))

    def __len__(self):
        return 2


@pytest.mark.parametrize("seed", range(12))
def test_kappa_is_that_of_the_explicit_matrix(seed):
    rng = np.random.default_rng(seed)
    factors = random_factors(rng.integers(4, 7, size=3 + seed % 2), 1 + seed % 4, seed)
    method = ("auto", "direct", "compressed")[seed % 3]
    result = condition(factors, method=method)
    assert (result.kappa, 1 / result.sigma_min) == approx((kappa(factors),) * 2, rel=1e-8)
    assert result.dims == tuple(map(len, factors))
    assert method in ("auto", result.method)
    assert (result.backend, result.term_kappa) == ("gonum", None)


@pytest.mark.parametrize("name, want", json.loads((CASES / "expected.json").read_text()).items())
def test_reference_models(name, want):
    if "error" in want:
        with pytest.raises(ValueError) as error:
            condition(CASES / name)
        assert all(word in str(error.value) for word in want["error"])
        return
    result, expected = condition(str(CASES / name), terms="term_kappa" in want), float(want["kappa"])
    tolerance = 1e-8 + (10 * expected * 2**-52 if np.isfinite(expected) else 0)
    assert result.kappa == approx(expected, rel=tolerance)
    if "term_kappa" in want:
        assert result.term_kappa == approx(np.array(want["term_kappa"], float), rel=tolerance)


@pytest.mark.parametrize("model", [
    tuple(FACTORS),
    (None, FACTORS),
    [[2, -3, 0.5], tuple(FACTORS)],
    (np.ones(3), [a.tolist() for a in FACTORS]),
    CPTensor(np.array([2.0, -3, 0.5]), FACTORS),
    [Rank1(2, [A[:, r], B[:, r], C[:, r]]) for r in range(3)],
    [Tucker(np.ones((1, 1, 1)), [a[:, [r]] for a in FACTORS]) for r in range(3)],
    [Train([a[:, r].reshape(1, -1, 1) for a in FACTORS]) for r in range(3)],
])
def test_every_form_of_a_model(model):
    assert condition(model).kappa == approx(kappa(FACTORS), rel=1e-8)


def test_two_factors_are_not_weights_and_factors():
    assert condition([A.tolist(), B.tolist()]).kappa == np.inf
    assert condition([A[:, :1], B[:, :1]]).kappa == approx(1)


def test_every_layout_and_type():
    factors = [np.random.default_rng(n).integers(0, 9, size=(n, 3)) for n in (6, 5, 4)]
    for model in zip(*map(layouts, factors)):
        assert condition(model).kappa == approx(kappa(factors), rel=1e-8)
    assert condition([np.eye(3, dtype=bool)] * 3).kappa == approx(1)


@pytest.mark.parametrize("model, words", [
    (None, "not NoneType"),
    ([], "must be a list"),
    (np.ones((3, 4, 2)), "not ndarray"),
    ([A, B, C[:, :2]], "factor 2 has 2 columns"),
    ([np.ones(3), A, B, C], "factor 0 has shape"),
    ((np.ones(2), FACTORS), "weights have shape"),
    ((np.ones((3, 3, 3)), FACTORS), "Tucker"),
    (SimpleNamespace(factors=[np.ones((1, 4, 2)), np.ones((2, 4, 1))]), "Train"),
    ([np.ones((1, 4, 2)), np.ones((2, 4, 2)), np.ones((2, 4, 1))], "Train"),
    (SimpleNamespace(weights=None, factors=FACTORS, projections=[]), "a model is"),
    ([A + 0j, B, C], "complex"),
    ([A.astype(str), B, C], "real numbers"),
    ([[[1, 2], [3]], B, C], "factor 0 is not an array"),
    ([np.ma.masked_less(A, 0), B, C], "masked"),
    ([list(np.ma.masked_less(A, 0)), B, C], "masked"),
    ((np.ma.masked_equal([1, 2, 3], 2), FACTORS), "masked"),
    ([A * np.nan, B, C], "NaN|finite"),
    ([A * [1, 0, 1], B, C], "zero"),
    (([1, 0, 1], FACTORS), "zero"),
    (([1, np.nan, 1], FACTORS), "NaN|finite"),
    (([1, -np.inf, 1], FACTORS), "NaN|finite"),
    ([A[:0], B, C], "at least 1"),
    ([a[:, :0] for a in FACTORS], "at least 1"),
    (Tucker(np.ones((3, 3)), FACTORS), "core has shape"),
    (Train([np.ones((1, 4, 2)), np.ones((3, 4, 1))]), "bonds"),
    ([Rank1(1, [A[:, 0]]), A], "only Rank1"),
    (str(CASES / "cp-order3.json") + "\0.npz", "NUL"),
])
def test_bad_models(model, words):
    with pytest.raises(ValueError, match=words):
        condition(model)


@pytest.mark.parametrize("options, words", [
    ({"method": "quick"}, "quick"),
    ({"method": "auto\0"}, "NUL"),
    ({"max_memory": 2**64 + 2**30}, "max_memory"),
    ({"max_memory": -1}, "max_memory"),
])
def test_bad_options(options, words):
    with pytest.raises(ValueError, match=words):
        condition(FACTORS, **options)


def test_errors_of_files_and_memory(tmp_path):
    with pytest.raises(FileNotFoundError):
        condition(tmp_path / "none.json")
    (tmp_path / "cut.json").write_text('{"format": ')
    with pytest.raises(ValueError, match="cut.json"):
        condition(tmp_path / "cut.json")
    with pytest.raises(ValueError, match='var="first"'):
        condition(ROOT / "testdata/files/two-models.mat")
    with pytest.raises(MemoryError) as error:
        condition(FACTORS, method="direct", max_memory=100)
    assert isinstance(pickle.loads(pickle.dumps(error.value)), ValueError)


def test_the_result_outlives_changes_to_the_factors():
    factors = [a.copy("F") for a in FACTORS]
    result = condition(factors)
    factors[0][:] = np.nan
    for r in result, pickle.loads(pickle.dumps(condition(FACTORS))):
        assert (r.dims, r.compressed_dims, r.backend) == ((6, 5, 4), (3, 3, 3), "gonum")
        assert r.method == condition(FACTORS, terms=True).method and r.method in repr(r)
        assert not hasattr(r, "kapa")


def test_the_result_prints_and_pickles():
    result = pickle.loads(pickle.dumps(condition([np.eye(2)] * 3, terms=True)))
    assert isinstance(result, terracini.Result)
    assert repr(result).splitlines()[:4] == [
        "Result", "  kappa            1", "  sigma_min        1", "  term_kappa       [1, 1]",
    ]


def test_a_ktensor_of_pyttb_is_a_cpd():
    ktensor = SimpleNamespace(weights=np.ones(3), factor_matrices=FACTORS)
    assert condition(ktensor).kappa == approx(kappa(FACTORS), rel=1e-8)
