"""Associations and modules in the files, the summary and the report of select, and in batch."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dfscreen as package
from dfscreen.outputs import association_files
from tests.support import planted, run_json, saved, shared, table

OUT = Path("dfscreen_out")
FLAGS = ["--folds", 3, "--repeats", 1, "--splits", 0]
COLUMNS = ["gene", "effect", "standard_error", "statistic", "p", "q", "p_mixed", "q_mixed", "module"]


def with_a_module(n=80, p=300):
    """Genes 0 to 149 follow one factor, and so does the class. Gene 0 follows it most closely."""
    random = np.random.default_rng(0)
    factor, X = random.standard_normal(n), random.standard_normal((n, p))
    X[:, :150] += np.outer(factor, np.where(np.arange(150) % 3 == 2, -2, 2))
    return X, np.where(factor + 0.7 * random.standard_normal(n) > 0, "ill", "healthy")


def said(result):
    return " ".join(result.stderr.split())


def test_a_module_is_reported_where_no_gene_is_needed(dfscreen, tmp_path, monkeypatch):
    monkeypatch.setattr(association_files, "ROWS_AT_ONCE", 70)
    X, y = with_a_module()
    words = said(dfscreen("select", saved(tmp_path, X, y=y), "--response", "y", *FLAGS))
    genes, modules = table(OUT / "associations.tsv"), table(OUT / "modules.tsv")
    assert (list(genes.columns), len(genes), genes.p.is_monotonic_increasing) == (COLUMNS, 300, True)
    assert list(modules.columns) == ["module", "lead", "size", "up", "down", "q", "members"]
    assert list(modules.iloc[0, :6]) == [1, genes.gene[0], 150, 100, 50, genes.q[0]]
    assert set(modules.members[0].split(",")) == {f"g{gene}" for gene in range(150)}
    count = (genes.q < 0.05).sum()
    in_order = [
        f"{count} of 300 genes are associated with y",
        f"is led by {genes.gene[0]}, {genes.gene[1]} and {genes.gene[2]}.",
        "selected for y",
        "No gene can be singled out from its module",
    ]
    assert re.search(".*".join(map(re.escape, in_order)), words)
    assert "no gene." not in words
    page = (OUT / "report.html").read_text(encoding="utf-8")
    volcano = re.search('id="plot-volcano".*?</figure>', page, re.DOTALL)[0]
    assert f">{genes.gene[0]}<" in volcano
    assert ('id="plot-modules"' in page, "plot-qq" in page) == (True, False)
    dfscreen("report", OUT)
    assert (OUT / "report.html").read_text(encoding="utf-8") == page

    frame = package.select(X, y, associations=True, splits=0, folds=3, repeats=1).associations
    assert (list(frame.columns), list(frame.gene)) == (COLUMNS, list(range(300)))
    np.testing.assert_allclose(
        frame.p, genes.set_index("gene").p[[f"g{gene}" for gene in range(300)]], rtol=1e-9
    )
    assert package.select(X, y, splits=0, folds=3, repeats=1).associations is None


def test_no_gene_is_said_only_of_a_study_with_nothing_in_it(dfscreen, tmp_path):
    random = np.random.default_rng(1)
    command = [
        "select",
        saved(tmp_path, random.normal(size=(50, 200)), y=random.normal(size=50)),
        "--response",
        "y",
    ]
    words = said(dfscreen(*command, *FLAGS))
    assert "No gene is associated with y" in words
    assert "(probability 0.9 or more): no gene. " in words
    assert "background share" not in words
    assert table(OUT / "modules.tsv").empty
    selected = (OUT / "selected.tsv").read_text()
    dfscreen(*command, *FLAGS, "--no-report", "--no-associations")
    assert ((OUT / "associations.tsv").exists(), (OUT / "selected.tsv").read_text()) == (False, selected)
    assert "only one of them" in said(dfscreen(*command, "--no-associations", "--fdr", 0.1, status=2))
    assert "between 0 and 1" in said(dfscreen(*command, "--fdr", 5, status=2))


def test_related_individuals_are_judged_by_the_mixed_test(dfscreen, tmp_path):
    random, origin = np.random.default_rng(0), np.arange(150) % 2
    X = random.binomial(2, random.uniform(0.15, 0.85, (2, 400))[origin])
    y = 3 * origin + 1.3 * X[:, 7] + random.standard_normal(150)
    places = {
        "id": [f"v{v}" for v in range(400)],
        "chromosome": np.arange(400) // 40 + 1,
        "position": np.arange(400),
    }
    pd.DataFrame(places).join(pd.DataFrame(X.T).add_prefix("s")).to_csv(tmp_path / "g.csv", index=False)
    pd.DataFrame({"sample": [f"s{row}" for row in range(150)], "y": y}).to_csv(
        tmp_path / "y.csv", index=False
    )
    words = said(
        dfscreen("select", "g.csv", "--phenotypes", "y.csv", "--response", "y", "--no-evidence", *FLAGS)
    )
    variants = table(OUT / "associations.tsv")
    assert (variants.q < 0.05).sum() > 100
    assert list(variants.gene[variants.module.notna()]) == ["v7"]
    assert "That is v7 (chr1:7)." in words
    page = (OUT / "report.html").read_text(encoding="utf-8")
    assert ('id="plot-manhattan"' in page, 'id="plot-qq"' in page) == (True, True)


def test_several_classes_and_names_that_stay_text(dfscreen, tmp_path):
    X, classes = planted(90, 40)[0], np.array(["a", "<b>", "=c"])[np.arange(90) % 3]
    X[classes == "<b>", 6] += 3
    data = saved(tmp_path, X, y=classes)
    data.write_text(data.read_text().replace("g6,", "=<i>%s$x$,"))
    assert '"<b>": 1, led by =<i>%s$x$' in said(dfscreen("select", data, "--response", "y", *FLAGS))
    genes = table(OUT / "associations.tsv")
    assert genes.groupby("class").size().to_dict() == {"a": 40, "<b>": 40, "'=c": 40}
    assert genes.gene[genes["class"] == "<b>"].iloc[0] == "'=<i>%s$x$"
    page = (OUT / "report.html").read_text(encoding="utf-8")
    assert ("<i>" in page, "<b>" in page, page.count('id="plot-volcano_')) == (False, False, 3)


def test_batch_lists_the_associated_genes_of_each_select(dfscreen, tmp_path):
    X, y = with_a_module(p=200)
    data = saved(tmp_path, X, y=y)
    (tmp_path / "list.txt").write_text("y\ng3\ng199\n")
    dfscreen("batch", data, "--responses", "list.txt", *FLAGS)
    assert not (OUT / "associations.tsv").exists()
    dfscreen("batch", data, "--responses", "list.txt", *FLAGS, "--associations", "--fdr", 0.01)
    dfscreen(
        "select",
        data,
        "--response",
        "g3",
        *FLAGS,
        "--fdr",
        0.01,
        "--no-report",
        "--no-evidence",
        "--out",
        "one",
    )
    together, alone = table(OUT / "associations.tsv"), table("one/associations.tsv").query("q < 0.01")
    assert list(together.columns) == ["response", *COLUMNS]
    own = together.query("response == 'g3'").drop(columns="response").reset_index(drop=True)
    pd.testing.assert_frame_equal(own, alone, check_dtype=False, rtol=1e-6)
    assert list(table(OUT / "responses.tsv").n_associated) == [
        (together.response == "y").sum(),
        len(alone),
        0,
    ]


def test_disk_and_dask_give_the_same(dfscreen, tmp_path, cluster):
    X, y = planted(60, 400)
    command = [
        "select",
        saved(tmp_path, X, y=y > np.quantile(y, 0.8)),
        "--response",
        "y",
        "--no-report",
        *FLAGS,
    ]
    dfscreen(*command, "--fdr", 0.3)
    dfscreen(*command, "--fdr", 0.3, "--scheduler", cluster.address, "--block-size", 70, "--out", "dask")
    assert run_json(OUT)["associations"][0]["saddlepoint"]
    assert len(table(OUT / "modules.tsv"))
    for name in ("associations.tsv", "modules.tsv"):
        pd.testing.assert_frame_equal(table(OUT / name), table(f"dask/{name}"), rtol=1e-7)


@pytest.mark.parametrize("cohort", ["gse1992", "gse3143"])
def test_oestrogen_receptor_status_is_led_by_its_known_genes(dfscreen, cohort):
    matrix, sheet = (shared(f"cohorts/breast/{cohort}.{suffix}") for suffix in ("tsv.gz", "csv"))
    flags = ["--response", "er", "--no-report", "--no-evidence", *FLAGS]
    assert re.search(
        "is led by (GATA3|ESR1)", said(dfscreen("select", matrix, "--phenotypes", sheet, *flags))
    )
