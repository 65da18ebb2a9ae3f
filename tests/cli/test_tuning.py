from pathlib import Path

from tests.support import planted, run_json, saved, table

OUT = Path("dfscreen_out")


def test_1se_takes_the_largest_c_within_one_standard_error_and_is_suggested(dfscreen, tmp_path):
    X, y = planted(80, 60, seed=1)
    select = [
        "select",
        saved(tmp_path, X, y=y + X[:, 10:16].sum(axis=1) / 2),
        "--response",
        "y",
        "--no-report",
    ]
    least = dfscreen(*select)
    curve = table(OUT / "cv_curve.tsv")
    best = curve[curve.chosen].iloc[0]
    shorter = dfscreen(*select, "--rule", "1se")
    assert run_json(OUT)["c"] > best.c
    assert round(run_json(OUT)["c"], 9) == round(
        curve.c[curve.error <= best.error + best.standard_error].max(), 9
    )
    genes = shorter.stdout.split()
    assert genes == least.stdout.split()[: len(genes)] != least.stdout.split()
    assert f"A list of {len(genes)} genes predicts about as well" in least.stderr
    assert "about as well" not in shorter.stderr
    assert "--rule" in dfscreen(*select, "--rule", "1se", "--top", 2, status=2).stderr


def test_an_option_counts_as_given_even_at_its_default(dfscreen, tmp_path):
    X, y = planted(30, 10)
    select = ["select", saved(tmp_path, X, y=y), "--response", "y", "--no-report"]
    assert "only one" in dfscreen(*select, "--lambda", 1, "--lambda-scale", 4, status=2).stderr
    dfscreen(*select, "--lambda", 1)
    dfscreen(*select, "--config", OUT / "run.json", "--out", "again")  # It lists lambda-scale too.
    assert run_json(Path("again"))["lambda"] == 1
