"""A response that its family cannot do justice to: a censored time, or one that a few samples dominate."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dfscreen.data.column import Column
from dfscreen.data.dataset import Dataset
from dfscreen.families.labels import CENSORED_WORDS, EVENT_WORDS, event_label, words_of
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import Doubt
from dfscreen.messages.plurals import some_of
from dfscreen.study.checks.doubts import excluding, flag
from dfscreen.study.checks.excerpt import robust_spread
from dfscreen.study.checks.headings import (
    columns_headed,
    names_a_duration,
    names_a_share,
    names_a_trait,
    names_survival,
)
from dfscreen.study.participants import Participants

FEWEST_TIMES = 9  # Fewer distinct times are the steps of a time course.
FEW, MOST_OF_THE_VARIANCE = (
    0.05,
    0.7,
)  # Of a normal response, the farthest 5% hold 28%; of an exponential, 55%.
FAR = 8  # Robust standard deviations. In a small study, one sample can hold much of the variance by chance.


def censored_time(dataset: Dataset, participants: Participants) -> Iterator[Doubt]:
    target, name = participants.target, participants.response.name
    if target.family.event_name or target.family.labels or target.y.min() < 0:
        return
    if participants.response.gene is not None and not names_a_trait(name):  # Such as BCR or TTR.
        return
    if names_a_share(name):
        return
    is_named = names_survival(name) or names_a_duration(name)
    if len(np.unique(target.y)) < FEWEST_TIMES or not (is_named or name.casefold() in ("y", "t", "response")):
        return
    if not is_named and any(map(names_a_duration, dataset.sample_columns)):
        return
    if (event := _event_column(dataset, participants, is_named)) is None:
        return
    remedy = flag("--event", event.name)
    try:
        event_label(event, None)
    except DataError:
        remedy += ", and name the value that marks an event with --positive"
    yield Doubt(
        "censored-time",
        f"{name} looks like a survival time, and {event.name} like the record of which times are censored. "
        f"Fitted as a plain number, it favours genes that follow the length of follow-up. Add {remedy}.",
    )


def _event_column(dataset: Dataset, participants: Participants, time_is_named: bool) -> Column | None:
    """Of the columns that could mark events, that whose heading shares most with the time's."""

    def names_events(heading: str) -> bool:
        return names_survival(heading) or (time_is_named and words_of(heading) in (["status"], ["delta"]))

    def has_labels_of_events(column: Column) -> bool:
        labels = [] if column.is_quantity else column.labels(most=4)
        words = {word for label in labels for word in words_of(label)}
        return bool(words & EVENT_WORDS and words & CENSORED_WORDS)

    found = [
        column for column in columns_headed(dataset, names_events) if _could_mark_events(column, participants)
    ]
    if not found and time_is_named:
        found = list(filter(has_labels_of_events, dataset.sample_columns.values()))
    words = set(words_of(participants.response.name))
    return max(found, key=lambda column: len(words.intersection(words_of(column.name))), default=None)


def _could_mark_events(column: Column, participants: Participants) -> bool:
    labels = column.take(participants.samples).labels(most=4)
    if not 2 <= len(labels) <= 3:
        return False
    # A bare "status" is as often case against control.
    words = {word for label in labels for word in words_of(label)}
    return names_survival(column.name) or column.is_quantity or bool(words & (EVENT_WORDS | CENSORED_WORDS))


def skewed_response(participants: Participants) -> Iterator[Doubt]:
    """Only for plain least squares: the other families expect a long tail."""
    y = participants.target.y
    if participants.target.family.is_linearised:
        return
    distances = np.abs(y - y.mean())
    squares = (distances / distances.max()) ** 2
    few = np.argsort(-squares, kind="stable")[: max(2, int(FEW * len(y)))]
    share = squares[few].sum() / squares.sum()
    if share < MOST_OF_THE_VARIANCE or distances.max() < FAR * robust_spread(y):
        return
    few = few[: 1 + np.searchsorted(squares[few].cumsum() / squares.sum(), MOST_OF_THE_VARIANCE)]
    named = [participants.ids[each] for each in few.tolist()]
    remedy = "Transform it in the sheet"
    if y.min() >= 0 and (y[few] > y.mean()).all():
        is_unlogged_gene = (
            participants.response.gene is not None and not participants.transform.kind.takes_log
        )
        remedy = (
            f"Log it{' (--transform log2 logs all genes)' * is_unlogged_gene} or use --family quasipoisson"
        )
    yield excluding(
        "skewed-response",
        f"{squares[few].sum() / squares.sum():.0%} of the variance of {participants.response.name} comes from "
        f"{some_of(named)}, so the fit hangs on very few samples. {remedy}; if the values are mistakes, add "
        f"{{exclusion}}.",
        named,
    )
