"""How well the genes predict, and what to doubt."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from dfscreen.analyses.appraisal import TOO_EXTREME
from dfscreen.analyses.signature import FEW_SAMPLES
from dfscreen.families import family_class
from dfscreen.messages.plurals import counted, some_of
from dfscreen.outputs import wording
from dfscreen.outputs.report import covariates, equation, participants
from dfscreen.outputs.report.page import Grid, Plot, Points, Section, capitalised, shown
from dfscreen.outputs.report.responses import View
from dfscreen.outputs.report.results import Results

CONTROL_PREFIXES = ("AFFX-", "ERCC-")
NO_DOUBT = (
    "The automatic checks for repeated subjects, odd samples, batches, a wrong transform and genes chosen beforehand "
    "raised no doubt. That is no proof of a sound study: they cannot see a confounder or a wrong label."
)
CORRECTED = (
    " They are corrected for tuning, by resampling. The calibration slope, the plots and the counts are not, so those "
    "can look a little better."
)
NO_CAUSE = (
    "These are associations among the genes that were measured. A gene may stand in for one that was not, and "
    "none is shown to be a cause."
)
SAME_STUDY = (
    "The held-out samples come from this same study. Expect a larger error in another cohort, laboratory or "
    "platform, and more so if the genes were filtered on the response beforehand."
)


def same_study(run: Mapping[str, Any]) -> str:
    if "new_cohort" not in run:
        return SAME_STUDY
    return (
        "The cross-validated error is that within these cohorts. Quote the error in a new cohort, which holds for "
        "one that is like these, has a like mix of patients, and is large enough to align."
    )


def context(results: Results, view: View) -> str:
    """What a reader must know of the response and the covariates before any result."""
    names = results.run["settings"].get("covariate") or ()
    listed = wording.in_a_row(names) if len(names) <= 8 else some_of(names)
    forced = f" Every model has the covariate{'s' * (len(names) > 1)} {listed}." if names else ""
    return f"{view.context(view.first_repeat(results))}{forced}".strip()


def metric_title(metric: str, run: Mapping[str, Any]) -> str:
    is_error = metric == family_class(run["family"]).loss
    return capitalised(wording.error_name(run) if is_error else wording.metric_name(metric))


def interval(row: Mapping[str, str]) -> str:
    return "" if row["lower"] == "NA" else f"{_figure(row['lower'])} to {_figure(row['upper'])}"


def _figure(cell: str) -> str:
    """Scores keep their trailing zeros, so that 0.160 and 0.148 can be compared at a glance."""
    return f"{float(cell):.3f}" if cell != "NA" and 0.01 <= abs(float(cell)) <= 1 else shown(cell)


def with_scores(results: Results, estimate: str) -> Mapping[str, Any]:
    """run.json with its AUC and the like, which an earlier release kept only in prediction_error.tsv."""

    def scores(name: str) -> dict[str, float | None]:
        _, *others = (row for row in results.table("prediction_error.tsv") if row["estimate"] == name)
        return {row["metric"]: None if row["value"] == "NA" else float(row["value"]) for row in others}

    return {**results.run, "metrics": scores(estimate), "null_metrics": scores("null")}


def section(results: Results, view: View, estimate: str, more_plots: Sequence[Plot] = ()) -> Section:
    run, estimates = results.run, results.table("prediction_error.tsv")
    rows = [row for row in estimates if row["estimate"] == estimate and row["value"] != "NA"]
    baselines = {row["metric"]: _figure(row["value"]) for row in estimates if row["estimate"] == "null"}
    columns = {
        "This model" if run["selected"] else "The search": [_figure(row["value"]) for row in rows],
        "95% interval": list(map(interval, rows)),
        capitalised(wording.baseline_name(run)): [baselines.get(row["metric"], "") for row in rows],
    }
    grid = Grid.of_columns(
        {"Held out": [metric_title(row["metric"], run) for row in rows], **columns}, list(columns)
    )
    if run.get("gain") and run["gain"]["lower"] is not None:
        gain, lower, upper = (f"{run['gain'][key]:z.0%}" for key in ("value", "lower", "upper"))
        grid = replace(
            grid,
            rows=[grid.rows[0], ["Gain over the baseline", gain, f"{lower} to {upper}", ""], *grid.rows[1:]],
        )
    how = (
        f"The genes were chosen afresh in each of {run['folds']} folds, and judged on the samples that the fold held "
        "out. So the figures describe the whole procedure"
        + ("." if run["selected"] else ", which in some folds may have found genes.")
        + CORRECTED * (estimate == "cv_corrected")
    )
    blocks: list[str | Grid] = [
        how,
        grid,
        view.measures,
        f"{slope_in_words(run)} {view.level_sentence(results)}".strip(),
    ]
    blocks += [*view.design_checks(), *view.held_out_tables(results)]
    plots = [
        *view.held_out_plots(results),
        *more_plots,
        *(view.usefulness(results) if run["selected"] else ()),
    ]
    return Section("How well they predict" + " within these cohorts" * ("cohorts" in run), blocks, plots)


def slope_in_words(run: Mapping[str, Any]) -> str:
    if not (slope := run.get("calibration_slope")) or slope["value"] is None:
        return ""
    verdict = "Here its interval holds 1."
    if slope["upper"] < 1:
        verdict = "Here they are too extreme."
    elif slope["lower"] > 1:
        verdict = "Here they are too timid."
    return (
        "The calibration slope is 1 where predictions are spread as widely as they should be. Below 1 they are "
        f"too extreme, and above it too timid. {verdict}"
    )


def checklist_sections(results: Results, view: View) -> list[Section]:
    """What a reviewer asks for, and a first reader can skip."""
    return [
        *participants.sections(results.run),
        *covariates.sections(results.run, view),
        *equation.sections(results, view),
    ]


def caveats(run: Mapping[str, Any]) -> list[str]:
    """The messages of the checks that undermine the answer."""
    return [each["message"] for each in run.get("checks", ()) if each["code"] in wording.caveats(run)]


def other_warnings(run: Mapping[str, Any]) -> list[str]:
    """For the top of the page: the other checks' advice, and a pointer to what else the run said."""
    checks = [each["message"] for each in run.get("checks", ())]
    checks += [each for each in run["warnings"] if each.startswith((TOO_EXTREME, FEW_SAMPLES))]
    checks += _own_warnings(run)
    count = sum(each not in checks for each in run["warnings"])
    pointer = (
        f'The run gave {counted(count, "further warning" if checks else "warning")}: see "What to doubt".'
    )
    return [*(f"Warning: {each}" for each in checks if each not in caveats(run)), *[pointer] * bool(count)]


