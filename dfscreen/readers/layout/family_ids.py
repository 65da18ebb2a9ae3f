"""PLINK names a sample by its family (FID) and its id within that family (IID), and joins files by the pair."""

from __future__ import annotations

from collections.abc import Sequence

from dfscreen.readers.raw_table import RawTable

PAIR = "FID_IID"


def family_columns(names: Sequence[str]) -> tuple[int, int] | None:
    """Where FID and IID are."""
    names = [name.upper() for name in names]
    if "FID" in names and "IID" in names and PAIR not in names:
        return names.index("FID"), names.index("IID")
    return None


def is_shared_family(name: str, cells: Sequence[str]) -> bool:
    return name.upper() == "FID" and len(set(cells)) < len(cells)


def pairs_of(families: Sequence[str], members: Sequence[str]) -> list[str]:
    return list(map("_".join, zip(families, members, strict=True)))


def add_family_ids(table: RawTable) -> None:
    """The samples go by their IID, or by the pair where IIDs repeat."""
    if (columns := family_columns(table.names)) is None or not set(columns) <= table.texts.keys():
        return
    families, members = (table.texts[column] for column in columns)
    pairs = table.texts[len(table.names)] = pairs_of(families, members)
    table.label_columns.add(len(table.names))
    table.names.append(PAIR)
    table.id_column = columns[1]
    if len(set(members)) < len(members):
        table.texts[table.id_column] = pairs
