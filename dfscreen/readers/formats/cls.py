"""CLS: the classes that go with a GCT file. It has no ids, so it follows the order of the samples."""

from __future__ import annotations

import re
from collections.abc import Sequence

from dfscreen.data.column import Column
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import warn
from dfscreen.messages.plurals import some_of
from dfscreen.readers.cells.missing import MissingCodes
from dfscreen.readers.text.decoding import Line
from dfscreen.readers.traits import sample_column

_SIZES = re.compile(r"\s*(\d+)\s+(\d+)\s+1\s*")


def is_cls(lines: Sequence[Line]) -> bool:
    if len(lines) < 2 or not lines[1][1].lstrip().startswith("#"):
        return False
    return lines[0][1].strip().lower() == "#numeric" or _SIZES.fullmatch(lines[0][1]) is not None


def read_cls(source: str, lines: Sequence[Line], codes: MissingCodes) -> list[Column]:
    sizes = _SIZES.fullmatch(lines[0][1])
    if sizes is None:
        return _profiles(source, lines[1:], codes)
    names = lines[1][1].strip().lstrip("#").split()
    labels = [label for _, line in lines[2:] for label in line.split()]
    used = list(dict.fromkeys(labels))
    if len(labels) != int(sizes[1]) or len(names) != int(sizes[2]) or len(used) > len(names):
        raise DataError(
            f"{source}, line {lines[0][0]}: {sizes[1]} samples in {sizes[2]} classes are declared, but there "
            f"are {len(labels)} labels of {len(used)} kinds and {len(names)} class names.\nCorrect the file."
        )
    meaning = _meaning(source, used, names)
    return [
        Column(
            "class", [cell or None for cell in codes.blanked([meaning[label] for label in labels])], source
        )
    ]


def _meaning(source: str, used: list[str], names: list[str]) -> dict[str, str]:
    if set(used) <= set(names):
        return {label: label for label in used}
    by_appearance = dict(zip(used, names, strict=False))
    by_number = {str(number): name for number, name in enumerate(names)}
    if not set(used) <= set(by_number):
        return by_appearance
    if any(by_number[label] != by_appearance[label] for label in used):
        meanings = some_of([f"{number} = {name}" for number, name in by_number.items()])
        warn(
            f"{source}: the labels are read as {meanings}, but some programs name the classes in the order in "
            "which their labels first appear. Write the class names in place of the numbers to be sure."
        )
    return by_number


def _profiles(source: str, lines: Sequence[Line], codes: MissingCodes) -> list[Column]:
    """The continuous form: each #name is followed by its values. The first is also known as "class"."""
    profiles: list[tuple[str, list[str]]] = []
    for _, line in lines:
        if line.lstrip().startswith("#"):
            profiles.append((line.strip().lstrip("# "), []))
        else:
            profiles[-1][1].extend(line.split())
    if all(name != "class" for name, _ in profiles):
        profiles.append(("class", profiles[0][1]))
    return [sample_column(name, cells, source, codes) for name, cells in profiles]
