"""Tables with lines of traits above the line of sample ids, as LEfSe's are."""

from __future__ import annotations

from dataclasses import replace
from itertools import chain, islice

from dfscreen.messages.notices import inform
from dfscreen.messages.plurals import some_of
from dfscreen.readers.cells.names import names_features, names_ids
from dfscreen.readers.text.dialect import split
from dfscreen.readers.text.header import TextLayout

_MOST_TRAITS = 30


def from_id_row(layout: TextLayout) -> tuple[TextLayout, list[list[str]]]:
    """The layout with the ids as its header, and each line above them as a name and its cells."""
    width = len(layout.names)
    # Only a first line that repeats its labels over and over can be no header.
    if 2 * len(set(layout.names)) > width + 2:
        return layout, []
    top, traits = list(islice(layout.body, _MOST_TRAITS)), [layout.names]
    for place, (number, line) in enumerate(top):
        cells = split(line, layout.delimiter)[:width]
        if len(cells) < width:
            continue
        if names_ids(cells[0]) and not names_features(cells[0]) and len(set(cells)) == width:
            inform(
                f"{layout.source}: the sample ids are on line {number}. The lines above them describe the "
                f"samples: {some_of([trait[0] for trait in traits], 12)}."
            )
            return replace(
                layout, names=cells, line=number, body=chain(top[place + 1 :], layout.body)
            ), traits
        traits.append(cells)
    return replace(layout, body=chain(top, layout.body)), []
