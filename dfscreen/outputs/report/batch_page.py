"""The report of `dfscreen batch`."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from dfscreen.core.mixed.signals import WELL_SUPPORTED
from dfscreen.messages.plurals import counted, some_of
from dfscreen.outputs import wording
from dfscreen.outputs.batch_files import EDGES, RESPONSES, SIGNALS
from dfscreen.outputs.batch_wording import gain_of, tallies
from dfscreen.outputs.report.drawing import BLUE, GREY, new_plot, plot_of_rows
from dfscreen.outputs.report.methods_text import method_phrase
from dfscreen.outputs.report.page import Grid, Methods, Page, Plot, Points, Section
from dfscreen.outputs.report.references import Bibliography
from dfscreen.outputs.report.results import Results, Rows
from dfscreen.outputs.serialise import parse_list

MOST_ROWS = 15
CHANCE = (
    "Each response is judged by itself, so among many, some will look good by chance. Rely on those with a "
    "well-supported signal{}, or with a large gain."
)


def build(results: Results) -> Page:
    run, responses = results.run, results.table(RESPONSES)
    done = {each["response"]: each for each in responses if each["status"] == "ok"}
    failed = [each for each in responses if each["status"] != "ok"]
    edges = [each for each in results.table(EDGES) if gain_of(done[each["response"]]) > 0]
    sections = [_shared_genes(results, edges), _gains(done, edges), _failures(run, failed)]
    headline = f"{counted(len(done), 'response')} against {counted(run['n_genes'], 'gene')}"
    return Page(
        f"{headline} in {counted(run['n_samples'], 'sample')}.",
        [*tallies(run, responses), *[f"{counted(len(failed), 'other response')} failed."] * bool(failed)],
        sections,
        _methods(run, len(done)),
        caveats=[
            f'For some or all responses, {reason} [{code}]. "Failures and warnings" says which.'
            for code, reason in wording.caveats(run).items()
        ],
        afterword=[CHANCE.format("" if results.has(SIGNALS) else ", which --evidence gives")],
    )


def _shared_genes(results: Results, edges: Rows) -> Section:
    """Each gene in turn takes the findings that hold it, so that neighbouring markers do not all claim them."""
    if results.has(SIGNALS):
        supported = [each for each in results.table(SIGNALS) if float(each["probability"]) >= WELL_SUPPORTED]
        findings = [(each["response"], parse_list(each["genes"])) for each in supported]
        how = (
            "A response counts for a gene that is in one of its well-supported signals, and each signal counts once. "
            f"Other genes of those signals may fit just as well; {SIGNALS} lists them."
        )
    else:
        findings = [(each["response"], [each["gene"]]) for each in edges]
        how = "A response counts for its selected genes, if they predict it better than no genes."
    shared: dict[str, list[str]] = {}
    while findings and len(shared) < MOST_ROWS:
        ((gene, _),) = Counter(gene for _, genes in findings for gene in genes).most_common(1)
        shared[gene] = list(dict.fromkeys(response for response, genes in findings if gene in genes))
        findings = [each for each in findings if gene not in each[1]]
    title = "The genes that most responses share"
    if not (shared := {gene: names for gene, names in shared.items() if len(names) > 1}):
        return Section(title, [f"No gene counts for more than one response. {how}"])
    figure, axes = plot_of_rows("Responses", list(shared))
    axes.barh(range(len(shared)), list(map(len, shared.values())), color=BLUE)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    rows = [[gene, f"{len(names):,}", some_of(names, 4)] for gene, names in shared.items()]
    caption = "Such a gene may drive many responses, or stand in for a batch or a mix of cells that does."
    return Section(
        title, [how, Grid(["Gene", "Responses", "Which"], rows, [1])], [Plot("shared", figure, caption)]
    )


def _gains(done: Mapping[str, Mapping[str, str]], edges: Rows) -> Section:
    title = "The responses that are best explained"
    gains = {name: gain_of(each) for name, each in done.items() if each["n_selected"] != "0"}
    if not gains:
        return Section(title, ["No gene was selected for any response."])
    genes: dict[str, list[str]] = defaultdict(list)
    for edge in edges:
        genes[edge["response"]].append(edge["gene"])
    best = sorted(genes, key=lambda name: -gains[name])[:MOST_ROWS]
    columns = {
        "Response": best,
        "Gain": [f"{gains[name]:.0%}" if gains[name] >= 0.01 else "<1%" for name in best],
        "Well-supported signals": [done[name].get("n_well_supported", "") for name in best],
        "Selected genes": [some_of(list(dict.fromkeys(genes[name])), 4) for name in best],
    }
    figure, axes = new_plot("Gain over no genes (%)", "Responses")
    axes.hist(100 * np.clip(list(gains.values()), -0.25, 1), range(-25, 101, 5), color=BLUE)
    axes.axvline(0, color=GREY, linestyle="--")
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    caption = f"The {counted(len(gains), 'response')} with any selected gene."
    caption += " The bar at -25% holds all lower gains too." * (min(gains.values()) < -0.25)
    return Section(
        title,
        [
            "The gain is the share by which the corrected cross-validated error is below that without genes.",
            *([Grid.of_columns(columns, ("Gain", "Well-supported signals"))] if best else []),
        ],
        [Plot("gains", figure, caption)],
    )


def _failures(run: Mapping[str, Any], failed: Rows) -> Section:
    blocks: list[str | Grid | Points] = [
        f"{counted(len(failed), 'response')} failed." if failed else "No response failed."
    ]
    if failed:
        blocks.append(
            Grid(["Response", "Why"], [[each["response"], each["note"]] for each in failed[:MOST_ROWS]])
        )
    if run["warnings"]:
        blocks.append(Points(run["warnings"], are_warnings=True))
    return Section("Failures and warnings", [*blocks, f"{RESPONSES} has every response's own notes."])


def _methods(run: Mapping[str, Any], count: int) -> Methods:
    cite, settings = Bibliography(), run["settings"]
    adjusted = (
        f", with {', '.join(settings['covariate'])} in every model" if settings.get("covariate") else ""
    )
    sentences = [
        f"For each of {counted(count, 'response')}, genes were selected among {run['n_genes']:,} by "
        f"{method_phrase(settings.get('method', 'tdf'), cite)}{adjusted} (dfscreen {run['version']}, seed "
        f"{settings['seed']}). Errors were cross-validated, and corrected for tuning by the bootstrap.",
        *[f"Correlated genes were grouped into signals in the manner of credible sets {cite('signals')}."]
        * bool(settings.get("evidence")),
        "No correction was made for the number of responses.",
    ]
    return Methods(" ".join(sentences), cite.references())
