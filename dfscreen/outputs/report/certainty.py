"""How sure each gene of a selection is: its probability where that was weighed, and its stability."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from dfscreen.messages.plurals import some_of
from dfscreen.outputs.evidence_wording import LIKELY, WELL_SUPPORTED, chance, support_remarks
from dfscreen.outputs.report.drawing import BLUE, GREY, ORANGE, PALE, add_key
from dfscreen.outputs.report.genes import plot_of_genes
from dfscreen.outputs.report.page import Grid, Plot, Section
from dfscreen.outputs.report.results import Results, Rows, by_class
from dfscreen.outputs.serialise import parse_list

LEAST_SIGNAL = 0.2  # A less probable signal is drawn only for a selected gene in it.
MOST_ALTERNATIVES = 4
MOST_BARS = 45
HEADER = ("Class", "Gene", "Probability", "Of its signal", "Alternatives", "Folds", "Proxies")

PROBABILITIES = (
    "The probabilities come from weighing all plausible lists of genes, of which the selection is only one, so the two "
    "can disagree. A gene's probability is the chance that it has an effect of its own beyond all the other "
    f"genes. It is no p-value. From {WELL_SUPPORTED} it counts as well supported. "
    "Correlated genes can share one effect, and then "
    "split its probability: a signal is a gene together with such alternatives. Where the signal is sure and the "
    "gene is not, report the whole set."
)
FOLDS = (
    "Folds is the share of cross-validation folds that selected the gene too. A low share means that other samples "
    "could well give another gene. A high share proves little: the folds share most of their samples, so a false "
    "gene often comes up in all of them."
)
PROXIES = "Proxies correlate with the gene at 0.95 or more, so the data can hardly tell them apart."

TWO_SIGNALS = (
    "The table builds a signal around each selected gene. The plot and evidence.tsv build each around its most "
    "probable gene, and put no gene in two, so the alternatives can differ: {}."
)
MOST_DIFFERENCES = 3


class SignalRows(NamedTuple):
    probability: float
    genes: Rows


def summary(results: Results) -> list[str]:
    """For the top of the page, where three sentences for each of several classes would bury the rest."""
    run = _with_symbols(results)
    if (
        not run["selected"]
        and not run.get("n_associated")
        and not any(part["signals"] for part in run["evidence"])
    ):
        return []
    if len(run["evidence"]) <= 1:
        return support_remarks(run)
    firsts = [support_remarks({**run, "evidence": [part]})[0] for part in run["evidence"]]
    return [*firsts, 'No other gene is well supported: see "How sure".']


def _with_symbols(results: Results) -> Mapping[str, Any]:
    """run.json, with the genes of its evidence under the names that the report uses."""
    evidence = copy.deepcopy(results.run.get("evidence", []))
    for part in evidence:
        for signal in part["signals"]:
            signal["genes"] = list(map(results.name, signal["genes"]))
        for each in part["selected"]:
            each["gene"] = results.name(each["gene"])
    return {**results.run, "evidence": evidence}


def section(results: Results) -> Section:
    selected, is_weighed = results.table("selected.tsv"), results.has("evidence.tsv")
    evidence = results.table("evidence.tsv") if is_weighed else []
    rows = []
    for of_class, own in by_class(evidence, results.run).items():
        rows += [
            {"Class": of_class or "", **cells}
            for cells in (
                *(_selected_cells(results, row) for row in by_class(selected, results.run)[of_class]),
                *_passed_over_cells(results, own),
            )
        ]
    blocks: list[str | Grid] = [PROBABILITIES if is_weighed else "This run gave the genes no probabilities."]
    if rows:
        columns = {name: [row.get(name, "") for row in rows] for name in HEADER}
        grid = Grid.of_columns(columns, ("Probability", "Of its signal", "Folds"))
        notes = [text for name, text in (("Folds", FOLDS), ("Proxies", PROXIES)) if name in grid.header]
        blocks += [grid, " ".join(notes), _two_signals(results, evidence, selected)]
    elif is_weighed:
        blocks = [f"No gene has a probability of {LIKELY} or more of an effect of its own."]
    plots = []
    if signals := _signals(results, evidence, selected):
        caption = (
            "Genes that can stand in for one another share a band, whose length is the probability that at "
            f"least one of them has an effect. The dotted line is at {WELL_SUPPORTED}. "
            f"At most {MOST_ALTERNATIVES} alternatives of a signal are drawn; evidence.tsv has every gene from 0.01."
        )
        plots.append(Plot("probabilities", _bars(results, signals), caption))
    return Section("How sure", blocks, plots)


def _two_signals(results: Results, evidence: Rows, selected: Rows) -> str:
    """Only where a reader would see two probabilities for a selected gene's signal."""
    listed = {(row.get("class"), row["gene"]): row for row in evidence}
    differences = []
    for row in selected:
        if other := listed.get((row.get("class"), row["gene"])):
            here, there = (chance(float(each["signal_probability"])) for each in (row, other))
            if here != there:
                differences.append(f"that of {results.name(row['gene'])} has {here} here and {there} there")
    return TWO_SIGNALS.format(some_of(differences, MOST_DIFFERENCES)) if differences else ""


