"""The report of `dfscreen predict`, for samples that have the response: does the model hold in them?"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from matplotlib.figure import Figure

from dfscreen.data.transforms import TRANSFORMS
from dfscreen.messages.plurals import counted, some_of
from dfscreen.outputs import predict_wording, wording
from dfscreen.outputs.predict_files import GENE_SHIFTS
from dfscreen.outputs.predict_wording import is_known
from dfscreen.outputs.report import prediction
from dfscreen.outputs.report.drawing import BLUE, GREY, VERMILION, add_key, dots, new_plot
from dfscreen.outputs.report.page import Grid, Methods, Page, Plot, Section, capitalised, shown
from dfscreen.outputs.report.references import Bibliography
from dfscreen.outputs.report.responses import View, view_of
from dfscreen.outputs.report.results import Results, Rows, Samples, column
from dfscreen.outputs.wording import number

Facts = Mapping[str, Any]

ONE_COHORT = (
    "This is one cohort. The intervals allow for its number of samples, and not for how cohorts differ, so another "
    "may well give a figure outside them."
)
NO_RETRYING = "A validation counts only if the model and the options were settled before its result was seen."


class _Scored(Results):
    """The plots are of the samples that have the response."""

    @cached_property
    def held_out(self) -> Samples:
        samples = Samples.parse(self.read("predictions.tsv"))
        return samples.known("observed", *["event"] * ("event" in self.run))


def build(given: Results) -> Page:
    run = given.run
    results = _Scored({**run, "n_samples": run["n_scored"]}, given.read)
    view, genes = view_of(results.run), len(run["selected"]) - len(run["absent"]["genes"])
    return Page(
        headline=f"A model of {counted(genes, 'gene')} for {run['response']}, tested on "
        f"{counted(run['n_scored'], 'sample')}.",
        context=view.context(results.held_out),
        answer=[*predict_wording.verdict(run), *predict_wording.overlap_remarks(run)],
        caveats=prediction.caveats(run),
        afterword=[*predict_wording.alignment_remarks(run), *prediction.other_warnings(run)],
        is_doubtful=bool(run["n_in_training"]) or not (run["gain"]["lower"] or 0) > 0,
        sections=[
            _discrimination(results, view),
            _calibration(results, view),
            *_risk_groups(results, view),
            _differences(results),
            prediction.doubts(run, [ONE_COHORT, NO_RETRYING]),
        ],
        methods=_methods(run, view),
    )


def _varies(run: Facts) -> bool:
    """Whether the samples have two classes or more, or an event."""
    if "event" in run:
        return "follow_up" in run
    return sum(map(bool, run["class_counts"])) > 1 if run["labels"] else run["n_scored"] > 1


def _discrimination(results: Results, view: View) -> Section:
    run, estimates = results.run, results.table("prediction_error.tsv")
    rows = [row for row in estimates if row["estimate"] == "new_data" and row["value"] != "NA"]
    nulls = {row["metric"]: shown(row["value"]) for row in estimates if row["estimate"] == "null"}
    columns = {
        "This model": [shown(row["value"]) for row in rows],
        "95% interval": list(map(prediction.interval, rows)),
        capitalised(predict_wording.baseline_of(run)): [nulls.get(row["metric"], "") for row in rows],
    }
    titles = [prediction.metric_title(row["metric"], run) for row in rows]
    blocks: list[str | Grid] = [Grid.of_columns({"Measure": titles, **columns}, list(columns)), view.measures]
    if not _varies(run):
        blocks.append(
            "These samples all have the same outcome, so they cannot show how well the model ranks samples."
        )
        return Section("How well it predicts", blocks)
    blocks += [*view.design_checks(), *view.held_out_tables(results)]
    plots = [] if "risk_groups" in run and "event" in run else view.held_out_plots(results)
    return Section("How well it predicts", blocks, [*plots, *view.usefulness(results)])


def _calibration(results: Results, view: View) -> Section:
    run, (lower, upper) = results.run, results.run["intervals"]["calibration_slope"]
    value = run["errors"]["calibration_slope"]
    slope = {"value": value, "lower": lower, "upper": upper} if is_known(value) else None
    blocks = [view.level_sentence(results), prediction.slope_in_words({"calibration_slope": slope})]
    if not (run.get("survival_calibration") if "event" in run else _varies(run)):
        return Section(
            "Calibration", [*blocks, "These samples have too few outcomes for a calibration plot."]
        )
    return Section("Calibration", blocks, [view.calibration(results)])


def _risk_groups(results: Results, view: View) -> list[Section]:
    run = results.run
    if not (rows := run.get("risk_groups")):
        return []
    columns = {"Samples": [f"{row['samples']:,}" for row in rows]}
    if "event" in run:
        columns["Events"] = [f"{row['events']:,}" for row in rows]
        columns["Hazard ratio (95% interval)"] = [
            "1",
            *(_ratio(row.get("log_hazard_ratio")) for row in rows[1:]),
        ]
    else:
        columns["Mean predicted chance"] = [f"{row['predicted']:.0%}" for row in rows]
        columns[f'Truly "{run["labels"][1]}" (95% interval)'] = [
            "{:.0%} ({:.0%} to {:.0%})".format(*row["observed"]) for row in rows
        ]
    grid = Grid.of_columns({"Risk": [row["group"] for row in rows], **columns}, list(columns)[:2])
    low, high = map(number, run["training"]["cut_points"])
    how = (
        f"The groups are divided at predictions of {low} and {high}, which cut the training samples into thirds. "
        "Nothing about them was chosen on these samples."
    )
    plots = view.held_out_plots(results) if "follow_up" in run else []
    return [Section("Risk groups", [how, grid], plots)]


def _ratio(logs: Facts | None) -> str:
    if logs is None:
        return "no finite estimate"
    return "{} ({} to {})".format(
        *(number(math.exp(min(logs[key], 700))) for key in ("value", "lower", "upper"))
    )


def _differences(results: Results) -> Section:
    run, training = results.run, results.run["training"]
    rows = [["Samples", f"{training['n_samples']:,}" if training else "", f"{run['n_scored']:,}"]]
    if run["case_share"] is not None:
        share = run["class_counts"][1] / run["n_scored"]
        rows.append([f'"{run["labels"][1]}"', f"{run['case_share']:.0%}", f"{share:.0%}"])
    for each in run["averages"]:
        name, form = (
            (f"Mean {each['name']}", number)
            if each["level"] is None
            else (f"{each['name']}: {each['level']}", "{:.0%}".format)
        )
        rows.append([name, form(each["training"]), "" if each["new"] is None else form(each["new"])])
    blocks: list[str | Grid] = [
        Grid(["", "In training", "Here"], rows, (1, 2)),
        _shift_sentence(run),
        _absence(run),
    ]
    genes = results.table(GENE_SHIFTS) if results.has(GENE_SHIFTS) else []
    caption = (
        "Each dot is a gene, before any aligning. Where the cohorts were measured alike, the dots lie near the cross. "
        "Sentinels have little to do with the response, so another mix of patients does not move them."
    )
    return Section(
        "How the cohorts differ", blocks, [Plot("shift", _shifts(genes), caption)] if genes else []
    )


def _shift_sentence(run: Facts) -> str:
    if (shift := run["shift"]) is None:
        if run["aligned"] and run["training"] and (cohorts := run["training"]["cohorts"]):
            return f"The model was trained on aligned cohorts ({some_of(cohorts, 10)}), so it has no levels to compare."
        return "The samples or the genes are too few to tell whether the values have shifted."
    if not shift["finding"]:
        return f"No shift was found in the means and spreads of {counted(shift['n_genes'], 'gene')}."
    return f"The values have shifted: {shift['finding']}" + " Aligning took that away." * run["aligned"]


def _absence(run: Facts) -> str:
    if not (genes := run["absent"]["genes"]):
        return ""
    return (
        f"The samples lacked {counted(len(genes), 'gene')} of the model ({some_of(genes)}), with "
        f"{run['absent']['weight']:.1%} of its weight, which took the training mean."
    )


def _shifts(genes: Rows) -> Figure:
    figure, axes = new_plot("Shift of the mean, in training SDs", "SD here, over that in training")
    key = {}
    for role, name, colour in (("sentinel", "Sentinels", BLUE), ("model", "The model's genes", VERMILION)):
        if own := [row for row in genes if row["role"] == role]:
            key[name] = dots(
                axes, column(own, "shift"), column(own, "sd") / column(own, "training_sd"), colour
            )
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.axhline(1, color=GREY, linewidth=0.8)
    axes.set_ylim(bottom=0)
    add_key(figure, key)
    return figure


def _methods(run: Facts, view: View) -> Methods:
    cite, settings, training = Bibliography(), run["settings"], run["training"]
    origin = f", trained on {counted(training['n_samples'], 'sample')}" if training else ""
    if training and training["cohorts"]:
        origin += f" from {counted(len(training['cohorts']), 'cohort')}"
    group, prevalence = settings.get("group-column"), settings.get("prevalence")
    scores = predict_wording.scores_of(run, run, predict_wording.baseline_of(run))
    slope = predict_wording.with_interval(
        run["errors"]["calibration_slope"], run["intervals"]["calibration_slope"], 2
    )
    reasons = ", and ".join(wording.caveats(run).values())
    sentences = [
        f"A model of {counted(len(run['selected']), 'gene')} for {run['response']}{origin}, was applied without "
        f"refitting to {counted(run['n_samples'], 'sample')} with dfscreen {run['version']} (seed {settings['seed']}).",
        f"Of these, {run['n_scored']:,} had the response." * (run["n_scored"] < run["n_samples"]),
        f"{TRANSFORMS[run['transform']].methods_sentence}"
        + (", and each gene was standardised within these samples." if run["aligned"] else "."),
        f"The intercept was moved so that the mean predicted chance was {prevalence:g}."
        if prevalence
        else "",
        _absence(run),
        f"Missing values ({count:,}) took the mean."
        if (count := run["preparation"]["cells_imputed"])
        else "",
        f"Prediction error was compared with that of {predict_wording.baseline_of(run)}, with 95% intervals from "
        f"bootstrap resamples of the {f'groups of {group}' if group else 'samples'}.",
        view.measures_sentence(cite),
        *(view.checks_sentences(cite) if _varies(run) else ()),
        "Risk groups were divided at the tertiles of the training predictions." * ("risk_groups" in run),
        f"The result was {predict_wording.error_beside(run, run, predict_wording.baseline_of(run))}.",
        f"The same predictions gave {scores}." * bool(scores),
        f"The calibration slope was {slope}." * (slope != "NA"),
        f"{counted(count, 'sample')} had also been used in training."
        if (count := run["n_in_training"])
        else "",
        f"These results are in doubt, since {reasons}." * bool(reasons),
    ]
    return Methods(" ".join(filter(None, sentences)), cite.references())
