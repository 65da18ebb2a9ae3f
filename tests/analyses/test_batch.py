from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dfscreen.outputs.journal import Journal
from tests.support import frame_of, planted, run_json, table

OUT = Path("dfscreen_out")
GOOD = ["g1", "target", "trait", "status", "gappy"]
BATCH = ["batch", "counts.csv", "--phenotypes", "sheet.csv", "--responses", "names.txt"]


@pytest.fixture
def inputs(dfscreen):
    X, y = planted(60, 40, strength=2)
    X[:, 2] += X[:, 1]
    frame_of(np.round(200 * np.exp(X / 2)), target=np.round(200 * np.exp(y / 6))).to_csv("counts.csv")
    traits = {
        "trait": y,
        "status": np.where(y > 0, "ill", "well"),
        "gappy": np.where(np.arange(60) < 7, np.nan, y),
    }
    frame_of(X[:, :0], **traits, flat=1, age=np.arange(60) % 17).to_csv("sheet.csv")
    Path("names.txt").write_text("\n".join([*GOOD[:2], "absent", "flat", *GOOD[2:]]))


@pytest.mark.parametrize("options", [[], ["--transform", "log-cpm", "--covariate", "age", "--beam", 2]])
def test_each_response_equals_its_own_select_and_a_bad_one_is_recorded(dfscreen, inputs, options):
    dfscreen(*BATCH, *options)
    edges, responses = table(OUT / "edges.tsv"), table(OUT / "responses.tsv").set_index("response")
    assert list(responses.status) == ["ok", "ok", "failed", "failed", "ok", "ok", "ok"]
    assert "absent" in responses.note["absent"]
    for name in GOOD:
        dfscreen(
            "select", *BATCH[1:4], "--response", name, *options, "--no-report", "--splits", 0, "--out", name
        )
        run, columns = run_json(Path(name)), ["rank", "gene", "coefficient", "drss_drop"]
        own = edges[edges.response == name].reset_index()[columns]
        assert len(own)
        pd.testing.assert_frame_equal(own, table(Path(name, "selected.tsv"))[columns], rtol=1e-8)
        expected = [run["c"], run["errors"]["cv_corrected"], run["errors"]["null"]]
        assert list(responses.loc[name, ["c", "cv_corrected", "null"]]) == pytest.approx(expected, rel=1e-8)


def test_an_interrupted_batch_resumes_unless_a_setting_changed(dfscreen, inputs, monkeypatch):
    dfscreen(*BATCH, "--out", "whole")
    add = Journal.add

    def add_until_interrupted(journal, record):
        if len(journal.records) == 5:
            raise KeyboardInterrupt
        add(journal, record)

    with monkeypatch.context() as patch:
        patch.setattr(Journal, "add", add_until_interrupted)
        dfscreen(*BATCH, status=130)
    (journal,) = OUT.iterdir()
    journal.write_text(journal.read_text() + '\n{"response": "cut sho')
    dfscreen(*BATCH, "--seed", 1)
    assert run_json(OUT)["resumed"] == 0
    dfscreen(*BATCH, "--threads", 1)
    assert run_json(OUT)["resumed"] == 3
    assert (OUT / "edges.tsv").read_text() == Path("whole/edges.tsv").read_text()
    assert not journal.exists()


def test_a_batch_on_dask_workers_equals_the_local_one(dfscreen, inputs, cluster):
    dfscreen(*BATCH, "--out", "local")
    dfscreen(*BATCH, "--scheduler", cluster.address)
    for name in ("edges.tsv", "responses.tsv"):
        pd.testing.assert_frame_equal(table(OUT / name), table(Path("local", name)), rtol=1e-9)


def test_the_list_of_responses_is_not_overwritten(dfscreen, inputs):
    Path("names.txt").rename("responses.tsv")
    assert "an input" in dfscreen(*BATCH[:-1], "responses.tsv", "--out", ".", status=1).stderr
    assert Path("responses.tsv").read_text().startswith("g1")
