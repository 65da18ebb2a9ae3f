"""The errors that a user can mend. Each message names the place, what was found and what to do."""

from __future__ import annotations

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class DataError(ValueError):
    """Bad data, or a file that cannot be read or written: exit status 1."""


class OptionError(ValueError):
    """A bad option or config: exit status 2."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise DataError(
            f"{purpose} needs {module}, which cannot be imported ({error}).\n"
            f'In the dfscreen source folder, run: pip install ".[{extra}]"'
        ) from error


def nearest_names(name: str, known: Iterable[str], count: int = 3) -> list[str]:
    """The known names most like a mistyped one, whatever their letter case."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    return [by_folded[match] for match in difflib.get_close_matches(name.casefold(), by_folded, count)]
