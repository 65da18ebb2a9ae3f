"""How often the checks on a study raise an alarm, and what they cost.

python benchmarks/checks.py clean [COUNT [FIRST_SEED]]   simulated studies with nothing wrong
python benchmarks/checks.py real FOLDER                  every alarm on real studies
python benchmarks/checks.py panels FOLDER                preselected-genes, on real studies cut to 100 genes
python benchmarks/checks.py cost                         the checks' share of dfscreen.select

FOLDER holds the files that `real_studies` names. Its studies/ has NAME.tsv.gz, with genes in rows, and NAME.csv,
with the response y and for survival the column event. Its cohorts/SET/ and whole/ are laid out alike.
"""

import json
import logging
import sys
import time
from collections import Counter
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from common import WORK, expression, print_table
from scipy.stats import zscore
from typer.testing import CliRunner

import dfscreen
from dfscreen.cli.app import app

FAMILIES = ("gaussian", "binomial", "cox", "multinomial", "poisson", "quasibinomial", "quasipoisson", "power")
KINDS = ("log intensities", "counts", "intensities", "cell types", "one factor", "heavy tails", "genotypes")
KINDS += ("single cells", "proportions")


def clean_matrix(kind, n, p, random):
    """Samples x genes, the same on the scale that drives the response, and the transform that they need."""
    Z = random.standard_normal((n, p)) + random.standard_normal((n, 5)) @ random.normal(0, 0.3, (5, p))
    if kind == "cell types":
        centres = random.normal(0, random.uniform(0.5, 4), (random.integers(2, 9), p))
        Z += centres[random.integers(len(centres), size=n)]
    elif kind == "one factor":
        Z += random.normal(0, random.uniform(0.5, 3), (n, 1))
    elif kind == "heavy tails":
        Z *= np.sqrt(5 / random.chisquare(5, (n, p)))
    logs = random.normal(8, 2, p) + Z * random.uniform(0.3, 1, p)
    if kind in ("counts", "single cells"):
        depth, spread = (1, 0.3) if kind == "counts" else (0.005, 0.6)
        counts = random.poisson(depth * 2**logs * random.lognormal(0, spread, (n, 1)))
        return counts, np.log1p(counts), "log-cpm"
    if kind == "intensities":
        return 2**logs, logs, "log2"
    if kind == "genotypes":
        logs = coded_genotypes(random.binomial(2, random.uniform(0.05, 0.5, p), (n, p)), random)
    elif kind == "proportions":
        logs = 1 / (1 + np.exp(8 - logs))
    return logs, logs, "none"


def coded_genotypes(alleles, random):
    """In one of the usual codings, of outbred or inbred lines, and sometimes with gaps that took the mean."""
    codings = ((0, 1, 2), (-1, 0, 1), (1, 2, 3), (0, 0.5, 1), (0, 1, 1), (0, 2, 2), (-1, 1, 1), (1, 2, 2))
    coded = random.choice(codings)[alleles]
    return np.where(random.random(coded.shape) < random.choice([0, 0.01]), coded.mean(axis=0), coded)


def clean_response(family, eta, random):
    """The response, and for survival the events."""
    chance, noise = 1 / (1 + np.exp(-eta)), random.standard_normal(len(eta))
    if family == "cox":
        death, lost = random.exponential(np.exp(-eta / 2)), random.exponential(3, len(eta))
        return np.minimum(death, lost), (death < lost).astype(int)
    ranks = (eta + noise).argsort().argsort() / len(eta)
    return {
        "gaussian": lambda: eta + noise,
        "binomial": lambda: np.where(ranks < random.uniform(0.3, 0.7), "control", "case"),
        "multinomial": lambda: np.array(list("ABCD"))[(ranks * random.integers(3, 5)).astype(int)],
        "poisson": lambda: random.poisson(np.exp(1 + eta / 3)),
        "quasibinomial": lambda: random.binomial(8, chance) / 8,
        "quasipoisson": lambda: random.gamma(4, np.exp(eta / 3) / 4),
        "power": lambda: np.cbrt(eta + noise / 2),
    }[family](), None


