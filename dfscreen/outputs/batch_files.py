"""The tables of `dfscreen batch`, from its responses' records."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from dfscreen.core.mixed.signals import WELL_SUPPORTED
from dfscreen.outputs.serialise import Table, as_list

EDGES, RESPONSES, SIGNALS = "edges.tsv", "responses.tsv", "signals.tsv"

Records = Sequence[Mapping[str, Any]]


def batch_tables(records: Records, with_evidence: bool) -> dict[str, Table]:
    header = ["response", "status", "n_selected", "c", "cv_corrected", "null", "family", "note"]
    header += ["n_associated"] * any("n_associated" in each for each in records)
    rows = [[None if each.get(name) == "" else each.get(name) for name in header] for each in records]
    of_edges = ["rank", "gene", "coefficient", "drss_drop"]
    if not with_evidence:
        return {EDGES: _stacked(records, "edges", of_edges), RESPONSES: Table(header, rows)}
    for row, record in zip(rows, records, strict=True):
        supported = sum(each["probability"] >= WELL_SUPPORTED for each in record.get("signals", ()))
        row.append(supported if record["status"] == "ok" else None)
    return {
        EDGES: _stacked(records, "edges", [*of_edges, "probability", "signal_probability", "alternatives"]),
        RESPONSES: Table([*header, "n_well_supported"], rows),
        SIGNALS: _stacked(records, "signals", ["lead", "probability", "genes", "span"]),
    }


def _stacked(records: Records, key: str, always: Sequence[str]) -> Table:
    """Each response's rows in turn. Only some kinds of response have further columns."""
    rows = [{"response": each["response"], **row} for each in records for row in each.get(key, ())]
    header = list(dict.fromkeys(["response", *always, *(name for row in rows for name in row)]))
    cells = (map(row.get, header) for row in rows)
    return Table(
        header, [[as_list(cell) if isinstance(cell, list) else cell for cell in row] for row in cells]
    )
