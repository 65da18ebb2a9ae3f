"""Who took part in a study, as plain values for run.json: a paper's first table."""

from __future__ import annotations

from typing import Any

import numpy as np

from dfscreen.data.column import Column
from dfscreen.data.dataset import Dataset
from dfscreen.study.participants import Participants

Facts = dict[str, Any]

MOST_NAMED = 5
MOST_GROUPS = 4  # With more classes, the samples are described only as a whole.


def describe(dataset: Dataset, participants: Participants) -> Facts:
    target, roles = participants.target, participants.roles
    family, labels = target.family, target.family.labels or ()
    groups: dict[str | None, np.ndarray] = {None: target.everyone[0]}
    if len(labels) <= MOST_GROUPS:
        groups |= {label: np.equal(target.y, code) for code, label in enumerate(labels)}
    if family.is_censored:
        groups["With the event"] = target.y[:, 1] == 1
    traits = [(column, column.is_quantity) for column in roles.covariates]
    traits += [(roles.strata, False)] if roles.strata else []
    if not (family.labels or family.is_censored):
        traits.insert(0, (participants.response, True))
    return {
        "left_out": _left_out(dataset, participants),
        "units": target.n_units,
        "groups": [{"class": label, "samples": int(members.sum())} for label, members in groups.items()],
        "traits": [
            _trait(column.take(participants.samples), is_quantity, participants, list(groups.values()))
            for column, is_quantity in traits
        ],
    }


def _left_out(dataset: Dataset, participants: Participants) -> list[Facts]:
    """Each sample once, under the first reason that applies."""
    reading: Any = dataset.reading
    sheets, roles = [reading, *reading.get("further_sheets", ())], participants.roles
    reasons = {
        "were excluded on request": reading.get("samples_excluded", ()),
        "were not in the sample sheet": [
            name for each in sheets for name in each.get("samples_only_in_matrix", ())
        ],
        "were not in the matrix": [name for each in sheets for name in each.get("samples_only_in_sheet", ())],
    }
    unused = np.setdiff1d(np.arange(len(dataset.samples)), participants.samples)
    needed = filter(None, [participants.response, roles.event, roles.strata])
    for column in needed:
        reasons[f"had no {column.name}"] = [
            dataset.samples[each] for each in unused[column.gaps[unused]].tolist()
        ]
    if labels := participants.target.family.labels:
        is_other = participants.response.take(unused).codes(labels) < 0
        reasons["were of a class that was not kept"] = [
            dataset.samples[each] for each in unused[is_other].tolist()
        ]
    for column in roles.covariates:
        reasons[f"had no {column.name}"] = [
            dataset.samples[each] for each in unused[column.gaps[unused]].tolist()
        ]
    otherwise = (
        "were alone in their set, or shared its one response" if roles.are_matched else "could not be used"
    )
    reasons[otherwise] = [dataset.samples[each] for each in unused.tolist()]
    seen: set[str] = set()
    rows = []
    for reason, names in reasons.items():
        if names := [name for name in dict.fromkeys(names) if name not in seen]:
            rows.append({"reason": reason, "samples": len(names), "first": names[:MOST_NAMED]})
            seen.update(names)
    return rows


def _trait(column: Column, is_quantity: bool, participants: Participants, groups: list[np.ndarray]) -> Facts:
    """For each group, a quantity's quartiles or each level's count."""
    facts: Facts = {"name": column.name, "missing": [int(column.gaps[members].sum()) for members in groups]}
    labels = column.labels(most=3) if is_quantity else column.labels()
    if is_quantity and len(labels) > 2:
        values = column.numbers(participants.ids)
        known = [values[members & ~column.gaps] for members in groups]
        return facts | {
            "quartiles": [np.quantile(own, [0.25, 0.5, 0.75]).tolist() if len(own) else None for own in known]
        }
    codes = column.codes(labels)
    counts = {
        label: [int((codes[members] == code).sum()) for members in groups]
        for code, label in enumerate(labels)
    }
    return facts | {"levels": counts}
