"""The report of `dfscreen compare`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from dfscreen.messages.plurals import counted, some_of
from dfscreen.methods import method_named
from dfscreen.outputs import wording
from dfscreen.outputs.report import methods_text, prediction
from dfscreen.outputs.report.charts import box_plot, count_matrix
from dfscreen.outputs.report.page import Grid, Methods, Page, Plot, Section, capitalised, shown
from dfscreen.outputs.report.references import Bibliography
from dfscreen.outputs.report.responses import View, view_of
from dfscreen.outputs.report.results import Results, Rows, column

MOST_NAMED = 60
NESTED = (
    "The errors are nested: each method chose its genes and its tuning afresh in every fold, and was judged on the "
    "samples that the fold held out. The split-half error keeps the genes that all samples chose, so it flatters."
)
LUCKY = "The winner's error is a little optimistic, since it won on these same folds."


def build(results: Results) -> Page:
    run, view, ranking = results.run, view_of(results.run), results.table("comparison.tsv")
    best, null = ranking[0], run["errors"]["null"]
    errors, spreads = column(ranking, "nested_error"), column(ranking, "nested_se")
    scores = wording.score_sentences(
        run, {name: float(column(ranking, name)[0]) for name in _metrics(ranking)}
    )
    verdict = (
        f"Its held-out {wording.error_name(run)} is {shown(best['nested_error'])} with "
        f"{counted(int(best['n_selected']), 'gene')}, against "
        f"{wording.number(null)} with {wording.baseline_name(run)}."
        + (f" It has {scores}." if scores else "")
        + (" No method beats that baseline." if errors[0] >= null else "")
    )
    close = [
        method_named(row["method"]).title
        for row in ranking[1:]
        if float(row["nested_error"]) <= errors[0] + spreads[0]
    ]
    return Page(
        headline=f"{capitalised(method_named(best['method']).title)} has the least error for {run['response']}.",
        context=view.context(None),
        answer=[wording.qualified(verdict, run, "these errors")],
        caveats=prediction.caveats(run),
        afterword=[
            *[f"Within one standard error of it, and so hardly worse: {', '.join(close)}."] * bool(close),
            *prediction.other_warnings(run),
        ],
        is_doubtful=errors[0] >= null,
        sections=[
            Section(
                "How well they predict", [_ranking(ranking, run), NESTED, view.measures], _boxes(results)
            ),
            _gene_lists(results, ranking),
            prediction.doubts(run, [*[LUCKY] * (len(ranking) > 1), prediction.SAME_STUDY]),
        ],
        methods=_methods(run, view, ranking),
    )


def _metrics(ranking: Rows) -> list[str]:
    """The family's other scores follow null_error. An earlier release has none."""
    names = list(ranking[0])
    return names[names.index("null_error") + 1 :] if "null_error" in names else []


def _ranking(ranking: Rows, run: Mapping[str, Any]) -> Grid:
    numbers = {
        capitalised(wording.error_name(run)): "nested_error",
        "Standard error": "nested_se",
        **{prediction.metric_title(name, run): name for name in _metrics(ranking)},
        "Split-half (optimistic)": "split_half_error",
        "Seconds": "seconds",
    }
    columns = {
        "Method": [row["method"] for row in ranking],
        "Genes": [f"{int(row['n_selected']):,}" for row in ranking],
        **{title: [shown(row[name]) for row in ranking] for title, name in numbers.items()},
    }
    return Grid.of_columns(columns, ["Genes", *numbers])


def _gene_lists(results: Results, ranking: Rows) -> Section:
    genes, methods = results.table("genes.tsv"), [row["method"] for row in ranking]
    lists = [
        [
            method,
            method_named(method).title,
            some_of([each["gene"] for each in genes if each["method"] == method], MOST_NAMED) or "none",
        ]
        for method in methods
    ]
    shared = column(results.table("overlap.tsv"), "shared").reshape(len(methods), -1)
    figure = count_matrix(shared, shared / max(shared.max(), 1), methods, "", "")
    overlap = Plot("overlap", figure, "Genes shared by each pair of methods.")
    return Section("Which genes", [Grid(["Method", "Which is", "Genes"], lists)], [overlap])


def _boxes(results: Results) -> list[Plot]:
    run, plots = results.run, []
    for name, title, caption in (
        ("fold_errors", "Held-out", "The error in each fold."),
        (
            "split_half",
            "Split-half",
            "The split-half error is optimistic, the more so the more genes a method picks.",
        ),
    ):
        if rows := results.table(f"{name}.tsv"):
            methods = dict.fromkeys(row["method"] for row in rows)
            groups = {
                each: column([row for row in rows if row["method"] == each], "error") for each in methods
            }
            baseline = capitalised(wording.baseline_name(run))
            figure = box_plot(groups, f"{title} {wording.error_name(run)}", run["errors"]["null"], baseline)
            plots.append(Plot(name, figure, caption))
    return plots


def _methods(run: Mapping[str, Any], view: View, ranking: Rows) -> Methods:
    cite = Bibliography()
    titles = "; ".join(methods_text.method_phrase(row["method"], cite) for row in ranking)
    sentences = [
        f"The methods compared, as dfscreen implements them, were: {titles}.",
        f"Prediction error was estimated on the same folds by nested {methods_text.fold_phrase(run)}: the selection "
        "and all its tuning were redone inside every outer fold.",
        view.measures_sentence(cite),
    ]
    return methods_text.paragraph(run, view, cite, sentences)
