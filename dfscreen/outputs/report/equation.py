"""The report's part that gives the whole model, and works it through for one sample."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from dfscreen.analyses.appraisal import TOO_EXTREME
from dfscreen.data.transforms import AS_GIVEN, TRANSFORMS
from dfscreen.outputs.evidence_wording import chance
from dfscreen.outputs.report.page import Grid, Section
from dfscreen.outputs.report.responses import View
from dfscreen.outputs.report.results import Results
from dfscreen.outputs.wording import number

Facts = Mapping[str, Any]

ONLY_ARITHMETIC = (
    "That example only shows the arithmetic. This model's chances were too extreme in its cross-validation, so do not "
    "use the equation for a single sample's chance."
)


def sections(results: Results, view: View) -> list[Section]:
    """None for an earlier release's run, or for a model without terms."""
    run = results.run
    if not (equation := run.get("equation")) or not equation["terms"]:
        return []
    scale = "transformed and then standardised within the sample's cohort"
    if "cohorts" not in run:
        transform = TRANSFORMS[run["settings"]["transform"]]
        scale = "as in the matrix" if transform is AS_GIVEN else f"as {transform.axis_label}"
    levels = " A level counts 1 where it applies, and else 0." * any(
        term.get("level") for term in equation["terms"]
    )
    if pair := run["settings"].get("pair-column"):
        levels += (
            f" From each value, first subtract its mean among the samples of the same {pair}, and add its training "
            "mean from model.json. The values below have been moved like that."
        )
    how = (
        f"Multiply each coefficient by the sample's value, with genes {scale}, and add the intercept.{levels} "
        f"{view.formula()} model.json has every digit, and `dfscreen predict` does the arithmetic."
    )
    table = _by_class(results, equation) if results.has_several_classes else _worked(results, equation)
    blocks: list[str | Grid] = [how, table, *_baselines(equation, run), _example(equation, run)]
    if any(each.startswith(TOO_EXTREME) for each in run["warnings"]):
        blocks.append(ONLY_ARITHMETIC)
    blocks += _totals(results)
    return [Section("The equation", blocks)]


def _totals(results: Results) -> list[str]:
    if "cohorts" in results.run or not TRANSFORMS[results.run["settings"]["transform"]].scaled_total:
        return []
    return [
        "Counts per million need each sample's total over every gene of the matrix, so an assay of the model's genes "
        "alone cannot supply these values."
    ]


def _name(results: Results, term: Facts) -> str:
    if "gene" in term:
        return results.name(term["gene"])
    return term["covariate"] + ("" if term["level"] is None else f": {term['level']}")


def _figures(values: Sequence[float]) -> list[str]:
    """With enough digits that the sums can be checked by hand."""
    return [f"{value:z.5g}" for value in values]


def _others(equation: Facts) -> list[tuple[str, Sequence[float]]]:
    others = equation.get("others")
    return [(f"The other {others['genes']:,} genes, summed", others["sums"])] if others else []


def _worked(results: Results, equation: Facts) -> Grid:
    rows = [["Intercept", *_figures(equation["intercepts"]), "", *_figures(equation["intercepts"])]]
    for term in equation["terms"]:
        (slope,), value = term["coefficients"], term["value"]
        rows.append([_name(results, term), *_figures([slope, value, slope * value])])
    rows += [
        [name, "", "", *_figures(sums)] for name, sums in [*_others(equation), ("Sum", equation["sums"])]
    ]
    return Grid(["Term", "Coefficient", f"Value in {equation['sample']}", "Product"], rows, (1, 2, 3))


def _by_class(results: Results, equation: Facts) -> Grid:
    rows = [["Intercept", "", *_figures(equation["intercepts"])]]
    rows += [
        [_name(results, term), *_figures([term["value"], *term["coefficients"]])]
        for term in equation["terms"]
    ]
    rows += [[name, "", *_figures(sums)] for name, sums in [*_others(equation), ("Sum", equation["sums"])]]
    rows.append(["Chance", "", *map(chance, equation["predicted"])])
    header = ["Term", f"Value in {equation['sample']}", *results.run["labels"]]
    return Grid(header, rows, range(1, len(header)))


def _baselines(equation: Facts, run: Facts) -> list[Grid]:
    if "baselines" not in equation:
        return []
    order = sorted(range(len(equation["times"])), key=equation["times"].__getitem__)
    rows = [
        [
            "All samples" if each["stratum"] is None else f"{run['strata']['name']}: {each['stratum']}",
            *(number(each["survival"][place], 4) for place in order),
        ]
        for each in equation["baselines"]
    ]
    header = [
        "The baseline's chance of no event",
        *(f"By {number(equation['times'][place], 6)}" for place in order),
    ]
    return [Grid(header, rows, range(1, len(header)))]


def _example(equation: Facts, run: Facts) -> str:
    opening, predicted = f"So for {equation['sample']}, one of the training samples,", equation["predicted"]
    if "baselines" in equation:
        own = next(each for each in equation["baselines"] if each["stratum"] == equation["stratum"])
        where = "" if own["stratum"] is None else f" in the stratum {own['stratum']},"
        return (
            f"{opening}{where} the chance of no event by time {number(equation['times'][0], 6)} is "
            f"{number(own['survival'][0], 4)} to the power exp({predicted[0]:z.4g}), "
            f"or {number(equation['survival'][0])}."
        )
    if len(predicted) > 1:
        likeliest = run["labels"][predicted.index(max(predicted))]
        return f'{opening} the likeliest class is "{likeliest}", with a chance of {chance(max(predicted))}.'
    what = f'chance of "{run["labels"][1]}"' if run["labels"] else f"predicted {run['response']}"
    return f"{opening} the {what} is {number(predicted[0])}."
