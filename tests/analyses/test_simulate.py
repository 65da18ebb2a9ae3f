import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm

from dfscreen.analyses.designs import Cell, published
from dfscreen.families import family_class
from tests.support import COMMAND, FAMILIES, run_json, table

OUT = Path("dfscreen_out")
SMALL = ["simulate", "--n", "60", "--p", "40", "--rho", "0,0.8", "--methods", "tdf,fr", "--no-report"]


@pytest.mark.parametrize("scenario", ["1", "2", "factor"])
def test_the_genes_have_the_papers_covariance(scenario):
    rho, lags = 0.8, np.abs(np.subtract.outer(range(6), range(6)))
    expected = rho**lags + (scenario == "factor") * np.eye(6) * 0.5**2 / 12
    if scenario == "2":
        mixing = np.eye(6)
        mixing[3:, 0] = -0.6 * rho
        expected = mixing @ np.where(lags, rho, 1) @ mixing.T
    genes = Cell(family_class("gaussian")(), scenario, 400_000, 6, rho).draw_genes(np.random.default_rng(0))
    np.testing.assert_allclose(np.cov(genes), expected, atol=0.008)


@pytest.mark.parametrize("name", FAMILIES)
def test_the_response_has_the_stated_mean(name):
    values, y = Cell(family_class(name)(), "1", 40_000, 4, 0.5).draw(np.random.default_rng(0))
    if name == "power":
        assert np.std(y - np.cbrt(values[0] - values[1] + 0.8 * values[2])) == pytest.approx(0.5, abs=0.01)
        return
    family = {
        "gaussian": sm.families.Gaussian,
        "binomial": sm.families.Binomial,
        "poisson": sm.families.Poisson,
    }
    fit = sm.GLM(y, values.T, family[name.removeprefix("quasi")]()).fit()
    np.testing.assert_allclose(fit.params, [1, -1, 0.8, 0], atol=0.05)


def test_the_summary_is_of_the_replicates_on_any_number_of_processes_or_workers(dfscreen, cluster):
    for name, options in {
        "one": ["--threads", 1],
        "two": ["--threads", 2],
        "dask": ["--scheduler", cluster.address],
    }.items():
        dfscreen(*SMALL, "--replicates", 8, *options, "--out", name)
    assert len({Path(name, "replicates.tsv").read_text() for name in ("one", "two", "dask")}) == 1
    replicates, summary = table(Path("one/replicates.tsv")), table(Path("one/summary.tsv"))
    assert list(replicates.tp) == [
        len({"x1", "x2", "x3"} & set(str(genes).split(","))) for genes in replicates.genes
    ]
    assert replicates.genes.nunique() > 4
    expected = replicates.groupby(["rho", "method"], sort=False)[["tp", "fp", "cr"]].agg(["mean", "std"])
    np.testing.assert_allclose(summary[["tp", "tp_sd", "fp", "fp_sd", "cr", "cr_sd"]], expected, rtol=1e-10)


def test_a_terminated_simulation_resumes(dfscreen):
    arguments = [*SMALL, "--replicates", "40", "--max-steps", "5"]
    with subprocess.Popen([*COMMAND, *arguments, "--quiet"], stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not any(path.stat().st_size for path in OUT.glob("unfinished-*")):
            time.sleep(0.01)
        process.send_signal(signal.SIGTERM)
        assert (process.wait(60), process.stderr.read()) == (143, "Terminated.\n")
    dfscreen(*arguments, "--threads", 1)
    dfscreen(*arguments, "--threads", 1, "--out", "whole")
    assert 0 < run_json(OUT)["resumed"] < 80
    assert (OUT / "replicates.tsv").read_text() == Path("whole/replicates.tsv").read_text()


def test_a_paper_table_shows_the_published_figures(dfscreen):
    dfscreen(
        "simulate", "--paper-table", 2, "--methods", "tdf", "--c", 0.5, "--replicates", 5, "--threads", 1
    )
    summary = table(OUT / "summary.tsv").set_index(["p", "rho"])
    assert len(summary) == 4
    assert list(summary.loc[(500, 0.8), ["paper_tp", "paper_fp", "paper_cr"]]) == [2.91, 1.09, 0.94]
    assert summary.cr[500, 0.5] == 1
    assert "Paper CR" in (OUT / "report.html").read_text()
    assert len(published()) == 280
    assert "--rho" in dfscreen("simulate", "--paper-table", 2, "--rho", 0.1, status=2).stderr


def test_the_method_flag_beats_a_tables_methods_and_a_configs(dfscreen):
    Path("config.yaml").write_text("methods: sis,fr")
    for design in (["--paper-table", 2], ["--config", "config.yaml"]):
        dfscreen(
            "simulate", *design, "--method", "tdf", "--c", 1, "--replicates", 1, "--threads", 1, "--no-report"
        )
        assert set(table(OUT / "summary.tsv").method) == {"tdf"}
