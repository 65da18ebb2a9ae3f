"""Join the samples of a matrix to the rows of a sheet, by id."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from dfscreen.column import Column
from dfscreen.errors import DataError, counted, some_of
from dfscreen.notices import inform, warn
from dfscreen.readers.layout.matching import Pairing, original_spellings, pair_ids
from dfscreen.readers.layout.names import counts_rows, names_ids, names_row_labels, names_samples, repeated
from dfscreen.readers.raw_table import TableRoles
from dfscreen.readers.request import Request
from dfscreen.readers.sheet import Sheet
from dfscreen.readers.text.tokens import is_missing, is_whole

_ROW_NUMBERS = (
    -10
)  # The standing of a column that counts its rows; no heading on the other side makes up for it.


@dataclass
class Link:
    """A column of the sheet, paired with one of the matrix's lists of ids."""

    heading: str  # What the matrix calls that list.
    ids: Sequence[str]
    sheet_column: int
    pairing: Pairing
    standing: int  # Higher where the headings say that these are sample ids.


def find_links(
    id_lists: Mapping[str, Sequence[str]], sheet: Sheet, request: Request, exact: bool = False
) -> list[Link]:
    """Every way in which some ids match."""
    links = []
    columns = sheet.id_candidates(request)
    if request.sample_column is None:
        columns += [
            column for column, name in enumerate(sheet.names) if name in id_lists and column not in columns
        ]
    for column in columns:
        name, cells = sheet.names[column], sheet.cells[column]
        is_trait = 2 * len(set(cells)) < len(cells) and column != sheet.first and not names_ids(name)
        for heading, ids in id_lists.items():
            pairing = pair_ids(ids, cells, exact or is_trait)
            if pairing.pairs or pairing.clashes:
                standing = _standing(name, cells) + _standing(heading, ids) + (name == heading)
                links.append(Link(heading, ids, column, pairing, standing))
    return links


def _standing(heading: str, cells: Sequence[str]) -> int:
    if (names_row_labels(heading) or re.fullmatch(r"column \d+", heading)) and all(map(is_whole, cells)):
        return _ROW_NUMBERS if counts_rows(cells) else -1
    return 2 if names_samples(heading) else 1 if names_ids(heading) else 0


def best_link(source: str, id_lists: Mapping[str, Sequence[str]], sheet: Sheet, request: Request) -> Link:
    links = find_links(id_lists, sheet, request)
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
        replace(best, sheet_column=column, pairing=pair_ids(best.ids, cells, exact=True))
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
    _refuse_lost_zeros(source, ids, sheet.source, sheet.cells[column])
    return DataError(
        f"No sample id in {sheet.source} is found in {source}.\n"
        f"The sheet has {some_of(sheet.cells[column], 3)} under {sheet.heading(column)}; "
        f"the matrix has {some_of(ids, 3)}.\n"
        "Use the same ids in both, or name the sheet's id column with --sample-column."
    )


def join(source: str, roles: TableRoles, link: Link, sheet: Sheet, request: Request) -> TableRoles:
    """Keep the samples that the sheet lists, and add its columns."""
    sheet_ids, pairs = sheet.cells[link.sheet_column], link.pairing.pairs
    heading = sheet.heading(link.sheet_column)
    _refuse_repeats(sheet, link.sheet_column, set(pairs.values()))
    if twice := [name for name in repeated(link.ids) if name in pairs]:
        raise DataError(f"{source}: {link.heading} repeats {some_of(twice)}.\nGive each sample its own id.")
    if link.pairing.clashes:
        raise DataError(
            f"The ids {some_of(link.pairing.clashes[0])} of {source} and {sheet.source} are alike, but do "
            "not match one to one.\nUse the same ids in both files."
        )
    taken = set(pairs.values())
    only_matrix = [name for name in link.ids if name not in pairs]
    only_sheet = [
        name or f"(line {line})"
        for name, line in zip(sheet_ids, sheet.lines, strict=True)
        if name not in taken
    ]
    _refuse_lost_zeros(source, only_matrix, sheet.source, only_sheet)
    inform(f"Joined {counted(len(pairs), 'sample')} to {sheet.source} by its column {heading}.")
    for cause, names in link.pairing.inexact.items():
        example = f"{names[0]} and {pairs[names[0]]}"
        warn(f"Matched {counted(len(names), 'sample id')} apart from {cause}, such as {example}.")
    for names, present, absent in ((only_matrix, source, sheet.source), (only_sheet, sheet.source, source)):
        if names:
            count = counted(len(names), "sample")
            warn(f"Left out {count} found in {present} but not in {absent}: {some_of(names)}.")
    request.reading.update(
        sheet_id_column=heading,
        samples_only_in_matrix=only_matrix,
        samples_only_in_sheet=only_sheet,
        inexact_id_matches={cause: len(names) for cause, names in link.pairing.inexact.items()},
    )
    kept = [place for place, name in enumerate(link.ids) if name in pairs]
    sheet_rows = {name: row for row, name in enumerate(sheet_ids)}
    rows = [sheet_rows[pairs[link.ids[place]]] for place in kept]
    spellings = original_spellings(link.pairing) if link.ids == roles.samples else {}
    filled = [column for column, name in enumerate(sheet.names) if name or any(sheet.cells[column])]
    return replace(
        roles,
        samples=[spellings.get(roles.samples[place], roles.samples[place]) for place in kept],
        sample_places=roles.sample_places[kept],
        sample_columns=[sheet.column(column).take(rows) for column in filled]
        + [
            column.take(kept) for column in roles.sample_columns if not column.name == heading == link.heading
        ],
    )


def join_in_order(source: str, roles: TableRoles, columns: list[Column]) -> TableRoles:
    for column in columns:
        if len(column.cells) != len(roles.samples):
            raise DataError(
                f"{column.source} has {counted(len(column.cells), 'label')}, but {source} has "
                f"{counted(len(roles.samples), 'sample')}.\n"
                "A CLS file needs one label for each sample, in order."
            )
    inform(f"{columns[0].source} has no ids, so its labels follow the order of the samples.")
    return replace(roles, sample_columns=columns + roles.sample_columns)


def _refuse_repeats(sheet: Sheet, column: int, matched: set[str]) -> None:
    ids = sheet.cells[column]
    if twice := [name for name in repeated(ids) if name in matched or not is_missing(name)]:
        lines = [line for name, line in zip(ids, sheet.lines, strict=True) if name == twice[0]]
        raise DataError(
            f"{sheet.source}: the sample id {twice[0]} is repeated in {sheet.heading(column)}, on lines "
            f"{some_of(lines)}.\nKeep one row for each sample, or name another column with --sample-column."
        )


def _refuse_lost_zeros(source: str, ours: Sequence[str], sheet: str, theirs: Sequence[str]) -> None:
    bare = {name.lstrip("0"): name for name in theirs if is_whole(name)}
    for name in filter(is_whole, ours):
        if (other := bare.get(name.lstrip("0"), name)) != name:
            raise DataError(
                f"{source} has the sample {name} where {sheet} has {other}: a spreadsheet may have dropped "
                "leading zeros.\nIds are compared as text, so spell them alike in both files."
            )
