"""What the words of a label say: which class is the control, and which value marks an event."""

from __future__ import annotations

import re
from collections.abc import Sequence

from dfscreen.data.column import Column, codes_of
from dfscreen.data.visible import visible
from dfscreen.messages.errors import DataError, OptionError
from dfscreen.messages.plurals import some_of


def _vocabulary(words: str) -> frozenset[str]:
    return frozenset(words.split())


CONTROL_WORDS = _vocabulary(
    "control controls ctrl ctl normal normals healthy wt wild wildtype untreated unaffected absent benign "
    "placebo vehicle sham mock dmso"
)
# These mark a control only as a whole label: "triple negative" is none.
CONTROL_LABELS = _vocabulary("no n false f neg negative hc")
NEGATIONS = _vocabulary("non not no without never")
LATER_WORDS = _vocabulary("after post posttreatment followup follow end final late relapse")
EARLIER_WORDS = _vocabulary("before pre pretreatment baseline start initial early adjacent")
EVENT_WORDS = _vocabulary(
    "dead death died deceased event relapse relapsed recurrence recurred progression progressed "
    "metastasis failure failed"
)
CENSORED_WORDS = _vocabulary("alive living censored censor cens cnsr survived free diseasefree")
_CENSORING = re.compile(r"censor|censur|cnsr|cens\d*\b")  # Also inside a word, as in OScensorship.
YES, NO = _vocabulary("1 yes y true t"), _vocabulary("0 no n false f")
UNKNOWN_LABELS = _vocabulary("unknown unk missing na nd notreported notavailable notapplicable undetermined")


def words_of(label: str) -> list[str]:
    """Split at punctuation and where a capital follows a small letter."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", visible(label)).casefold())


def may_mean_missing(label: str) -> bool:
    return "".join(words_of(label)) in UNKNOWN_LABELS | {""}


def positive_of(labels: Sequence[str], is_paired: bool = False) -> int:
    """Which of two sorted labels counts as 1: the second, unless it reads more like a control than the first.

    Of a pair, it is the later visit, if the labels tell.
    """
    first, second = labels
    if is_paired and _lateness(first) != _lateness(second):
        return int(_lateness(second) > _lateness(first))
    return 0 if _likeness_to_control(second, first) > _likeness_to_control(first, second) else 1


def _lateness(label: str) -> int:
    words = {word.rstrip("0123456789") for word in words_of(label)}
    return bool(words & LATER_WORDS) - bool(words & EARLIER_WORDS)


def _likeness_to_control(label: str, other: str) -> int:
    """2 if it says so or denies the other; 1 for any other denial, since "non-small cell" is a disease too."""
    words, other_words = words_of(label), words_of(other)
    if visible(label).casefold() in CONTROL_LABELS:
        return 2
    if CONTROL_WORDS.intersection(words):
        return 0 if _is_negated(words) else 2
    denies_other = (
        "".join(words) in [prefix + "".join(other_words) for prefix in ("non", "un")]
        or (words[-1:] in (["neg"], ["negative"]) and words[:-1] == other_words[: len(words) - 1])
        or (label.rstrip(")").endswith(("-", "-ve")) and "+" in other)
    )
    return 2 * denies_other * CONTROL_WORDS.isdisjoint(other_words) or int(_is_negated(words))


def _is_negated(words: list[str]) -> bool:
    return bool(NEGATIONS.intersection(words[:-1]))


def place_of(label: str, labels: Sequence[str], option: str, column: Column) -> int:
    """Where a label that an option names stands among the column's."""
    if (place := int(codes_of([label], labels)[0])) < 0:
        choices = some_of([f'"{each}"' for each in labels], 12)
        raise OptionError(f'{option} "{label}" is not a class of {column.name}.\nGive one of {choices}.')
    return place


def event_label(column: Column, positive: str | None) -> str | None:
    """The label that marks an event, or None if every sample is censored."""
    labels = column.labels()
    if positive is not None:
        return labels[place_of(positive, labels, "--positive", column)]
    # Under the heading "censored" or "alive", a 1 may as well mean that there was no event.
    heading = words_of(column.name)
    codes_are_clear = (CENSORED_WORDS - {"free"}).isdisjoint(heading) and not _CENSORING.search(
        " ".join(heading)
    )
    if labels == ["1", "2"] and codes_are_clear:  # As R's survival package reads them.
        return "2"
    verdicts = [_marks_event(label, codes_are_clear) for label in labels]
    if None in verdicts or verdicts.count(True) > 1:
        stray = next((label for label in labels if may_mean_missing(label)), None)
        found = some_of([f'"{label}"' for label in labels])
        raise DataError(
            f"{column.source}: cannot tell which value of {column.name} marks an event: it has {found}.\n"
            "Name that value with --positive, or repeat it for several"
            + (f', and add --na-value "{stray}".' if stray else ".")
        )
    return labels[verdicts.index(True)] if True in verdicts else None


def _marks_event(label: str, codes_are_clear: bool) -> bool | None:
    words = words_of(label)
    if CENSORED_WORDS.intersection(words) or EVENT_WORDS.intersection(words):
        return bool(CENSORED_WORDS.intersection(words)) == _is_negated(words)
    if codes_are_clear and label.casefold() in YES | NO:
        return label.casefold() in YES
    return None
