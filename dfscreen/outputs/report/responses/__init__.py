"""How each kind of response is shown. This is the only place where the report tells the kinds apart."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from dfscreen.outputs.report.responses.categories import SeveralClasses, TwoClasses
from dfscreen.outputs.report.responses.quantity import View
from dfscreen.outputs.report.responses.survival import Survival

# Any other family is shown as a quantity.
VIEWS: dict[str, type[View]] = {"binomial": TwoClasses, "multinomial": SeveralClasses, "cox": Survival}

__all__ = ["View", "view_of"]


def view_of(run: Mapping[str, Any]) -> View:
    return VIEWS.get(run["family"], View)(run)