def clean_study(seed):
    random = np.random.default_rng(seed)
    family, kind = FAMILIES[seed % len(FAMILIES)], KINDS[seed % len(KINDS)]
    n, p = (round(np.exp(random.uniform(*np.log(ends)))) for ends in ((20, 500), (30, 3000)))
    X, scaled, transform = clean_matrix(kind, n, p, random)
    drivers = scaled[:, random.choice(np.argsort(-scaled.std(axis=0))[: p // 2], 3, replace=False)]
    eta = (drivers - drivers.mean(axis=0)) / drivers.std(axis=0) @ [1, -1, 0.8] * random.uniform(0, 1.2)
    y, event = clean_response(family, eta, random)
    return kind, X, y, {"family": family, "transform": transform, "event": event}


def alarms_of(arguments):
    quick = [
        "--splits",
        0,
        "--repeats",
        1,
        "--threads",
        1,
        "--no-report",
        "--no-evidence",
        "--no-associations",
    ]
    done = CliRunner().invoke(app, ["select", *map(str, [*arguments, *quick, "--out", WORK / "checks"])])
    if done.exit_code:
        sys.exit(done.output)
    return json.loads((WORK / "checks/run.json").read_text(encoding="utf-8"))["checks"]


def saved(X, y, options, random):
    """The arguments for a study whose sheet has batches that were dealt at random, and a few responses missing."""
    n, event = len(X), options["event"]
    ids = pd.Index([f"s{sample}" for sample in range(n)], name="sample")
    pd.DataFrame(X, ids).add_prefix("g").T.rename_axis("gene").to_parquet(WORK / "clean.parquet")
    batches = {"batch": random.integers(2, size=n), "plate": random.integers(random.integers(3, 12), size=n)}
    sheet = pd.DataFrame({"y": y, **batches} | ({} if event is None else {"event": event}), ids)
    sheet.assign(y=sheet.y.mask(random.random(n) < 0.05 * (n > 50))).to_csv(WORK / "clean.csv")
    named = [
        "--phenotypes",
        WORK / "clean.csv",
        "--response",
        "y",
        *["--event", "event"] * (event is not None),
    ]
    return [
        WORK / "clean.parquet",
        *named,
        "--family",
        options["family"],
        "--transform",
        options["transform"],
    ]


def clean(count=200, first=0):
    studies, alarms = Counter(), Counter()
    for seed in range(int(first), int(first) + int(count)):
        kind, X, y, options = clean_study(seed)
        checks = alarms_of(saved(X, y, options, np.random.default_rng([seed, 1])))
        studies[options["family"]] += 1
        alarms[options["family"]] += bool(checks)
        for check in checks:
            print(
                f"seed {seed}, {kind}, {options['family']}, {X.shape}: [{check['code']}] {check['message']}"
            )
    rows = [(family, studies[family], alarms[family]) for family in studies]
    print_table(["family", "studies", "with an alarm"], [*rows, ("all", studies.total(), alarms.total())])


def real_studies(folder):
    """The name of each, and its arguments for dfscreen select."""
    for sheet in sorted((folder / "studies").glob("*.csv")):
        columns = pd.read_csv(sheet)
        options = ["--event", "event"] if "event" in columns else []
        if not options and 2 < columns.y.nunique() <= 5:
            options = ["--family", "multinomial"]
        yield sheet.stem, [sheet.with_suffix(".tsv.gz"), "--phenotypes", sheet, "--response", "y", *options]
    for line in (
        "arabidopsis.csv.gz --response GGPPS11",
        "vantveer.csv.gz --response metastasis",
        "riboflavin.csv.gz --response q_RIBFLV",
        "pickrell.csv.gz --response gender --transform log-cpm",
        "leukemia_expression.tsv.gz --phenotypes leukemia_samples.csv --response mol_biol",
        "formats/salmon.merged.gene_counts.tsv.gz --phenotypes formats/salmon_samples.csv "
        "--response DNB_AUDPS_raw --transform log-cpm",
        "formats/Leukemia_hgu95av2.gct.gz --phenotypes formats/Leukemia.cls --response class",
        "formats/GSE51280_series_matrix.txt.gz --response age",
        "formats/pbmc68k_reduced.h5ad --response bulk_labels",
        "formats/pbmc68k_reduced.h5ad --response n_genes --layer raw",
        "formats/test_p100.gct --response pert_type",
        "formats/data_expression_median.txt --phenotypes formats/data_clinical_samples.txt --response CREB3L1",
        "formats/mouse_hs1940.bed --response phenotype",
        "formats/pbmc_raw.txt --response MS4A1 --transform log-cpm",
    ):
        words = [folder / word if (folder / word).is_file() else word for word in line.split()]
        yield f"{words[0].name}, {words[words.index('--response') + 1]}", words


def other_studies(folder):
    """The cohorts, each by itself, and the uncut studies."""
    for sheet in sorted([*folder.glob("cohorts/*/*.csv"), *folder.glob("whole/*.csv")]):
        columns = pd.read_csv(sheet).columns
        data = [sheet.with_suffix(".tsv.gz"), "--phenotypes", sheet]
        data += ["--transform", "log-cpm"] * sheet.stem.startswith(("kidney", "cervix"))
        for response in columns.intersection(["y", "er", "time"]):
            is_time = "event" in columns and response == ("time" if "time" in columns else "y")
            options = ["--response", response, *["--event", "event"] * is_time]
            yield f"{sheet.parent.name}/{sheet.stem}, {response}", [*data, *options]


def real(folder):
    rows = []
    for name, arguments in (*real_studies(Path(folder)), *other_studies(Path(folder))):
        checks = alarms_of(arguments)
        rows += [(name, check["code"], check["message"]) for check in checks] or [(name, "none", "")]
    print_table(["study", "alarm", "message"], rows)


def panels(folder, size=100):
    """Genes that were chosen by their variance should pass, and those chosen by the response should not."""
    studies, alarms = 0, {"at random": [], "by variance": [], "by the response": []}
    for path in sorted([*Path(folder).glob("studies/*.csv"), *Path(folder).glob("cohorts/*/*.csv")]):
        sheet = pd.read_csv(path, index_col=0)
        genes = pd.read_csv(path.with_suffix(".tsv.gz"), sep="\t", index_col=0).dropna()[sheet.index]
        genes = pd.DataFrame(genes.to_numpy(float).T, sheet.index)
        if "event" in sheet or genes.shape[1] < 4 * size:
            continue
        genes, has_classes = genes.loc[:, genes.std() > 0], sheet.y.nunique() <= 5
        parts = pd.get_dummies(sheet.y, dtype=float) if has_classes else sheet[["y"]]
        merits = (
            np.random.default_rng(0).random(genes.shape[1]),
            genes.var(),
            np.square(zscore(genes.to_numpy()).T @ zscore(parts.to_numpy())).sum(axis=1),
        )
        family = "multinomial" if has_classes and parts.shape[1] > 2 else "auto"
        studies += 1
        for found, merit in zip(alarms.values(), merits, strict=True):
            panel = genes.iloc[:, np.argsort(-np.asarray(merit))[:size]]
            result = dfscreen.select(panel, sheet.y, family, top=1, folds=2, repeats=1, splits=0, threads=1)
            found += [path.stem for check in result.checks if check["code"] == "preselected-genes"]
    rows = [(way, studies, len(found), ", ".join(found)) for way, found in alarms.items()]
    print_table(["genes chosen", "studies", "with the alarm", "which"], rows)


def cost():
    from dfscreen.study import study

    spent = [0.0]

    def timed(function, finish=list):
        def wrapper(*arguments):
            began = time.process_time()
            result = finish(function(*arguments))
            spent[0] += time.process_time() - began
            return result

        return wrapper

    rows = []
    with (
        mock.patch.object(study, "doubts_about_participants", timed(study.doubts_about_participants)),
        mock.patch.object(study.MatrixChecks, "__init__", timed(study.MatrixChecks.__init__, lambda _: None)),
        mock.patch.object(study.MatrixChecks, "doubts", timed(study.MatrixChecks.doubts)),
        mock.patch.object(study, "doubts_about_result", timed(study.doubts_about_result)),
    ):
        for n, p in ((60, 1000), (100, 20_000), (500, 20_000), (2000, 5000), (20_000, 200), (200_000, 30)):
            X, y = expression(n, p)
            runs = []
            for _ in range(5 if n < 500 else 1):
                spent[0], began = 0.0, time.process_time()
                dfscreen.select(X, y, threads=1)
                runs.append((time.process_time() - began, spent[0]))
            whole, part = min(runs)
            rows.append((f"{n:,} x {p:,}", f"{whole:.2f}", f"{part:.3f}", f"{part / whole:.1%}"))
    print_table(["samples x genes", "CPU seconds", "of which checks", "share"], rows)


if __name__ == "__main__":
    WORK.mkdir(exist_ok=True)
    logging.getLogger("dfscreen").addHandler(logging.NullHandler())
    {"clean": clean, "real": real, "panels": panels, "cost": cost}[sys.argv[1]](*sys.argv[2:])
