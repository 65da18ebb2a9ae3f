"""The kinds of response, by their --family names. Each is imported when used, so that --help stays quick."""

from __future__ import annotations

import pkgutil
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dfscreen.families.base import Family

FAMILIES = {
    "gaussian": "least_squares:Gaussian",
    "binomial": "classes:Binomial",
    "quasibinomial": "glm:Quasibinomial",
    "poisson": "glm:Poisson",
    "quasipoisson": "glm:Quasipoisson",
    "power": "least_squares:Power",
    "multinomial": "classes:Multinomial",
    "cox": "cox:Cox",
}


def family_class(name: str) -> type[Family]:
    return pkgutil.resolve_name(f"{__name__}.{FAMILIES[name]}")
