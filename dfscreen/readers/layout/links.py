"""Find the column of a sheet that holds the ids of a matrix's samples."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import warn
from dfscreen.messages.plurals import some_of
from dfscreen.readers.cells.names import counts_rows, names_ids, names_row_labels, names_samples
from dfscreen.readers.cells.tokens import is_whole
from dfscreen.readers.layout.family_ids import PAIR, is_shared_family
from dfscreen.readers.layout.matching import Leeway, Pairing, pair_samples
from dfscreen.readers.layout.sheet import Sheet
from dfscreen.readers.request import Request

# The standing of a column that counts its rows; no heading on the other side makes up for it.
_ROW_NUMBERS = -10


@dataclass
class Link:
    """A column of the sheet, paired with one of the matrix's lists of ids."""

    heading: str  # What the matrix calls that list.
    ids: Sequence[str]
    sheet_column: int
    pairing: Pairing
    standing: int  # Higher where the headings say that these are sample ids.

    @property
    def is_by_words(self) -> bool:
        """Numbers can match by chance, and words cannot."""
        return bool(self.pairing.clashes) or not all(map(is_whole, self.pairing.pairs))


def find_links(
    id_lists: Mapping[str, Sequence[str]], sheet: Sheet, request: Request, leeway: Leeway
) -> list[Link]:
    """Every way in which some ids match."""
    links = []
    columns = sheet.id_candidates(request)
    if request.sample_column is None:
        columns += [
            column for column, name in enumerate(sheet.names) if name in id_lists and column not in columns
        ]
    if request.sample_column is None and PAIR in id_lists and PAIR in sheet.names:
        # A family of several says nothing of which member is which.
        id_lists = {name: ids for name, ids in id_lists.items() if not is_shared_family(name, ids)}
        columns = [each for each in columns if not is_shared_family(sheet.names[each], sheet.cells[each])]
    for column in columns:
        name, cells = sheet.names[column], sheet.cells[column]
        is_trait = 2 * len(set(cells)) < len(cells) and column != sheet.first and not names_ids(name)
        for heading, ids in id_lists.items():
            pairing = pair_samples(ids, cells, Leeway.EXACT if is_trait else leeway)
            if pairing.pairs or pairing.clashes:
                standing = _standing(name, cells) + _standing(heading, ids) + (name == heading)
                links.append(Link(heading, ids, column, pairing, standing))
    return links


def _standing(heading: str, cells: Sequence[str]) -> int:
    if (names_row_labels(heading) or re.fullmatch(r"column \d+", heading)) and all(map(is_whole, cells)):
        return _ROW_NUMBERS if counts_rows(cells) else -1
    return 2 if names_samples(heading) else 1 if names_ids(heading) and heading != "FID" else 0


def _mildest_links(id_lists: Mapping[str, Sequence[str]], sheet: Sheet, request: Request) -> list[Link]:
    links = find_links(id_lists, sheet, request, Leeway.EXACT)
    if by_family := [link for link in links if link.heading == sheet.names[link.sheet_column] == PAIR]:
        return by_family
    if any(link.is_by_words and len(link.pairing.pairs) == len(link.ids) for link in links):
        return links
    links = find_links(id_lists, sheet, request, Leeway.RESPELLED)
    # A pattern says which part of a heading is the id, so no other part is tried.
    if request.sample_pattern is None and all(link.standing < _ROW_NUMBERS / 2 for link in links):
        return find_links(id_lists, sheet, request, Leeway.EMBEDDED)
    return links


