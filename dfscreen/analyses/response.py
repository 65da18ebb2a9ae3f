"""From a column to a response: its family, its classes, and the checks that it can be modelled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dfscreen.column import Column, codes_of
from dfscreen.core.families import FAMILIES, Family
from dfscreen.errors import DataError, OptionError, counted, some_of
from dfscreen.notices import inform, warn
from dfscreen.settings import Settings

REFERENCE_WORDS = frozenset(
    "no n false f control ctrl ctl normal healthy neg negative wt wildtype untreated absent benign".split()  # noqa: SIM905
)


@dataclass(frozen=True)
class Response:
    column: Column
    family: Family
    y: np.ndarray  # For every sample of the dataset, with NaN for missing.
    labels: tuple[str, str] | None = None  # Of 0 and 1.

    @property
    def is_expression(self) -> bool:
        """Whether it is a gene of the matrix that is transformed along with the rest."""
        return self.column.gene is not None and self.family.fits_by_least_squares


def family_named(name: str, power: float | None) -> Family:
    return replace(FAMILIES[name], power=power) if power else FAMILIES[name]


def read_response(column: Column, ids: Sequence[str], settings: Settings) -> Response:
    labels = column.labels()
    codes = column.codes(labels)
    if len(labels) < 2:
        found = f'is "{labels[0]}" for every sample' if labels else "has no values"
        raise DataError(f"{column.source}: {column.name} {found}.\nChoose a --response that varies.")
    is_text = not column.is_quantity
    name = settings.family
    if name == "auto":
        name = "binomial" if len(labels) == 2 or is_text else "gaussian"
    if name == "binomial":
        return _classes(column, ids, labels, codes, settings.positive)
    if settings.positive is not None:
        raise OptionError(
            f"--positive names a class, but {column.name} is modelled as {name}.\nLeave it out."
        )

    family = family_named(name, settings.power)
    y = column.numbers(ids, " For two classes, use --family binomial." if is_text else "")
    if (unsuitable := family.unsuitable(y) & ~np.isnan(y)).any():
        sample = unsuitable.argmax()
        other = "quasipoisson" if name == "poisson" and np.nanmin(y) >= 0 else "gaussian"
        raise DataError(
            f"{column.source}: {column.name} is {column.cells[sample]} for sample {ids[sample]}, but the "
            f"{name} family takes {family.accepts}.\nCorrect the value, or use --family {other}."
        )
    if settings.family == "auto" and len(labels) <= 4:
        warn(
            f"{column.name} has only the values {some_of(labels)}, and is treated as a quantity. "
            "If they are classes, keep two of them."
        )
    return Response(column, family, y)


def _classes(
    column: Column, ids: Sequence[str], labels: list[str], codes: np.ndarray, positive: str | None
) -> Response:
    if len(labels) > 2:
        counts = np.bincount(codes[codes >= 0])
        rarest = int(counts.argmin())
        found = some_of([f'"{label}" ({count})' for label, count in zip(labels, counts, strict=True)])
        remedy = "Keep two classes and mark the other samples NA"
        if column.is_quantity:
            remedy += ", or use --family gaussian (quasibinomial for proportions)"
        raise DataError(
            f"{column.source}: {column.name} has {len(labels):,} classes where two are needed: {found}. "
            f'Sample {ids[(codes == rarest).argmax()]} is "{labels[rarest]}".\n{remedy}.'
        )
    if positive is None:
        is_reference = [label.casefold() in REFERENCE_WORDS for label in labels]
        one = 0 if is_reference == [False, True] else 1
    elif (one := int(codes_of([positive], labels)[0])) < 0:
        raise OptionError(
            f'--positive "{positive}" is not a class of {column.name}.\nGive "{labels[0]}" or "{labels[1]}".'
        )
    y = np.where(codes < 0, np.nan, codes == one)
    inform(
        f'{column.name}: "{labels[one]}" ({counted(int((y == 1).sum()), "sample")}) counts as positive, against '
        f'"{labels[1 - one]}" ({(y == 0).sum():,}).{"" if positive else " Change that with --positive."}'
    )
    return Response(column, FAMILIES["binomial"], y, (labels[1 - one], labels[one]))


def check_spread(response: Response, y: np.ndarray, ids: Sequence[str]) -> None:
    """Refuse the values of the samples in use when no model could be fitted and validated on them."""
    place = f"{response.column.source}: {response.column.name}"
    for value, label in enumerate(response.labels or ()):
        if (members := np.flatnonzero(y == value)).size < 2:
            who = f"only sample {ids[members[0]]}" if len(members) else "no sample"
            raise DataError(
                f'{place} has {who} in class "{label}".\nEach class needs at least 2 samples; check the label.'
            )
    with np.errstate(over="ignore", invalid="ignore"):
        spread, size = np.ptp(response.family.linearise(y)), np.abs(y).max()
    if spread == 0:
        remedy = (
            "Choose a --response that varies" if np.ptp(y) == 0 else "Rescale it, or use --family gaussian"
        )
        raise DataError(f"{place} does not vary among the {len(y):,} samples in use.\n{remedy}.")
    if not 1e-100 < spread < 1e100 or size > 1e100:
        raise DataError(f"{place} is too extreme to square (sample {ids[np.abs(y).argmax()]}).\nRescale it.")
