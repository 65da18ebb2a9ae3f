"""--gene-map, against pandas' groupby."""

import numpy as np
import pandas as pd
import pytest

from tests.readers.small_study import (
    SAMPLES,
    STATUS,
    as_text,
    cells_of,
    read,
    refused,
    save,
    sheet_rows,
    values_of,
    warnings_in,
)
from tests.support import planted, run_json, saved, table

IDS = [f"ENST{number:011}.2" for number in range(600)]
GENES = [f"G{number}" for number in np.random.default_rng(0).integers(0, 200, len(IDS))]
PAIRS = [list(pair) for pair in zip(IDS, GENES, strict=True)]
COUNTS = pd.DataFrame(np.random.default_rng(1).poisson(3, (len(IDS), len(SAMPLES))), IDS, SAMPLES)
LOGS = pd.DataFrame(np.random.default_rng(2).normal(7, 2, COUNTS.shape).round(3), IDS, SAMPLES)


def mapped(folder, frame, pairs=PAIRS, **options):
    frame.to_csv(folder / "matrix.csv")
    files = {
        "gene_map": save(folder, pairs, "map.txt"),
        "phenotypes": save(folder, sheet_rows(), "sheet.txt"),
    }
    return read(folder / "matrix.csv", **files | options)


def assert_is(dataset, frame):
    assert list(dataset.genes) == list(frame.index)
    np.testing.assert_allclose(values_of(dataset), frame, rtol=1e-14)


@pytest.mark.parametrize("memory", [10**8, 10**4])
@pytest.mark.parametrize("turned", [False, True])
def test_counts_are_summed(tmp_path, memory, turned):
    dataset = mapped(tmp_path, COUNTS.T if turned else COUNTS, memory=memory)
    assert_is(dataset, COUNTS.groupby(GENES, sort=False).sum())
    assert dataset.values.in_memory == (memory > 10**4)
    assert dataset.inputs[-1].path.endswith("map.txt")


def test_estimated_counts_are_summed_and_so_is_anything_under_log_cpm(tmp_path):
    estimates = COUNTS + 0.25 * (COUNTS > 3)
    assert_is(mapped(tmp_path, estimates), estimates.groupby(GENES, sort=False).sum())
    assert_is(mapped(tmp_path, LOGS, are_counts=True), LOGS.groupby(GENES, sort=False).sum())


@pytest.mark.parametrize("values", [LOGS, LOGS.round(1), LOGS.mask(COUNTS == 0), COUNTS.clip(0, 2)])
def test_of_other_values_the_row_of_highest_mean_stands(tmp_path, values):
    dataset = mapped(tmp_path, values)
    best = values.mean(axis=1).round(9).groupby(GENES, sort=False).idxmax()
    assert_is(dataset, values.loc[best].set_axis(best.index))
    assert dataset.gene_annotations["source_id"] == list(best)


@pytest.mark.parametrize(
    "content",
    [
        as_text([["TXNAME", "GENEID"], *PAIRS], "\t"),
        as_text([[name.removesuffix(".2"), gene, "more"] for name, gene in PAIRS], ";"),
        as_text([["", "tx", "gene"], *([row, *pair] for row, pair in enumerate(PAIRS, 1))], quoting=1),
        as_text([["tx", "gene"], *([row, *pair] for row, pair in enumerate(PAIRS, 1))], " "),
        as_text([["", *pair] for pair in PAIRS + PAIRS[:3]]).encode("utf-16"),
    ],
)
def test_maps_as_people_save_them(tmp_path, content):
    assert_is(mapped(tmp_path, COUNTS, content), COUNTS.groupby(GENES, sort=False).sum())


def test_ids_without_one_gene_are_left_out_but_the_response_stays(tmp_path, caplog):
    pairs = [[IDS[0], "NA"], [IDS[1], "---"], *PAIRS[3:], [IDS[3], "OTHER"]]
    frame = COUNTS.T.assign(age=range(12), status=STATUS)
    dataset = mapped(tmp_path, frame, pairs, wanted=["age"], phenotypes=None)
    expected = COUNTS[4:].groupby(GENES[4:], sort=False).sum()
    assert_is(dataset, pd.concat([expected, frame[["age"]].T]))
    assert cells_of(dataset) == STATUS
    assert "Left out 3 of the 601 ids" in warnings_in(caplog)
    assert f"more than one gene: {IDS[3]}" in warnings_in(caplog)


def test_maps_that_do_not_fit(tmp_path, caplog):
    with refused("Swap the two columns"):
        mapped(tmp_path, COUNTS, [pair[::-1] for pair in PAIRS])
    with refused("gives no gene for any id.*a, c.*ENST"):
        mapped(tmp_path, COUNTS, [["a", "b"], ["c", "d"]])
    with refused("does not have two columns"):
        mapped(tmp_path, COUNTS, "\n".join(IDS))
    genes = COUNTS.groupby(GENES, sort=False).sum()
    assert_is(mapped(tmp_path, genes), genes)
    assert "taken for genes already" in warnings_in(caplog)


def test_a_model_of_genes_predicts_from_probes(dfscreen, tmp_path):
    X, y = planted(60, 12, strength=2)
    quick = ["--response", "y", "--repeats", 1, "--splits", 0, "--no-evidence", "--no-report"]
    dfscreen("select", saved(tmp_path, X, y=y), *quick, "--out", "model")
    dfscreen("predict", "model/model.json", "data.csv", "--out", "genes")
    probes = pd.DataFrame(np.hstack([X[::-1] - 5, X]), [f"s{row:03d}" for row in range(60)]).add_prefix("p")
    probes.T.to_csv(tmp_path / "probes.csv")
    save(tmp_path, [[f"p{probe}", f"g{probe % 12}"] for probe in range(24)], "map.csv")
    dfscreen("predict", "model/model.json", "probes.csv", "--gene-map", "map.csv", "--out", "probes")
    ours, theirs = (table(tmp_path / name / "predictions.tsv").predicted for name in ("probes", "genes"))
    assert list(ours) == list(theirs)
    assert run_json(tmp_path / "probes")["reading"]["gene_map"] == {"ids": 24, "rule": "highest mean"}
