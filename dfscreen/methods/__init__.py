"""The selection methods, by their --method names."""

from __future__ import annotations

from dfscreen.core.families import FAMILIES
from dfscreen.methods import cfs, farm, forward, isis, penalised, screening
from dfscreen.methods.base import Method

_ALL = tuple(FAMILIES)
_LIKELIHOODS = ("gaussian", "binomial", "poisson")
_STEPWISE = ("top", "max_steps", "covariate")

METHODS = {
    method.name: method
    for method in (
        Method("tdf", "T-DF", forward.tdf, _ALL, (*_STEPWISE, "lambda_", "lambda_scale", "c", "beam")),
        Method("sis", "SIS", screening.sis, _ALL, _STEPWISE),
        Method("holp", "HOLP", screening.holp, _ALL, (*_STEPWISE, "lambda_")),
        Method("wrh", "weighted ridge-HOLP", screening.wrh, _ALL, (*_STEPWISE, "lambda_", "lambda_scale")),
        Method("fr", "forward regression", forward.classical, _ALL, _STEPWISE),
        Method("lasso", "the lasso", penalised.lasso, _LIKELIHOODS, uses_skglm=True),
        Method("scad", "SCAD", penalised.scad, _LIKELIHOODS, uses_skglm=True),
        Method("mcp", "MCP", penalised.mcp, _LIKELIHOODS, uses_skglm=True),
        Method("isis", "iterative SIS", isis.isis, _LIKELIHOODS, uses_skglm=True),
        Method("farm", "FarmSelect (non-robust form)", farm.farm, ("gaussian", "binomial"), uses_skglm=True),
        Method("cfs", "C-FS-like selection", cfs.cfs, _ALL, ("max_steps",)),
    )
}
