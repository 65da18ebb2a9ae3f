"""Checked access to stored JSON. A value that is missing or of the wrong kind raises KeyError with its key."""

from __future__ import annotations

import sys
from collections.abc import Collection
from typing import Any

from dfscreen.messages.errors import DataError


def check_format_version(stored: Any, newest: int, source: str, expected: str) -> None:
    version = stored.get("format_version") if isinstance(stored, dict) else None
    if type(version) is not int or version < 1:
        raise DataError(f"{source} has no format_version.\nGive {expected} that dfscreen wrote.")
    if version > newest:
        raise DataError(
            f"{source} has format version {version}, and this dfscreen reads up to {newest}.\nUpgrade dfscreen."
        )


def damaged_model(source: str, error: KeyError) -> DataError:
    return DataError(
        f'{source}: "{error.args[0]}" is missing or invalid.\nGive the model.json that dfscreen wrote, unedited.'
    )


def typed(stored: Any, key: str, *kinds: type) -> Any:
    if not isinstance(stored, dict) or type(stored[key]) not in kinds:
        raise KeyError(key)
    return stored[key]


def number(stored: Any, key: str) -> float:
    if not abs(typed(stored, key, int, float)) <= sys.float_info.max:  # JSON's integers have no limit.
        raise KeyError(key)
    return float(stored[key])


def numbers(stored: Any, key: str) -> list[float]:
    return [number({key: each}, key) for each in typed(stored, key, list)]


def one_of(stored: Any, key: str, allowed: Collection[object]) -> Any:
    if stored[key] not in list(allowed):
        raise KeyError(key)
    return stored[key]


def texts(stored: Any, key: str, count: int | None = None) -> list[str]:
    found = typed(stored, key, list)
    if not all(isinstance(text, str) for text in found) or count not in (None, len(found)):
        raise KeyError(key)
    return found
