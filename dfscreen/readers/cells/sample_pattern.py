"""--sample-pattern: which headings are samples, and which part of each is its id."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from dfscreen.messages.errors import OptionError

_WORD = re.compile(r"[^\W_]+")


class SamplePattern:
    """A heading with {} for the id and * for anything."""

    def __init__(self, text: str) -> None:
        if text.count("{}") != 1:
            raise OptionError(
                f'--sample-pattern cannot be "{text}".\nWrite {{}} once, where the id stands: "LFQ intensity {{}}".'
            )
        self.text = text
        self._before, self._after = map(_as_regex, text.split("{}"))
        self._whole = re.compile(f"{self._before}(.+?){self._after}")

    def ids_in(self, headings: Sequence[str]) -> list[str]:
        """The id in each heading, or "" where the pattern does not fit."""
        ids = [found[1] if (found := self._whole.fullmatch(heading)) else "" for heading in headings]
        fitting = [heading for heading, name in zip(headings, ids, strict=True) if name]
        if "{}*" not in self.text and self.text.endswith("*") and _are_barcodes(fitting):
            return self._barcode_ids(headings, fitting)
        return _without_longer_titles(ids) if "{} " in self.text else ids

    def _barcode_ids(self, headings: Sequence[str], fitting: list[str]) -> list[str]:
        """In TCGA-AB-0001-11A-01R, "{}-01*" must not find the portion 01: all ids have as few words as can be."""
        barcodes = {heading for heading in headings if len(heading) == len(fitting[0])}
        for words in range(1, len(_WORD.findall(fitting[0])) + 1):
            whole = re.compile(rf"{self._before}((?:[^\W_]+[\W_]+){{{words - 1}}}[^\W_]+){self._after}")
            matches = [whole.fullmatch(heading) for heading in headings]
            end = next((found.end(1) for found in matches if found), 0)
            # What all barcodes start with, such as TCGA, is no id.
            if end and len({barcode[:end] for barcode in barcodes}) >= min(2, len(barcodes)):
                return [found[1] if found else "" for found in matches]
        return [found[1] if (found := self._whole.fullmatch(heading)) else "" for heading in headings]


def _as_regex(text: str) -> str:
    spaced = r"\s".join(map(re.escape, re.split(r"\s", text)))  # Pasted text may have no-break spaces.
    # A star does not continue a number, or -01* would fit -0100.
    return re.sub(r"(\d?)\\\*", lambda star: rf"{star[1]}(?!\d).*" if star[1] else ".*", spaced)


def _are_barcodes(headings: list[str]) -> bool:
    return len({len(heading) for heading in headings}) == 1


def _without_longer_titles(ids: list[str]) -> list[str]:
    """Beside "S1 Intensity", "S1 MaxLFQ Intensity" is another block and not the sample "S1 MaxLFQ"."""
    known = set(filter(None, ids))
    extras = {name: last for name in known for first, _, last in [name.rpartition(" ")] if first in known}
    counts = Counter(extras.values())
    return [
        "" if name in extras and counts[extras[name]] == len(known) - len(extras) else name for name in ids
    ]
