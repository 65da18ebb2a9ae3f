"""A SCAD penalty for skglm's solvers, which compile it. Their own has no free terms and no curvature."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import float64, int64
from skglm.penalties import BasePenalty
from skglm.utils.prox_funcs import prox_SCAD, value_SCAD


class ScaledSCAD(BasePenalty):
    """SCAD(curvature * w) / curvature, on all but the first `free` coefficients."""

    def __init__(self, alpha: float, gamma: float, curvature: float, free: int) -> None:
        self.alpha = alpha
        self.gamma = gamma
        self.curvature = curvature
        self.free = free

    def get_spec(self) -> Any:
        return (("alpha", float64), ("gamma", float64), ("curvature", float64), ("free", int64))

    def params_to_dict(self) -> dict[str, float]:
        return {"alpha": self.alpha, "gamma": self.gamma, "curvature": self.curvature, "free": self.free}

    def value(self, w: np.ndarray) -> float:
        return value_SCAD(self.curvature * w[self.free :], self.alpha, self.gamma) / self.curvature

    def prox_1d(self, value: float, stepsize: float, j: int) -> float:
        if j < self.free:
            return value
        scale = self.curvature
        return prox_SCAD(scale * value, scale * stepsize, self.alpha, self.gamma) / scale

    def subdiff_distance(self, w: np.ndarray, grad: np.ndarray, ws: np.ndarray) -> np.ndarray:
        """How far each coefficient of the working set is from stationary."""
        distances = np.empty_like(grad)
        for place, term in enumerate(ws):
            taper = max(self.gamma * self.alpha - self.curvature * abs(w[term]), 0.0) / (self.gamma - 1)
            slope = 0.0 if term < self.free else min(self.alpha, taper)
            if w[term] == 0:
                distances[place] = max(abs(grad[place]) - slope, 0.0)
            else:
                distances[place] = abs(grad[place] + np.sign(w[term]) * slope)
        return distances

    def is_penalized(self, n_features: int) -> np.ndarray:
        return np.arange(n_features) >= self.free

    def generalized_support(self, w: np.ndarray) -> np.ndarray:
        return w != 0
