"""Workbooks as scripts and people leave them."""

import re
import zipfile

import pytest

from tests.readers.small_study import (
    assert_clean,
    by_gene,
    by_sample,
    cells_of,
    read,
    refused,
    save,
    sheet_rows,
    warnings_in,
    with_column,
)

openpyxl = pytest.importorskip("openpyxl")


def written(path, rows, merged=(), change=lambda xml: xml):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
    for span in merged:
        workbook.active.merge_cells(span)
    workbook.save(path)
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in members.items():
            archive.writestr(name, change(xml))
    return str(path)


def saving(value):
    return lambda xml: re.sub(r"</f><v ?/>|</f><v></v>", f"</f><v>{value}</v>", xml)


def test_a_formula_needs_its_saved_value(tmp_path):
    rows = by_sample()
    value, rows[2][3] = rows[2][3], "=1+1"
    for change in (lambda xml: xml, saving(0)):
        with refused("cell D3: the formula has no saved value.*save it"):
            read(written(tmp_path / "m.xlsx", rows, change=change))
    assert_clean(read(written(tmp_path / "m.xlsx", rows, change=saving(value))))


def test_a_sheets_formula_matters_only_when_used(tmp_path, caplog):
    sheet = written(tmp_path / "s.xlsx", with_column(sheet_rows(), 2, "bmi", ["=1+1"] * 12))
    assert_clean(read(save(tmp_path, by_gene(status=False)), phenotypes=sheet))
    assert "left out bmi" in warnings_in(caplog)
    with refused("cell C2"):
        read(save(tmp_path, by_gene(status=False)), phenotypes=sheet, wanted=["bmi"])


def test_merged_cells_hold_for_all_their_samples(tmp_path):
    arms = ["a"] * 6 + ["b"] * 6
    rows = [["A title"], *with_column(by_sample(), 1, "arm", arms)]
    dataset = read(written(tmp_path / "m.xlsx", rows, ["A1:K1", "B3:B8", "B9:B14"]))
    assert_clean(dataset)
    assert cells_of(dataset, "arm") == arms
    dataset = read(written(tmp_path / "m.xlsx", [*by_gene(), ["arm", *arms]], ["B11:G11", "H11:M11"]))
    assert cells_of(dataset, "arm") == arms


def test_strict_open_xml(tmp_path):
    def strict(xml):
        xml = xml.replace(
            "schemas.openxmlformats.org/spreadsheetml/2006/", "purl.oclc.org/ooxml/spreadsheetml/"
        )
        return xml.replace(
            "schemas.openxmlformats.org/officeDocument/2006/", "purl.oclc.org/ooxml/officeDocument/"
        )

    assert_clean(read(written(tmp_path / "m.xlsx", by_sample(), change=strict)))


def test_a_chart_is_named_as_one(tmp_path):
    workbook = openpyxl.load_workbook(written(tmp_path / "m.xlsx", by_sample()))
    workbook.create_chartsheet("Plot", 0).add_chart(openpyxl.chart.BarChart())
    workbook.save(tmp_path / "m.xlsx")
    assert_clean(read(tmp_path / "m.xlsx"))
    with refused("a chart as Plot.*one of Sheet"):
        read(tmp_path / "m.xlsx", layer="Plot")
