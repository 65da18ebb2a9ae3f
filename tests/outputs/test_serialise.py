import csv
import html
import re
from pathlib import Path

from tests.support import frame_of, planted, table

OUT = Path("dfscreen_out")


def test_a_name_with_a_comma_stays_one_gene(dfscreen):
    X, y = planted(60, 12, strength=3)
    X[:, 10] = X[:, 11] = X[:, 1]
    name = "2,3-BPG"
    frame_of(X, y=y).rename(columns={"g10": name}).to_csv("data.csv")
    dfscreen("select", "data.csv", "--response", "y", "--top", 3, "--repeats", 1, "--splits", 0)
    row = table(OUT / "selected.tsv").set_index("gene").loc["g1"]
    assert next(csv.reader([row.proxies])) == [name, "g11"]
    assert set(next(csv.reader([row.alternatives]))) == {name, "g11"}
    page = html.unescape((OUT / "report.html").read_text(encoding="utf-8"))
    assert set(re.findall(r"(?:2, ?)?3-BPG", page)) == {name}
