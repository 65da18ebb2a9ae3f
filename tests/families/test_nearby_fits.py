"""With many samples, a path's refits share one information matrix. Each must still be the best fit."""

import numpy as np
import pytest

from dfscreen.families import family_class, newton
from tests.support import planted, survival


@pytest.mark.parametrize("name", ["binomial", "poisson", "cox"])
def test_every_size_has_the_predictor_of_its_own_refit(name, monkeypatch):
    if name == "cox":
        X, *outcome = survival(6000, 20)
        y = np.column_stack(outcome).astype(float)
    else:
        X, y = planted(6000, 20, name)
    family, training = family_class(name)(), np.arange(6000) % 5 != np.arange(2)[:, None]
    design = np.vstack([np.ones(6000), X.T[[1, 4, 7, *range(8, 20)]], np.zeros(6000)])[None].repeat(2, axis=0)
    left, fill = [], newton.fill_nearby_predictors
    monkeypatch.setattr(
        newton, "fill_nearby_predictors", lambda *given: left.append(fill(*given)) or left[-1]
    )
    predictors = family.leading_predictors(design, y, training, 1)
    assert len(left) == 2 and 0 < max(left) < 6
    for size in range(design.shape[1]):
        own = design[:, : size + 1]
        np.testing.assert_allclose(
            predictors[:, size], family.refit(own, y, training).predictor(own), atol=2e-4
        )
