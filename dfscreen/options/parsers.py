"""Parsers for option values, which arrive as text from flags and configs and as objects from Python."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from dfscreen.data.numerals import as_number

T = TypeVar("T")


class Expected(Exception):
    """Says what a parser would have accepted."""


@dataclass(frozen=True)
class OneOf:
    choices: tuple[str, ...]
    aliases: Mapping[str, str] = field(default_factory=dict)

    def __call__(self, value: Any) -> str:
        word = str(value).strip().lower()
        word = self.aliases.get(word, word)
        if word not in self.choices:
            raise Expected(f"one of {', '.join(self.choices)}")
        return word


def text(value: Any) -> str:
    if isinstance(value, list | tuple) or not str(value):
        raise Expected("one name or path")
    return str(value)


def names(value: Any) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(text, value if isinstance(value, list | tuple) else [value])))


def repeated(parse: Callable[[Any], T]) -> Callable[[Any], tuple[T, ...]]:
    return lambda value: tuple(dict.fromkeys(map(parse, names(value))))


def comma_list(parse: Callable[[Any], T]) -> Callable[[Any], tuple[T, ...]]:
    def parse_all(value: Any) -> tuple[T, ...]:
        return tuple(dict.fromkeys(parse(item) for part in names(value) for item in part.split(",")))

    return parse_all


def file_prefix(value: Any) -> str:
    if re.search(r"[/\\\x00-\x1f]", text(value)) or len(str(value).encode(errors="replace")) > 200:
        raise Expected("the start of a file name, without slashes; the folder goes in --out")
    return str(value)


def or_word(word: str, parse: Callable[[Any], T]) -> Callable[[Any], T | str]:
    def parse_or_word(value: Any) -> T | str:
        try:
            return word if str(value).strip().lower() == word else parse(value)
        except Expected as expected:
            raise Expected(f'{expected}, or "{word}"') from None

    return parse_or_word


def switch(value: Any) -> bool:
    word = str(value).lower()
    if word not in ("true", "yes", "on", "false", "no", "off"):
        raise Expected("true or false")
    return word in ("true", "yes", "on")


def _number(value: Any) -> float:
    if isinstance(value, str):
        number = as_number(value.replace("_", ""))  # As in 10_000.
        return math.nan if number is None else number
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def positive(value: Any) -> float:
    if not 0 < _number(value) < math.inf:
        raise Expected("a number above 0")
    return _number(value)


def share(value: Any) -> float:
    if not 0 < _number(value) < 1:
        raise Expected("a number between 0 and 1, such as 0.05")
    return _number(value)


def between(least: float, most: float) -> Callable[[Any], float]:
    def parse(value: Any) -> float:
        if not least <= _number(value) <= most:
            raise Expected(f"a number from {least:g} to {most:g}")
        return _number(value)

    return parse


def whole(least: int, most: int) -> Callable[[Any], int]:
    def parse(value: Any) -> int:
        number = _number(value)
        if not (least <= number <= most and number.is_integer()):
            raise Expected(f"a whole number from {least:,} to {most:,}")
        return int(str(value)) if str(value).isdecimal() else int(number)  # A long seed keeps every digit.

    return parse


def power(value: Any) -> float:
    for root in (3, 5):
        if str(value).replace(" ", "") == f"1/{root}" or abs(_number(value) - 1 / root) < 0.004:
            return 1 / root
    raise Expected("1/3 or 1/5")


def size(value: Any) -> int:
    """Bytes, from sizes as SLURM and Nextflow write them: 8G, 1500M, "6 GB". Units are powers of 1024."""
    match = re.fullmatch(r"(\d{1,18}(?:\.\d*)?)\s*(?:([KMGT])I?)?B?", str(value).strip().upper())
    count = int(float(match[1]) * 1024 ** " KMGT".index(match[2] or " ")) if match else 0
    if count < 2**20:
        raise Expected("a size with its unit, such as 8G or 1500M")
    return count
