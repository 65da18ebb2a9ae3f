from pathlib import Path

import numpy as np
import pytest

from dfscreen.outputs import gene_values
from tests.support import frame_of, planted, saved, table

VALUES = Path("dfscreen_out/gene_values.tsv")


@pytest.mark.parametrize("command", ["select", "signature"])
def test_the_values_are_the_transformed_input(dfscreen, tmp_path, command):
    X, y = planted(60, 20, strength=3)
    data = saved(tmp_path, 2 ** (X + 8), y=y.round(3) + 50, note=["a", "b"] * 30)
    dfscreen(command, data, "--response", "y", "--transform", "log2", "--repeats", 1, "--no-report")
    values, given = table(VALUES).set_index("sample"), frame_of(np.log2(2 ** (X + 8) + 1))
    genes = list(values.columns[1:])
    assert set(genes[:3]) == {"g1", "g4", "g7"}
    assert values[genes].to_numpy() == pytest.approx(given.loc[values.index, genes].to_numpy(), abs=1e-5)


def test_a_large_study_is_thinned_without_losing_a_rare_class_whatever_the_order(dfscreen, monkeypatch):
    monkeypatch.setattr(gene_values, "MOST_SAMPLES", 30)
    X, y = planted(200, 12, strength=3)
    frame, kept = frame_of(X, y=np.where(y > np.sort(y)[-9], "rare", "common")), []
    for rows in (frame, frame[::-1]):
        rows.to_csv("data.csv")
        dfscreen(
            "select", "data.csv", "--response", "y", "--top", 1, "--no-evidence", "--no-report", "--splits", 0
        )
        values = table(VALUES)
        assert values.observed.value_counts().to_dict() == {0: 15, 1: 8}
        kept.append(set(values["sample"]))
    assert kept[0] == kept[1]
