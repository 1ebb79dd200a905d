import json
import pickle
import tracemalloc

import numpy as np
import pytest
from pytest import approx
from references import ROOT, full, kappa, layouts, noisy, random_factors

from terracini import Rank1, Train, Tucker, assess, condition, fit, project, rank

CASES = ROOT / "testdata/assess"
FACTORS = random_factors((8, 7, 6))
DATA = noisy(FACTORS)
MISSING = np.random.default_rng(2).random(DATA.shape) < 0.2


def relative(residual, data):
    return np.linalg.norm(residual) / np.linalg.norm(data)


@pytest.mark.parametrize("command, want", json.loads((CASES / "expected.json").read_text()).items())
def test_reference_assessments(command, want):
    data, model, *flags = command.split()
    parse = {
        "--samples": int,
        "--weights": lambda name: np.load(CASES / name),
        "--nonnegative": lambda modes: modes == "all" or map(int, modes.split(",")),
    }
    options = {flag[2:]: parse[flag](value) for flag, value in zip(flags[::2], flags[1::2])}
    result = assess(np.load(CASES / data), CASES / model, **options)
    tolerance = 1e-6 + 2**-52 / want["rel_error"]  # a small residual loses digits to cancellation
    for key, value in want.items():
        got = getattr(result, key)
        for a, b in zip(got, value, strict=True) if key in ("factor_se", "jackknife_se") else [(got, value)]:
            assert a is None if b is None else a == approx(np.array(b, float), rel=tolerance, abs=0), key


def test_every_way_to_leave_entries_out():
    masked = np.ma.array(np.where(MISSING, 1e6, DATA), mask=MISSING)
    for data, weights in [
        (np.where(MISSING, np.nan, DATA), None),
        (masked, None),
        ([list(matrix) for matrix in masked], None),
        ([[list(row) for row in matrix] for matrix in masked], None),
        (masked.data, ~MISSING),
        (masked.data, np.ma.array(np.ones(DATA.shape, int), mask=MISSING)),
    ]:
        result = assess(data, FACTORS, weights=weights)
        assert result.entries == np.sum(~MISSING)
        assert result.rel_error == approx(relative((DATA - full(FACTORS))[~MISSING], DATA[~MISSING]))
        assert result.kappa_observed == approx(kappa(FACTORS, ~MISSING))
    assert np.all(masked.data[MISSING] == 1e6)


def test_the_weights_of_terms_count():
    result = assess(DATA, ([2, -1, 0.5], FACTORS))
    assert result.rel_error == approx(relative(DATA - full(FACTORS, [2, -1, 0.5]), DATA))


def test_slices_without_entries():
    data = DATA.copy()
    data[:, 2] = np.nan
    assert assess(data, FACTORS).dropped == [(), (2,), ()]


def test_every_layout_and_type():
    data, weights = np.random.default_rng(0).integers(1, 9, size=(2, *DATA.shape))
    want = relative(weights * (data - full(FACTORS)), weights * data)
    for x, w in zip(layouts(data), layouts(weights)):
        assert assess(x, FACTORS, weights=w).rel_error == approx(want)


def test_contiguous_data_is_not_copied():
    factors = random_factors((60, 50, 40), 2)
    data = np.asfortranarray(noisy(factors))

    def peak(x):
        tracemalloc.start()
        try:
            assess(x, factors)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert max(peak(data), peak(np.ascontiguousarray(data))) < data.nbytes / 2 < peak(data.astype(np.float32))


def test_a_fit_unpacks_as_tensorly_does():
    result = fit(np.ma.array(DATA, mask=MISSING), 3, starts=2, seed=2**64 - 1, workers=1)
    weights, factors = result
    assert len(result) == 2 and result[0] is result.weights is weights and result[1] is result.factors is factors
    assert relative(full(factors, weights) - full(FACTORS), DATA) < 0.01
    assert result.rel_error == approx(relative((DATA - full(factors, weights))[~MISSING], DATA[~MISSING]))
    assert (result.kappa, result.kappa_observed) == approx((kappa(factors), kappa(factors, ~MISSING)))
    assert (result.converged, result.stop, result.starts, result.missing) == (True, "converged", 2, MISSING.sum())
    assert condition(result).kappa == approx(kappa(factors))


