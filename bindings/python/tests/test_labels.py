"""xarray, pandas and files, and the pages and tables that carry their labels."""

import html
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from references import full, needs, noisy, random_factors

from terracini import assess, condition, fit, project, rank, read_data

pd, xr = needs("pandas"), needs("xarray")

FACTORS = random_factors((12, 7, 6), 2)
NAMES = ["<b>&\"x"] + [f"s{i:02}" for i in range(1, 12)]
COORDS = {"sample": NAMES, "emission": 300 + 2.5 * np.arange(7), "excitation": np.arange(250, 310, 10)}
DATA = xr.DataArray(noisy(FACTORS), COORDS, list(COORDS))
LABELS = [list(keys) for keys in COORDS.values()]
BACK = slice(None, None, -1)


@pytest.fixture(scope="module")
def cp():
    return fit(DATA, init=FACTORS)


def test_an_xarray_keeps_its_names_and_coordinates(cp):
    data = DATA.copy()
    data[3] = np.nan
    a = assess(data, cp, samples="sample")
    for result in cp, a, rank(DATA, [1], starts=1), project(DATA, cp, samples="sample"):
        assert (result.labels, result.mode_names) == (LABELS, tuple(COORDS))
    assert a.samples == 0 and '"s03"' in str(a)
    assert fit(DATA, 1, nonnegative={"excitation": True, "sample": False}).nonnegative == (2,)
    assert fit(DATA, 1, nonnegative="emission").nonnegative == (1,)
    dated = DATA.assign_coords(sample=pd.date_range("2020-01-01", periods=12), emission=np.arange(7, dtype="f4") / 10)
    assert [keys[1] for keys in assess(dated, FACTORS).labels] == ["2020-01-02", 0.1, 260]


def test_weights_and_masks_align():
    weights = DATA.copy(data=np.random.default_rng(0).uniform(1, 3, DATA.shape))
    for given in weights.transpose("excitation", "sample", "emission")[BACK, BACK], weights[0, BACK, 0]:
        w = (xr.ones_like(DATA) * given).sel(COORDS).values
        residual = DATA.values - full(FACTORS)
        assert assess(DATA, FACTORS, weights=given).rel_error == approx(
            np.linalg.norm(w * residual) / np.linalg.norm(w * DATA.values))
        assert assess(DATA, FACTORS, mask=given > 1.5).rel_error == approx(
            np.linalg.norm(residual[w > 1.5]) / np.linalg.norm(DATA.values[w > 1.5]))


def test_a_model_is_matched_by_label_and_saved_with_them(cp, tmp_path):
    cp.save(tmp_path / "model.npz")
    frames = [pd.DataFrame(a, keys) for a, keys in zip(cp.factors, LABELS)]
    for model in cp, tmp_path / "model.npz", (cp.weights, frames):
        a = assess(DATA[BACK, BACK], model)
        assert a.rel_error == approx(cp.rel_error) and "matched by label" in str(a)
        new = DATA[:3, BACK].assign_coords(sample=["x", "y", "z"])
        assert project(new, model, samples="sample").scores == approx((cp.factors[0] * cp.weights)[:3], abs=1e-6)
    assert project(DATA[2, BACK], cp, samples="sample").scores[0] == approx(cp.factors[0][2] * cp.weights, abs=1e-6)
    assert fit(DATA[BACK], init=cp, max_iterations=1).rel_error == approx(cp.rel_error)
    with pytest.warns(UserWarning, match="labels do not match"):
        assess(DATA.assign_coords(sample=list("abcdefghijkl")), cp)


@pytest.mark.parametrize("call, words", [
    (lambda cp: assess(DATA, cp, samples="day"), "emission"),
    (lambda cp: assess(DATA, cp, weights=abs(DATA[1:])), "no slice"),
    (lambda cp: assess(DATA, cp, weights=abs(DATA).rename(sample="day")), "day"),
    (lambda cp: assess(DATA.drop_vars(list(COORDS)).T, cp), "another order"),
    (lambda cp: project(DATA[:, 1:], cp, samples=0), "6.*7|7.*6"),
    (lambda cp: project(DATA.assign_coords(emission=DATA.emission + 100), cp, samples=0), "300.*400"),
    (lambda cp: fit(pd.concat([DATA.to_dataframe("x").reset_index()] * 2), 2), "set_index"),
    (lambda cp: fit(DATA.to_dataframe("x").assign(y=DATA.values.ravel() + 1).reset_index(), 2), "set_index"),
    (lambda cp: assess(DATA, cp).table("day"), "no table"),
])
def test_labels_that_do_not_suit(cp, call, words):
    with pytest.raises(ValueError, match=words):
        call(cp)


