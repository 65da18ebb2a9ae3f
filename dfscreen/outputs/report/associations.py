"""The report's part on associations: which genes go with the response, and which of them move together."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from dfscreen.core.marginal.modules import MOST_MODULES
from dfscreen.outputs.association_files import MODULE_VALUES, POINTS
from dfscreen.outputs.association_wording import leaders_of, noun, rate
from dfscreen.outputs.report import association_plots, genes
from dfscreen.outputs.report.association_plots import Points
from dfscreen.outputs.report.drawing import label
from dfscreen.outputs.report.page import Grid, Plot, Section
from dfscreen.outputs.report.references import Bibliography
from dfscreen.outputs.report.responses import View
from dfscreen.outputs.report.results import Results, Samples
from dfscreen.outputs.wording import number

Facts = Mapping[str, Any]

MOST_CLASSES_DRAWN = 4
LEADERS_NAMED = 4

MEANING = (
    "Each {kind} was tested by itself{given}. At {rate}, about that share of the associated {kind}s are expected to be "
    "chance findings. An association shows no cause. associations.tsv has every {kind}."
)
MIXED = (
    "The counts here go by that file's q. Its q_mixed asks a stricter question, whether a gene stands out from the "
    "large patterns that many genes share, and usually finds far fewer."
)
VARIANTS = 'Elsewhere on this page, "gene" means a variant.'
MODULES = (
    "A module is a leading {kind} with all the associated {kind}s that correlate with it at 0.5 or more, in either "
    "direction. Modules describe these samples, and are no test. modules.tsv lists their members."
)


def sections(results: Results, view: View) -> list[Section]:
    """None for a run without associations."""
    if not (parts := results.run.get("associations")):
        return []
    kind, given = noun(parts[0]), ", given the covariates" * bool(results.run["settings"].get("covariate"))
    meaning = MEANING.format(kind=kind, given=given, rate=rate(parts[0]))
    blocks: list[str | Grid] = [meaning, VARIANTS if parts[0]["test"] == "mixed" else MIXED]
    table = Samples.parse(results.read(POINTS))
    plots = [
        plot
        for place, part in enumerate(parts[:MOST_CLASSES_DRAWN])
        if part["tested"]
        for plot in _plots(results, part, table, f"_{place + 1}" * (len(parts) > 1))
    ]
    if any(part["modules"] for part in parts):
        blocks += [_module_table(parts), f"{MODULES.format(kind=kind)} {_direction(results.run)}"]
        blocks.append(_beyond_the_table(parts, kind))
        plots.append(_heat_map(results, view, parts))
    return [Section(f"Which {kind}s are associated", blocks, plots)]


def _beyond_the_table(parts: Sequence[Facts], kind: str) -> str:
    shown, formed = sum(len(part["modules"]) for part in parts), sum(part["n_modules"] for part in parts)
    if shown == formed:
        return ""
    is_cut = any(part["n_modules"] == MOST_MODULES for part in parts)
    cut = f" At most {MOST_MODULES} are formed, so weaker {kind}s can be in none."
    return f"The table has the first {shown} of {formed} modules.{cut * is_cut}"


def _direction(run: Facts) -> str:
    if run.get("event"):
        return "Up means that higher values go with earlier events."
    if len(labels := run["labels"] or ()) > 2:
        return "Up means higher in the class than in the rest."
    return f'Up means higher in "{labels[1]}".' if labels else f"Up means rising with {run['response']}."


def _effect_label(run: Facts, part: Facts) -> str:
    if run.get("event"):
        return "Log hazard ratio for one SD"
    if not (labels := run["labels"]):
        return f"Change in the {noun(part)} per unit of {label(run['response'], 18)}"
    one, other = (labels[1], label(labels[0], 18)) if part["class"] is None else (part["class"], "the rest")
    mean = "Adjusted mean" if run["settings"].get("covariate") else "Mean"
    return f"{mean} in {label(one, 18)}, less that in {other}"


def _plots(results: Results, part: Facts, table: Samples, suffix: str) -> list[Plot]:
    if part["class"] is not None:
        table = table.where("class", part["class"])
    names = {
        rank: results.name(gene)
        for place, module in enumerate(part["modules"])
        for rank, gene in list(zip(module["ranks"], module["leaders"], strict=True))[
            : 1 if place else LEADERS_NAMED
        ]
    }
    points, kind = Points(table, part, names), noun(part)
    sample = f" The weaker {kind}s are an even sample of all {part['tested']:,}." * (
        len(table) < part["tested"]
    )
    plots = [
        Plot(
            f"volcano{suffix}",
            association_plots.volcano(points, _effect_label(results.run, part)),
            f"Each point is a {kind}. The higher it lies, the stronger the evidence, and the further from the middle, "
            f"the larger the effect.{' The leaders of the modules are named.' * bool(names)}{sample}",
        )
    ]
    if part["test"] != "mixed":
        return plots
    if figure := association_plots.manhattan(points):
        caption = f"Each variant at its place on the genome, with the associated ones in orange.{sample}"
        plots.append(Plot(f"manhattan{suffix}", figure, caption))
    caption = (
        "Without any association the points follow the dotted line. Points that leave it only at the right are a few "
        "loci. If they leave it early, many variants go with the trait, or relatedness makes it seem so."
    )
    return [*plots, Plot(f"qq{suffix}", association_plots.quantiles(points), caption)]


def _module_table(parts: Sequence[Facts]) -> Grid:
    rows = [(part, place, module) for part in parts for place, module in enumerate(part["modules"], 1)]
    columns = {
        "Class": [part["class"] or "" for part, _, _ in rows],
        "Module": [str(place) for _, place, _ in rows],
        "Leaders": [_leaders(module) for _, _, module in rows],
        "Size": [f"{module['size']:,}" for _, _, module in rows],
        "Up": [f"{module['up']:,}" for _, _, module in rows],
        "Down": [f"{module['size'] - module['up']:,}" for _, _, module in rows],
        "q of the lead": [number(module["q"], 2) for _, _, module in rows],
        "Span": [module["span"] or "" for _, _, module in rows],
    }
    return Grid.of_columns(columns, ("Size", "Up", "Down", "q of the lead"))


def _leaders(module: Facts) -> str:
    pairs = zip(leaders_of(module), module["are_up"], strict=True)
    return ", ".join(name + " (down)" * (not is_up) for name, is_up in list(pairs)[:LEADERS_NAMED])


def _heat_map(results: Results, view: View, parts: Sequence[Facts]) -> Plot:
    samples = Samples.parse(results.read(MODULE_VALUES))
    module_of: dict[str, str] = {}
    for part in parts:
        for place, module in enumerate(part["modules"], 1):
            module_of = dict.fromkeys(module["leaders"], part["class"] or str(place)) | module_of
    named = [
        (f"{results.name(gene)} · {module_of[gene]}", values)
        for gene, values in results.values_in(samples).items()
    ]
    whose = "class" if len(parts) > 1 else "module"
    caption = (
        f"The leaders of the first modules, each with its {whose}, in standard deviations from its mean. Each column "
        "is a sample. They were chosen on these samples, so the pattern will be weaker in new ones."
    )
    return Plot("modules", genes.heat_map(view, named, samples), caption)


def methods_sentences(run: Facts, cite: Bibliography) -> list[str]:
    if not (parts := run.get("associations")):
        return []
    first, kind = parts[0], noun(parts[0])
    response = (
        "the martingale residuals"
        if run.get("event")
        else "each class against the rest"
        if len(parts) > 1
        else "the response"
        if run["labels"]
        else "the normal scores of the response"
    )
    if first["test"] == "mixed":
        model = f"a linear mixed model with the kinship of all variants {cite('kinship')}"
    else:
        model = (
            f"a linear model with moderated variances {cite('limma')}"
            if first["moderated"]
            else "a linear model with its own residual variance"
        )
    sentences = [f"Each {kind} was tested against {response} in {model}."]
    if any(part["saddlepoint"] for part in parts):
        sentences.append(
            "Since the response was skewed, small p-values were raised to their saddlepoint approximation "
            f"{cite('saddlepoint')}."
        )
    count = run["n_associated"]
    found = f"At {rate(first)} {cite('fdr')}, {count:,} {'was' if count == 1 else 'were'} associated"
    grouped = ", and these were grouped into modules around the strongest, at an absolute correlation of 0.5"
    return [*sentences, f"{found}{grouped * (count > 1)}."]
