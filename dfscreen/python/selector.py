"""T-DF as a scikit-learn feature selector."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from dfscreen.data.limits import MIN_SAMPLES
from dfscreen.options.settings import Settings
from dfscreen.python.api import select


class DecorrelatedForwardSelector(SelectorMixin, BaseEstimator):
    """Keep the features that `dfscreen.select` chooses. The parameters are that function's keywords.

    After fitting, `selected_` holds the column numbers in order of entry, and `result_` the whole result.
    """

    def __init__(
        self,
        family: str = "auto",
        *,
        power: float | None = None,
        lambda_: float | None = None,
        lambda_scale: float = 4.0,
        c: float | None = None,
        top: int | None = None,
        max_steps: int | None = None,
        beam: int = 1,
        folds: int = 10,
        repeats: int | None = None,
        seed: int = 0,
        threads: int | None = None,
    ) -> None:
        self.family = family
        self.power = power
        self.lambda_ = lambda_
        self.lambda_scale = lambda_scale
        self.c = c
        self.top = top
        self.max_steps = max_steps
        self.beam = beam
        self.folds = folds
        self.repeats = repeats
        self.seed = seed
        self.threads = threads

    def fit(self, X: Any, y: Any, groups: Any = None) -> DecorrelatedForwardSelector:
        """`groups` marks related samples, which cross-validation then keeps together."""
        X, y = validate_data(
            self, X, y, ensure_all_finite="allow-nan", ensure_min_samples=MIN_SAMPLES, ensure_min_features=2
        )
        # Every parameter has a value here, so only one that is not its default counts as given.
        given = {name: value for name, value in self.get_params().items() if value != getattr(Settings, name)}
        self.result_ = select(X, y, splits=0, group_column=groups, **given)
        self.selected_ = np.array(self.result_.selected, dtype=np.intp)
        return self

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.selected_)

    def __sklearn_is_fitted__(self) -> bool:
        # The parameter lambda_ would otherwise pass for a fitted attribute.
        return hasattr(self, "selected_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