def test_a_long_frame_is_a_tensor(cp):
    long = DATA.to_dataframe("value").sample(frac=1, random_state=0)
    for table in long, long["value"], long.reset_index(), long.reset_index([1, 2]):
        a = assess(table, cp)
        assert (a.dims, a.labels, a.rel_error) == (DATA.shape, LABELS, approx(cp.rel_error))
    numbers = DATA.assign_coords(sample=np.arange(12.0)).to_dataframe("value").reset_index()[5:]
    result = fit(numbers, init=FACTORS)
    assert (result.dims, result.missing) == (DATA.shape, 5)
    assert fit(pd.DataFrame(DATA.values[0]), 1).dims == (7, 6)
    with pytest.raises(ValueError, match="index"):
        fit(numbers, 1, weights=abs(numbers["value"])[BACK])


def test_from_a_folder_to_a_page_and_a_table(tmp_path):
    (folder := tmp_path / "samples").mkdir()
    for i in range(1, 12):
        DATA[i].to_pandas().to_csv(folder / f"{NAMES[i]}.csv", index_label="")
    data = read_data(folder)
    assert data.to_xarray().values == approx(DATA.values[1:]) and data.labels[1:] == LABELS[1:]
    ranks = rank(data, [1, 2, 3], samples=0, starts=2, report=tmp_path / "ranks.html")
    assert ranks.suggested_rank == 2 and ranks.verdict == ranks.fits[2].verdict
    assert list(ranks.table()["rel_error"]) == [f.rel_error for f in ranks.fits.values()]
    a = assess(sorted(folder.iterdir()), ranks.fits[2], samples=0, report=tmp_path / "page.html")
    assert "terracini.assess(data, model, samples=0" in (tmp_path / "page.html").read_text()
    table = a.table(1)
    assert list(table.index) == LABELS[1] and "s01" in a.table(0).index[0]
    assert np.array_equal(table[["term0", "term1"]], a.loadings[1])
    assert np.array_equal(table["term1_lower"], a.lower[1][:, 1])


def test_paths_take_read_options(tmp_path):
    weights = np.random.default_rng(0).uniform(1, 3, DATA.shape)
    np.savez(work := tmp_path / "work.npz", X=DATA.values, W=weights, **dict(zip("ABC", FACTORS)))
    np.save(tmp_path / "w.npy", weights)
    want = assess(DATA, FACTORS, weights=weights).rel_error
    assert assess(work, work, var="X", weights_var="W", model_var="A,B,C").rel_error == approx(want)
    assert assess(work, FACTORS, var="X", weights=tmp_path / "w.npy").rel_error == approx(want)
    with pytest.raises(ValueError, match=r"\bvar="):
        assess(work, FACTORS)
    for d, a in enumerate(FACTORS):
        pd.DataFrame(a.T).to_csv(tmp_path / f"{d}.csv", sep=";", decimal=",", header=False, index=False)
    paths = [tmp_path / f"{d}.csv" for d in range(3)]
    assert condition(paths, transpose=True, decimal="comma").kappa == approx(condition(FACTORS).kappa)
    DATA.to_dataframe("x")[1:].to_csv(long := tmp_path / "long.csv")
    assert [fit(long, 1, absent=absent).missing for absent in ("zero", None)] == [0, 1]


def test_pages_hold_no_markup_and_outlive_the_data(cp, tmp_path):
    data, weights = DATA.copy(), np.ones(DATA.shape)
    a, b = (assess(data, cp, samples=0, weights=weights, report=True) for _ in range(2))
    want = b._repr_html_()
    data[:], weights[:] = np.nan, 0
    assert a._repr_html_() == want
    for result in a, cp, condition(FACTORS), project(DATA, cp, samples=0):
        frame = pickle.loads(pickle.dumps(result))._repr_html_()
        page = html.unescape(re.fullmatch(r'<iframe sandbox=""[^<>]* srcdoc="([^"<>]*)"></iframe>', frame)[1])
        result.save_report(tmp_path / "page.html")
        assert page == (tmp_path / "page.html").read_text() and NAMES[0] not in page
    assert [path.name for path in tmp_path.iterdir()] == ["page.html"]
    assert list(pickle.loads(pickle.dumps(a)).table("sample").index) == NAMES
    assert np.array_equal(cp.table("emission"), cp.factors[1])


def test_pandas_is_imported_only_for_a_table():
    script = "import sys, terracini as t; r = t.fit([[[1, 2], [3, 4]]] * 2, 1); r._repr_html_(); " \
        "assert not {'pandas', 'xarray'} & set(sys.modules); r.tables(); assert 'pandas' in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)