def best_link(source: str, id_lists: Mapping[str, Sequence[str]], sheet: Sheet, request: Request) -> Link:
    links = _mildest_links(id_lists, sheet, request)
    # Row numbers match in any two tables, which would be a join by position.
    if request.sample_column is None and links:
        sound = [link for link in links if link.standing > _ROW_NUMBERS / 2]
        links = sound or _only_row_numbers(source, id_lists, sheet, links)
    if not links:
        raise no_match(source, next(iter(id_lists.values())), sheet, request)
    most = max(len(link.pairing.pairs) for link in links)
    # Text ids do not match by chance, so there the count decides. Numbers do, so there the headings decide.
    by_chance = all(is_whole(name) for link in links for name in link.pairing.pairs)
    rivals = [link for link in links if len(link.pairing.pairs) >= (most / 2 if by_chance else most)]
    top = max(link.standing for link in rivals)
    best, *others = sorted(
        (link for link in rivals if link.standing == top), key=lambda link: -len(link.pairing.pairs)
    )
    name = sheet.names[best.sheet_column]
    if by_chance and request.sample_column is None and not names_ids(name) and name != best.heading:
        others += _equally_good_numbers(best, sheet)
    for other in others:
        if not _row_pairs(other, sheet) <= _row_pairs(best, sheet):
            headings = dict.fromkeys(sheet.heading(link.sheet_column) for link in (best, other))
            raise DataError(
                f"{sheet.source}: the ids in {' and '.join(headings)} fit the samples of {source} in two "
                "different ways.\nName the column of sample ids with --sample-column."
            )
    return best


def _equally_good_numbers(best: Link, sheet: Sheet) -> list[Link]:
    """Where only its place speaks for a column of numbers, any other with the same numbers is a rival."""
    links = [
        replace(best, sheet_column=column, pairing=pair_samples(best.ids, cells, Leeway.EXACT))
        for column, cells in enumerate(sheet.cells)
        if _standing(sheet.names[column], cells) >= 0
    ]
    return [link for link in links if len(link.pairing.pairs) >= len(best.pairing.pairs)]


def _only_row_numbers(
    source: str, id_lists: Mapping[str, Sequence[str]], sheet: Sheet, links: list[Link]
) -> list[Link]:
    """Unheaded ids 1, 2, 3 will do if their file has no others, and the other file calls them ids."""

    def is_trusted(link: Link) -> bool:
        in_sheet = _standing(sheet.names[link.sheet_column], sheet.cells[link.sheet_column]) == _ROW_NUMBERS
        in_matrix = _standing(link.heading, link.ids) == _ROW_NUMBERS
        return in_sheet != in_matrix and not any(map(names_ids, sheet.names if in_sheet else id_lists))

    if trusted := list(filter(is_trusted, links)):
        warn(f"The ids that join {source} to {sheet.source} run 1, 2, 3 and may be mere row numbers.")
        return trusted
    raise DataError(
        f"{source} and {sheet.source} share only their row numbers, and position is no ground for a join.\n"
        "Give both files a column of sample ids. If those numbers are the ids, head both columns with sample."
    )


def _row_pairs(link: Link, sheet: Sheet) -> set[tuple[int, int]]:
    rows = {name: row for row, name in enumerate(sheet.cells[link.sheet_column])}
    pairs = link.pairing.pairs
    return {(place, rows[pairs[name]]) for place, name in enumerate(link.ids) if name in pairs}


def no_match(source: str, ids: Sequence[str], sheet: Sheet, request: Request) -> DataError:
    candidates = sheet.id_candidates(request) or [sheet.first]
    column = next((column for column in candidates if names_samples(sheet.names[column])), candidates[0])
    refuse_lost_zeros(source, ids, sheet.source, sheet.cells[column])
    if 2 * len(set(sheet.names).intersection(ids)) > len(sheet.names):
        return DataError(
            f"{sheet.source} has the sample ids of {source} in its header, and no row that an option names: "
            f"its rows are {some_of(sheet.cells[sheet.first], 12)}.\nCheck --response, or transpose the sheet."
        )
    return DataError(
        f"No sample id in {sheet.source} is found in {source}.\n"
        f"The sheet has {some_of(sheet.cells[column], 3)} under {sheet.heading(column)}; "
        f"the matrix has {some_of(list(filter(None, ids)), 3)}.\n"
        "Use the same ids in both, name the sheet's id column with --sample-column, or say which part of "
        "the matrix's headings is the id with --sample-pattern."
    )


def refuse_lost_zeros(source: str, ours: Sequence[str], sheet: str, theirs: Sequence[str]) -> None:
    bare = {name.lstrip("0"): name for name in theirs if is_whole(name)}
    for name in filter(is_whole, ours):
        if (other := bare.get(name.lstrip("0"), name)) != name:
            raise DataError(
                f"{source} has the sample {name} where {sheet} has {other}: a spreadsheet may have dropped "
                "leading zeros.\nIds are compared as text, so spell them alike in both files."
            )