def _selected_cells(results: Results, row: Mapping[str, str]) -> dict[str, str]:
    cells = {
        "Gene": results.name(row["gene"]),
        "Folds": f"{float(row['fold_frequency']):.0%}",
        "Proxies": "; ".join(map(results.name, parse_list(row["proxies"]))),
    }
    if results.has("evidence.tsv"):
        cells |= _evidence_cells(results, row, parse_list(row["alternatives"]))
    return cells


def _passed_over_cells(results: Results, evidence: Rows) -> Iterator[dict[str, str]]:
    for row in evidence:
        if row["selected"] == "false" and float(row["probability"]) >= LIKELY:
            others = [
                each["gene"] for each in evidence if each["signal"] == row["signal"] and each is not row
            ]
            yield {
                "Gene": f"{results.name(row['gene'])} (not selected)",
                **_evidence_cells(results, row, others),
            }


def _evidence_cells(results: Results, row: Mapping[str, str], alternatives: list[str]) -> dict[str, str]:
    if row["probability"] == "NA":
        return {"Probability": "not weighed"}
    return {
        "Probability": chance(float(row["probability"])),
        "Of its signal": chance(float(row["signal_probability"])),
        "Alternatives": some_of(list(map(results.name, alternatives)), MOST_ALTERNATIVES + 1),
    }


def _signals(results: Results, evidence: Rows, selected: Rows) -> list[SignalRows]:
    """Those worth drawing, by class. A selected gene too improbable for evidence.tsv is a signal by itself."""
    signals: list[SignalRows] = []
    for of_class, rows in by_class(evidence, results.run).items() if results.has("evidence.tsv") else ():
        members: dict[str, Rows] = {}
        for row in rows:
            members.setdefault(row["signal"], []).append(row)
        own = [SignalRows(float(genes[0]["signal_probability"]), genes) for genes in members.values()]
        listed = {row["gene"] for row in rows}
        own += [
            SignalRows(float(row["probability"]), [row | {"selected": "true"}])
            for row in by_class(selected, results.run)[of_class]
            if row["gene"] not in listed and row["probability"] != "NA"
        ]
        for probability, genes in sorted(own, key=lambda signal: -signal.probability):
            kept = [
                row
                for place, row in enumerate(genes)
                if place <= MOST_ALTERNATIVES or row["selected"] == "true"
            ]
            if probability >= LEAST_SIGNAL or any(row["selected"] == "true" for row in kept):
                signals.append(SignalRows(probability, kept))
    while sum(len(signal.genes) for signal in signals) > MOST_BARS:
        signals.remove(min(reversed(signals), key=lambda signal: signal.probability))
    return signals


def _bars(results: Results, signals: list[SignalRows]) -> Figure:
    rows = [row for signal in signals for row in signal.genes]
    figure, axes, places = plot_of_genes(results, rows, "Probability")
    start = 0
    for probability, genes in signals:
        axes.barh(places[start] - 0.43, probability, height=len(genes) - 0.14, align="edge", color=PALE)
        start += len(genes)
    shades = [BLUE if row["selected"] == "true" else ORANGE for row in rows]
    axes.barh(places, [float(row["probability"]) for row in rows], height=0.5, color=shades)
    axes.axvline(WELL_SUPPORTED, color=GREY, linestyle=":", linewidth=1)
    axes.set_xlim(0, 1)
    kinds = (("Selected gene", BLUE), ("Not selected", ORANGE), ("Its signal", PALE))
    add_key(figure, {name: Patch(color=colour) for name, colour in kinds if colour in (*shades, PALE)})
    return figure
