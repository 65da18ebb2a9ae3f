"""The methods, by their --method names. Each is imported when used, so that --help stays quick."""

from __future__ import annotations

import pkgutil
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dfscreen.methods.base import Method

METHODS = {
    "tdf": "decorrelated:TDF",
    "signature": "signature:SIGNATURE",
    "sis": "screening:SIS",
    "holp": "screening:HOLP",
    "wrh": "screening:WRH",
    "fr": "forward:FR",
    "lasso": "penalised:LASSO",
    "lasso-cv": "lasso_cv:LASSO_CV",
    "scad": "penalised:SCAD",
    "mcp": "penalised:MCP",
    "isis": "isis:ISIS",
    "farm": "farm:FARM",
    "cfs": "cfs:CFS",
}
DEFAULT_METHOD = "tdf"


def method_named(name: str) -> Method:
    return pkgutil.resolve_name(f"{__name__}.{METHODS[name]}")
