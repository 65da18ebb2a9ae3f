"""The paper's simulations beside its published figures. Finished runs are reused, and others resume.

python benchmarks/simulations.py tdf|beam|comparators|first_rise|families|factor
"""

import sys

import numpy as np
import pandas as pd
from common import print_table, result_of

from dfscreen.analyses.designs import Cell
from dfscreen.analyses.simulate import score
from dfscreen.core.forward.metric import sequential_rss
from dfscreen.core.target import Target
from dfscreen.core.tuning import Tuning
from dfscreen.families import family_class
from dfscreen.matrix.standardise import standardise
from dfscreen.methods import method_named
from dfscreen.methods.problem import Problem

REPLICATES = ("--replicates", 600)
# The true model has 3 genes. The default of 37 to 50 steps takes up to fifteen times as long.
SHORT = ("--max-steps", 8)
CELL = ["family", "scenario", "n", "p", "rho"]


def simulated(name: str, *options: object) -> pd.DataFrame:
    return pd.read_csv(result_of(name, "simulate", *options) / "summary.tsv", sep="\t")


def figures(summary: pd.DataFrame, prefix: str = "") -> pd.Series:
    text = summary[[f"{prefix}tp", f"{prefix}fp", f"{prefix}cr"]].map("{:.2f}".format).agg(" / ".join, axis=1)
    return text.where(summary[f"{prefix}tp"].notna(), "")


def print_side_by_side(cells: pd.DataFrame, **columns: pd.Series) -> None:
    shown = cells.assign(**columns)
    print_table(list(shown.columns), shown.to_numpy())


def tables(name: str, *options: object) -> pd.DataFrame:
    common = ("--methods", "tdf", *REPLICATES, *options)
    return pd.concat(
        [simulated(f"{name}-{table}", "--paper-table", table, *common) for table in range(1, 9)],
        ignore_index=True,
    )


def tdf() -> None:
    fixed, tuned = tables("fixed", "--c", 0.5), tables("cv", *SHORT)
    print_side_by_side(
        fixed[CELL], paper=figures(fixed, "paper_"), **{"c = 0.5": figures(fixed), "CV": figures(tuned)}
    )
    gaps = (fixed.cr - fixed.paper_cr).abs().groupby(fixed.family)
    print("Largest coverage gap with c = 0.5:", gaps.max().round(3).to_dict())
    print("Cells within 0.05:", gaps.agg(lambda each: (each <= 0.05).sum()).to_dict())


def beam() -> None:
    runs = [
        simulated(
            f"beam-{family}-{scenario}-{p}",
            *("--family", family, "--scenario", scenario, "--p", p, "--rho", 0.8, "--beam", 32, *REPLICATES),
            *(SHORT if family == "binomial" else ()),
        )
        for family in ("gaussian", "binomial")
        for scenario in (1, 2)
        for p in (500, 1000)
    ]
    summary = pd.concat(runs, ignore_index=True)
    print_side_by_side(summary[CELL], paper=figures(summary, "paper_"), **{"CV, beam 32": figures(summary)})


def comparators() -> None:
    for family, own in (("gaussian", "fr,holp,"), ("binomial", "")):
        options = ("--family", family, "--methods", f"{own}lasso,scad,isis,cfs,farm,mcp,sis,wrh")
        runs = [
            simulated(f"comparators-{family}-{scenario}", "--scenario", scenario, "--rho", rho, *options)
            for scenario, rho in ((1, "0,0.5,0.8"), (2, "0.5,0.8"))
        ]
        summary = pd.concat(runs, ignore_index=True)
        cell = summary.scenario.map({1: "I", 2: "II"}) + ", " + summary.rho.astype(str)
        rows = []
        for method, own_rows in summary.groupby("method", sort=False):
            rows.append([method, *figures(own_rows)])
            if own_rows.paper_tp.notna().all():
                rows.append(["*paper*", *(f"*{each}*" for each in figures(own_rows, "paper_"))])
        print_table([family, *cell.unique()], rows)


def first_rise() -> None:
    """Forward regression and HOLP again, but stopped at the first rise of EBIC instead of its least value."""
    rows = []
    for name in ("fr", "holp"):
        rows.append([name])
        for scenario, rho in (("1", 0), ("1", 0.5), ("1", 0.8), ("2", 0.5), ("2", 0.8)):
            cell, scores = Cell(family_class("gaussian")(), scenario, 200, 500, rho), []
            for replicate in range(1, 101):
                values, y = cell.draw(cell.generator(0, replicate))
                standardise(values)
                genes = (
                    method_named(name)
                    .fit(Problem.of_array(values, Target.plain(cell.family, y), Tuning(top=10)))[0]
                    .genes
                )
                rises = (
                    np.diff(np.log(sequential_rss(values[genes], y - y.mean()))) + np.log(200 * 500**2) / 200
                    > 0
                )
                scores.append(score(genes[: np.append(rises, True).argmax()]))
            rows[-1].append(" / ".join(f"{mean:.2f}" for mean in np.mean(scores, axis=0)))
    print_table(["first rise", "I, 0.0", "I, 0.5", "I, 0.8", "II, 0.5", "II, 0.8"], rows)


def families() -> None:
    rows = []
    for name, *options in (("poisson",), ("power", "--power", "1/3"), ("power", "--power", "1/5")):
        label = " ".join([name, *options[1:]])
        for n in (200, 400):
            design = ("--family", name, *options, "--n", n, "--rho", "0,0.5,0.8", "--replicates", 200, *SHORT)
            rows.append([label, n, *figures(simulated(f"{label.replace(' 1/', '-')}-{n}", *design))])
    print_table(["family", "n", "rho = 0", "rho = 0.5", "rho = 0.8"], rows)


def factor() -> None:
    rho = ",".join(f"0.{tenth}" for tenth in range(9))
    design = ("--scenario", "factor", "--p", 1000, "--rho", rho, "--replicates", 20, *SHORT)
    summary = simulated("factor", *design, "--methods", "tdf,farm")
    rows = [[rho, *figures(own)] for rho, own in summary.groupby("rho")]
    print_table(["rho", "tdf", "farm"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tdf, beam, comparators, first_rise, families, factor)}
    for name in sys.argv[1:] or parts:
        parts[name]()
