"""A kind of response. Each of its roles is a module of `roles/`."""

from __future__ import annotations

import numpy as np

from dfscreen.families.roles.prediction import Prediction
from dfscreen.families.roles.records import Records
from dfscreen.families.roles.regression import Regression


class Family(Regression, Prediction, Records):
    def parts(self, y: np.ndarray) -> list[tuple[Family, np.ndarray]]:
        """The responses that each get a linear predictor of their own."""
        return [(self, y)]
