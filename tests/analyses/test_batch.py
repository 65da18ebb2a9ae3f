from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dfscreen.analyses import batch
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


def test_all_responses_are_the_sheets_numbers_or_else_the_genes(dfscreen, inputs):
    dfscreen(*BATCH[:4], "--all-responses", "--covariate", "age", "--no-report")
    assert list(table(OUT / "responses.tsv").response) == ["trait", "gappy", "flat"]
    dfscreen(
        *BATCH[:2], "--all-responses", "--exclude", "g7", "--no-report", "--repeats", 1, "--max-steps", 2
    )
    assert list(table(OUT / "responses.tsv").response) == [
        "target",
        *(f"g{gene}" for gene in range(40) if gene != 7),
    ]
    dfscreen(*BATCH, "--all-responses", status=2)
    assert "--all-responses" in dfscreen(*BATCH[:4], status=2).stderr


def test_a_screen_on_processes_finds_the_shared_locus_and_equals_select(dfscreen, monkeypatch):
    random = np.random.default_rng(0)
    markers = random.integers(0, 2, (70, 60)).repeat(2, axis=1)
    traits = random.standard_normal((70, 8)) + 3 * markers[:, [10, 10, 10, 40, 0, 0, 0, 0]] * (
        np.arange(8) < 4
    )
    frame_of(markers).rename(columns={"g10": "<b>hub"}).to_csv("markers.csv")
    frame_of(traits, flat=1).rename(columns=lambda name: name.replace("g", "t")).to_csv("traits.csv")
    pools, on_processes = [], batch.on_processes
    monkeypatch.setattr(batch, "FEWEST_FOR_PROCESSES", 2)
    monkeypatch.setattr(batch, "on_processes", lambda *given: pools.append(given[2]) or on_processes(*given))
    study = ["markers.csv", "--phenotypes", "traits.csv", "--repeats", 2]
    said = dfscreen("batch", *study, "--all-responses", "--evidence", "--associations", "--threads", 2).stderr
    assert (pools, "4 of 8 (50%) have a well-supported signal" in " ".join(said.split())) == ([2], True)
    signals = table(OUT / "signals.tsv").query("probability > 0.9")
    assert list(signals.genes) == ["<b>hub,g11"] * 3 + ["g40,g41"]
    page = (OUT / "report.html").read_text(encoding="utf-8")
    assert '<td>&lt;b&gt;hub</td><td class="numeric">3</td><td>t0, t1, t2</td>' in page
    assert "<td>flat</td>" in page
    dfscreen("report", OUT)
    assert (OUT / "report.html").read_text(encoding="utf-8") == page

    edges, associations = table(OUT / "edges.tsv"), table(OUT / "associations.tsv")
    for name in ("t2", "t3"):
        dfscreen("select", *study, "--response", name, "--splits", 0, "--no-report", "--out", name)
        for ours, file in ((edges, "selected.tsv"), (associations, "associations.tsv")):
            ours = ours[ours.response == name].drop(columns="response").reset_index(drop=True)
            own = table(Path(name, file))[ours.columns][: len(ours)]
            pd.testing.assert_frame_equal(ours, own, rtol=1e-8, check_dtype=False)