def test_the_options_of_a_fit():
    start = random_factors(DATA.shape, seed=5)
    limited = fit(DATA, init=start, max_iterations=2, no_compression=True)
    assert (limited.stop, limited.iterations, limited.converged) == ("iteration_limit", 2, False)
    best = fit(DATA, init=start)
    assert best.rel_error < fit(DATA, init=start, target=0.5).rel_error <= 0.5
    assert fit(DATA, init=start, tolerance=0.9).iterations < best.iterations
    bounded = fit(noisy([abs(a) for a in FACTORS], 0.5), "cp:3", nonnegative=True)
    assert min(a.min() for a in bounded.factors) == 0


@pytest.mark.parametrize("modes", [{0: False, 1: True}, [False, True, False], np.array([0, 1, 0], bool), [1]])
def test_ways_to_bound_one_mode(modes):
    assert fit(DATA, 1, nonnegative=modes).nonnegative == (1,)


def test_the_names_of_options():
    start = random_factors(DATA.shape, seed=5)
    assert fit(DATA, init=start, tol=0.9).iterations == fit(DATA, init=start, tolerance=0.9).iterations
    fits = fit(DATA, model=2, jobs=1, no_compress=True), fit(DATA, rank=2), fit(DATA, spec="cp:2")
    assert [len(f.weights) for f in fits] == [2, 2, 2]
    with pytest.raises(TypeError, match="sample"):
        assess(DATA, FACTORS, sample=0)


def test_scores_are_those_of_least_squares():
    unit = [a / np.linalg.norm(a, axis=0) for a in FACTORS]
    new = noisy([FACTORS[0], random_factors((20,), seed=3)[0], FACTORS[2]])
    basis = np.einsum("ir,kr->ikr", unit[0], unit[2]).reshape(-1, 3)
    want = np.linalg.lstsq(basis, new.transpose(0, 2, 1).reshape(-1, 20), rcond=None)[0].T
    new[:, 4] = np.nan
    want[4] = np.nan
    result = pickle.loads(pickle.dumps(project(new, FACTORS, samples=1)))
    assert result.scores == approx(want, nan_ok=True)
    assert np.all(result.lower[:4] < want[:4]) and np.all(want[:4] < result.upper[:4])
    assert project(new[:, 7], FACTORS, samples=1).scores == approx(want[[7]])
    assert np.nanmin(project(new, FACTORS, samples=1, nonnegative=True).scores) == 0


def term_tensor(term):
    if isinstance(term, Rank1):
        return term.weight * np.einsum("i,j,k", *term.vectors)
    if isinstance(term, Tucker):
        return np.einsum("abc,ia,jb,kc", term.core, *term.factors)
    return np.einsum("aib,bjc,cka", *term.cores)


@pytest.mark.parametrize("spec, kinds", [("cp:1+btd:2x3x2", [Rank1, Tucker]), ("tt:2x3", [Train])])
def test_fits_of_other_terms(spec, kinds, tmp_path):
    result = pickle.loads(pickle.dumps(fit(DATA, spec)))
    assert [type(term) for term in result.model] == kinds
    error = relative(DATA - sum(map(term_tensor, result.model)), DATA)
    result.save(tmp_path / "model.json")
    for model in result, result.model, tmp_path / "model.json":
        assert assess(DATA, model).rel_error == approx(error)
    assert fit(DATA, init=result).rel_error <= error * (1 + 1e-9)
    assert result and not hasattr(result, "factors")
    with pytest.raises(TypeError, match="not a CPD"):
        weights, factors = result
    with pytest.raises(OSError):
        result.save(tmp_path / "none" / "model.json")


def test_rank_finds_the_true_one():
    result = pickle.loads(pickle.dumps(rank(DATA, np.arange(2, 5), samples=0, starts=2)))
    assert result.supported_rank == 3 and list(result.fits) == [2, 3, 4]
    best = result.fits[3]
    weights, factors = best
    assert best.rel_error == approx(relative(DATA - full(factors, weights), DATA))
    assert best.kappa == approx(kappa(factors))
    assert best.supported and not result.fits[4].supported and best.term_jackknife.shape == (3,)
    assert repr(result).splitlines()[3].split()[:2] == ["3", f"{best.rel_error:.6g}"]
    assert "<array 8×3>" in repr(best) and "minimum" in repr(assess(DATA, best))


