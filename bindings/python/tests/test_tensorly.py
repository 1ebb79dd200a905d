import numpy as np
import pytest
from pytest import approx
from references import needs, noisy, random_factors

import terracini

tl, decomposition = needs("tensorly"), needs("tensorly.decomposition")

FACTORS = [a + 1.5 for a in random_factors((9, 8, 7))]
DATA = noisy(FACTORS, 0.001)


@pytest.mark.parametrize("name, rank", [("parafac", 3), ("tucker", [2, 3, 2]), ("tensor_train", [1, 2, 3, 1])])
def test_its_tensors_are_models(name, rank):
    model = getattr(decomposition, name)(DATA, rank)
    want = np.linalg.norm(DATA - model.to_tensor()) / np.linalg.norm(DATA)
    assert terracini.assess(DATA, model).rel_error == approx(want)
    assert terracini.fit(DATA, init=model, max_iterations=3).rel_error <= want * (1 + 1e-9)


def test_the_text_has_the_call_that_finishes_its_fit():
    mask = np.random.default_rng(0).random(DATA.shape) > 0.1
    data = np.where(mask, DATA, 0)
    model = decomposition.parafac(data, rank=3, mask=mask, random_state=0)
    a = terracini.assess(data, model, mask=mask)
    assert (a.verdict, a.entries) == ("not_converged", mask.sum())
    call, = (line.strip() for line in str(a).splitlines() if "terracini.fit(" in line)
    assert call == "terracini.fit(data, init=model, mask=mask)"
    finished = terracini.fit(data, init=model, mask=mask)
    assert terracini.assess(data, finished, mask=mask).status == "minimum"
    assert tl.cp_to_tensor(finished) == approx(DATA, abs=0.02)
    assert terracini.fit(data, rank=3, mask=mask, starts=4).rel_error == approx(finished.rel_error)