def _own_warnings(run: Mapping[str, Any]) -> list[str]:
    """Those that only the report gives."""
    controls = [gene for gene in run.get("selected", ()) if gene.startswith(CONTROL_PREFIXES)]
    of_controls = (
        f"The model has a control probe or spike-in, by its name: {some_of(controls)}. That measures how a sample was "
        "prepared, so look for a batch effect, and leave it out with --exclude."
    )
    return [*covariates.trend_remarks(run), *[of_controls] * (bool(controls) and run.get("size") != "all")]


def doubts(run: Mapping[str, Any], remarks: Sequence[str]) -> Section:
    codes = {each["message"]: f" [{each['code']}]" for each in run.get("checks", ())}
    warnings = [each + codes.get(each, "") for each in run["warnings"]] + _own_warnings(run)
    if dismissed := dict.fromkeys(each["code"] for each in run.get("dismissed_checks", ())):
        warnings.append(f"Doubts were raised, and dismissed with --ignore-check: {', '.join(dismissed)}.")
    if warnings:
        opening: str | Points = Points(warnings, are_warnings=True)
    elif run["command"] == "predict":
        opening = "The checks for odd samples and for values on another scale raised no doubt."
    elif "checks" in run:
        opening = NO_DOUBT
    else:
        opening = "The run gave no warning. Its release did not yet check the study itself."
    return Section("What to doubt", [opening, *[Points(remarks)] * bool(remarks)])
