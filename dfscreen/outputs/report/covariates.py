"""The report's part on the covariates' effects, what the genes add to them, and proportional hazards."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from dfscreen.core.validation.adjusted import HALVES
from dfscreen.outputs.report.page import Grid, Section
from dfscreen.outputs.report.references import Bibliography
from dfscreen.outputs.report.responses import View
from dfscreen.outputs.wording import in_a_row, metric_name, number

Facts = Mapping[str, Any]

SCORE = "Gene score, held out"
DOUBTFUL_TREND = 0.05
HELD_OUT = "Each sample's gene score is the genes' part of its prediction, from a model that never saw it."
OF_A_SIGNATURE = "The folds share samples, so the score's interval and p-value are approximate."
OF_A_LIST = (
    "But a chance gene can be selected in nearly every fold, so the score's interval is too narrow and it has no "
    "p-value. Whether the genes add anything is shown by the gain over the baseline."
)
TRENDS = (
    "Proportional hazards: the model takes each hazard ratio to be the same at all times. A small p-value says that "
    "it changes with time."
)


def sections(run: Facts, view: View) -> list[Section]:
    if not (rows := run.get("effects")):
        return []
    has_covariates, has_score = (
        any((row["covariate"] is None) == each for row in rows) for each in (False, True)
    )
    measure = view.ratio or "Effect"
    columns = {
        "Class": [row["class"] or "" for row in rows],
        "Term": list(map(_term, rows)),
        f"{measure} alone": [_effect(row["alone"], view) for row in rows] * has_covariates,
        f"{measure} with the others" if has_covariates else measure: [
            _effect(row["together"], view) for row in rows
        ],
        "p": [_p(row["together"]["p"]) if row["together"] else "" for row in rows],
    }
    note = "In brackets are 95% intervals."
    note += "" if view.ratio else f" An effect is the change in {view.effect_scale()}."
    note += " The p-value is that with the others." * has_covariates
    of_score = f"{HELD_OUT} {OF_A_SIGNATURE if run['method'] == 'signature' else OF_A_LIST}"
    blocks: list[str | Grid] = [Grid.of_columns(columns, ["p"]), note, of_score * has_score]
    blocks += [_ranking_gain(run), *_trends(run)]
    return [Section("Beside the covariates" if has_covariates else "The score's hazard ratio", blocks)]


def _ranking_gain(run: Facts) -> str:
    if not (gain := run.get("ranking_gain")) or gain["value"] is None or gain["lower"] is None:
        return ""
    tuned = " That is before any correction for tuning." * (run["method"] != "signature")
    return (
        f"The genes change the held-out {metric_name(gain['metric'])} by "
        + "{value:+.3f} (95% interval {lower:+.3f} to {upper:+.3f}), from that of the covariates alone.".format(
            **gain
        )
        + tuned
    )


def trend_remarks(run: Facts) -> list[str]:
    """For "What to doubt"."""
    names = [
        row["covariate"] or "the gene score"
        for row in run.get("proportional_hazards", ())
        if row["p"] < DOUBTFUL_TREND
    ]
    if not names:
        return []
    remedy = " A covariate with levels can be given as --strata-column instead."
    return [
        f"The hazard ratio of {in_a_row(names)} seems to change with time, so it is an average over the follow-up, and "
        "chances at early or late times may be off." + remedy * (names != ["the gene score"])
    ]


def methods_sentences(run: Facts, view: View, cite: Bibliography) -> list[str]:
    if not any(row["covariate"] is None for row in run.get("effects", ())):
        return []
    beside = ", alone and beside the covariates" * bool(run["settings"].get("covariate"))
    ranking = run.get("ranking_gain")
    return [
        f"The gain in {metric_name(ranking['metric'])} got its interval from {HALVES} random halves."
        if ranking
        else "",
        f"The genes' held-out score{view.which_repeat()} was standardised and entered into {view.regression()}{beside} "
        f"{cite('pre-validation')}.",
    ]


def _trends(run: Facts) -> list[str | Grid]:
    if not (rows := run.get("proportional_hazards")):
        return []
    grid = Grid(
        ["Term", "p of a trend in time"], [[row["covariate"] or SCORE, _p(row["p"])] for row in rows], [1]
    )
    return [TRENDS, grid, *trend_remarks(run)]


def _term(row: Facts) -> str:
    if row["covariate"] is None:
        return f"{SCORE}, per SD"
    if row["level"] is None:
        return f"{row['covariate']}, per unit"
    return f"{row['covariate']}: {row['level']} against {row['reference']}"


def _effect(effect: Facts | None, view: View) -> str:
    if effect is None:
        return "no finite estimate"
    value, lower, upper = (
        math.exp(min(effect[key], 700)) if view.ratio else effect[key] for key in ("value", "lower", "upper")
    )
    digits = 3 if number(lower) != number(upper) else 6  # A ratio for one day of age is all but 1.
    if digits == 3 and view.ratio and 0.1 <= lower <= upper < 100:
        return f"{value:.2f} ({lower:.2f} to {upper:.2f})"
    return f"{number(value, digits)} ({number(lower, digits)} to {number(upper, digits)})"


def _p(value: float | None) -> str:
    return "" if value is None else "<0.001" if value < 0.001 else number(value, 2)
