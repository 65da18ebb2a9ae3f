"""Values from an independent, literal implementation, reproduced through the command."""

import pandas as pd
import pytest

from tests.support import EXAMPLES, run_json, shared, table

SEVEN_DIGITS = 1e-7
REFERENCES = {
    "arabidopsis": (
        "GGPPS11", (118, 833), 1.9543984, 1.5961904, "AT4G18480 AT3G01820 AT2G01290 AT3G02570 AT1G22020",
        [6260349.8, 5107522.9, 4613370.0, 4051353.5, 3612182.8, 3341968.8],
    ),
    "vantveer": (
        "metastasis", (97, 24188), 2.2718451, 5.9557008, "AL080059 Contig47544_RC AL137584 Contig23356_RC",
        [134.96537, 101.37967, 84.177933, 72.220721, 60.281291],
    ),
    "riboflavin": (
        "q_RIBFLV", (71, 4088), 2.3400307, 1.2483708, "YXLD_at YOAB_at ARGF_at YHDZ_at",
        [14.831178, 9.5638289, 6.5909467, 3.9220371, 2.9101860],
    ),
    "leukemia": (
        "mol_biol", (79, 3000), 2.2568989, 3.7744804, "1636_g_at 34525_at 32747_at",
        [86.238247, 47.456738, 38.900993, 30.463694],
    ),
}  # fmt: skip
LEUKEMIA = [EXAMPLES / "leukemia_expression.tsv.gz", "--phenotypes", EXAMPLES / "leukemia_samples.csv"]


@pytest.mark.parametrize("name", REFERENCES)
def test_paths(name, dfscreen, tmp_path):
    response, shape, lambda_, unit, genes, drss = REFERENCES[name]
    inputs = LEUKEMIA if name == "leukemia" else [shared(f"{name}.csv.gz")]
    dfscreen("select", *inputs, "--response", response, "--no-report", "--splits", 0, "--out", tmp_path)
    run, path = run_json(tmp_path), table(tmp_path / "drss_path.tsv")
    assert (run["n_samples"], run["n_genes"]) == shape
    assert (run["lambda"], run["u"]) == pytest.approx((lambda_, unit), rel=SEVEN_DIGITS)
    assert list(path.gene[1 : len(drss)]) == genes.split()
    assert list(path.drss[: len(drss)]) == pytest.approx(drss, rel=SEVEN_DIGITS)


def test_cross_validated_c(dfscreen, tmp_path):
    data = pd.read_csv(shared("arabidopsis.csv.gz"), dtype=str)
    data.assign(fold=data.index % 10).to_csv("folds.csv", index=False)
    options = ["--fold-column", "fold", "--max-steps", 24, "--no-report", "--out", "out"]
    dfscreen("select", "folds.csv", "--response", "GGPPS11", *options)
    run = run_json(tmp_path / "out")
    assert len(run["selected"]) == 8
    assert (run["c"], run["errors"]["cv"]) == pytest.approx((14917.449, 147323.53), rel=SEVEN_DIGITS)


@pytest.mark.parametrize(
    ("matrix", "sheet", "options", "shape", "first"),
    [
        ("pickrell.csv.gz", None, "gender --transform log-cpm", (69, 12531), "ENSG00000129824"),
        (
            "formats/salmon.merged.gene_counts.tsv.gz",
            "salmon_samples.csv",
            "DNB_AUDPS_raw",
            (96, 5475),
            "Pt1G27100",
        ),
        ("formats/Leukemia_hgu95av2.gct.gz", "Leukemia.cls", "class", (48, 12564), "39318_at"),
    ],
)
def test_real_layouts(matrix, sheet, options, shape, first, dfscreen, tmp_path):
    inputs = [shared(matrix), *(["--phenotypes", shared(f"formats/{sheet}")] if sheet else [])]
    dfscreen(
        "select", *inputs, "--response", *options.split(), "--no-report", "--splits", 0, "--out", tmp_path
    )
    assert (run_json(tmp_path)["n_samples"], run_json(tmp_path)["n_genes"]) == shape
    assert table(tmp_path / "drss_path.tsv").gene[1] == first


def test_genes_that_only_soften_the_separation_ridge_are_not_selected(dfscreen):
    options = ["--response", "gender", "--transform", "log-cpm", "--no-report", "--splits", 0]
    assert dfscreen("select", shared("pickrell.csv.gz"), *options).stdout == "ENSG00000129824\n"