@pytest.mark.parametrize("call, words", [
    (lambda: assess(DATA + 0j, FACTORS), "complex"),
    (lambda: assess(np.ma.array(DATA + 0j, mask=MISSING), FACTORS), "complex"),
    (lambda: assess(DATA.T, FACTORS), "6×7×8"),
    (lambda: assess(1.0, FACTORS), "order"),
    (lambda: assess(DATA, FACTORS, weights=DATA.T), "weights has shape"),
    (lambda: assess(DATA, FACTORS, samples=3), "mode"),
    (lambda: assess(DATA, FACTORS, samples=2**64), "samples"),
    (lambda: assess(DATA, FACTORS, nonnegative=0), "nonnegative"),
    (lambda: assess(DATA, FACTORS, nonnegative=[True, False]), "2 truth values"),
    (lambda: assess(DATA, FACTORS, nonnegative=[True, 2]), "nonnegative"),
    (lambda: assess(DATA, FACTORS, nonnegative=[0, 1, 1]), "each mode once"),
    (lambda: assess(DATA, FACTORS, nonnegative={0: "no"}), "True or False"),
    (lambda: assess(DATA, FACTORS, nonnegative={3: False}), "3 modes"),
    (lambda: assess(DATA, FACTORS, samples="day"), "no names"),
    (lambda: assess(DATA, FACTORS, mask=DATA), "mask must be"),
    (lambda: assess(DATA, FACTORS, var="X"), "no such file"),
    (lambda: assess(DATA, FACTORS, report="model.json"), "html"),
    (lambda: fit(DATA, 3, jobs=1, workers=1), "give one"),
    (lambda: fit(DATA, 3, rank=3), "give one"),
    (lambda: fit(DATA, 3, tol=0.1, tolerance=0.1), "give one"),
    (lambda: rank(DATA, [2], no_compress=True, no_compression=True), "give one"),
    (lambda: project(DATA[:, 1:], FACTORS, samples=0), "6.*7|7.*6"),
    (lambda: project(DATA, FACTORS, samples=None), "samples"),
    (lambda: fit(DATA), "either"),
    (lambda: fit(DATA, 3, init=FACTORS), "either"),
    (lambda: fit(DATA, 2.5), "spec"),
    (lambda: fit(DATA, "cq:3"), "cq"),
    (lambda: fit(DATA, "cp:3\0+cp:1"), "NUL"),
    (lambda: fit(DATA, 3, starts=2**64 + 1), "starts"),
    (lambda: fit(DATA, 3, seed=-1), "seed"),
    (lambda: fit(DATA, 3, max_iterations=0), "max_iterations"),
    (lambda: fit(DATA, 3, tolerance=np.nan), "tolerance"),
    (lambda: fit(DATA * np.inf, 3), "finite"),
    (lambda: fit(np.load(CASES / "trees.npy"), init=CASES / "trees.json"), "tree"),
    (lambda: rank(DATA, 3), "list or range"),
    (lambda: rank(DATA, []), "ranks"),
    (lambda: rank(DATA, [2**64 + 2]), "ranks"),
])
def test_bad_input(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_intervals_verdict_and_halves():
    rng = np.random.default_rng(5)
    truth = [rng.standard_normal((n, 2)) for n in (40, 12, 10)]
    truth[1:] = [a / np.linalg.norm(a, axis=0) for a in truth[1:]]
    data = np.einsum("ir,jr,kr->ijk", *truth) + 0.005 * rng.standard_normal((40, 12, 10))
    cp = fit(data, init=truth)
    a = assess(data, cp, samples=0, level=0.9, halves=3)
    assert (a.verdict, a.doubts, a.dependent, a.samples) == ("well_determined", (), False, 0)
    assert str(a).splitlines()[1].startswith("  Well determined")
    inside = [(low <= t * np.sign((t * f).sum(0))) & (t * np.sign((t * f).sum(0)) <= high)
              for t, f, low, high in zip(truth, a.loadings, a.lower, a.upper)]
    assert 0.8 < np.mean(np.concatenate(inside)) < 0.99
    scores = a.loadings[0]
    np.testing.assert_allclose(a.leverage, np.diag(scores @ np.linalg.pinv(scores)), atol=1e-12)
    assert a.half_congruence.min() > 0.99 and a.halves_unconverged == 0
    assert rank(data, [1, 2, 3], starts=2).suggested_rank == 2
    for level in 0, 1, 95:
        with pytest.raises(ValueError, match="level"):
            assess(data, cp, level=level)
