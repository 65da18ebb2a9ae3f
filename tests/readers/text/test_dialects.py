"""Text as people and programs save it."""

import csv
import random

import numpy as np
import pytest

from dfscreen.readers import read_names, read_text
from tests.readers.small_study import (
    GENES,
    SAMPLES,
    STATUS,
    VALUES,
    as_text,
    assert_clean,
    by_gene,
    by_sample,
    cells_of,
    read_saved,
    refused,
    save,
    sheet_rows,
    values_of,
    warnings_in,
    with_column,
)


def commas(rows):
    return [[cell.replace(".", ",") for cell in row] for row in rows]


def padded(rows, text):
    return [[text] + [""] * (len(rows[0]) - 1), *rows]


FORMS = {
    "comma": as_text,
    "tab": lambda rows: as_text(rows, "\t"),
    "semicolon": lambda rows: as_text(rows, ";"),
    "space": lambda rows: as_text(rows, " "),
    "aligned": lambda rows: "".join("".join(f"{cell:>12}" for cell in row) + "\n" for row in rows),
    "decimal commas": lambda rows: as_text(commas(rows), ";"),
    "decimal commas and tabs": lambda rows: as_text(commas(rows), "\t"),
    "decimal commas and spaces": lambda rows: as_text(commas(rows), " "),
    "decimal commas in quotes": lambda rows: as_text(commas(rows)),
    "all quoted": lambda rows: as_text(rows, quoting=csv.QUOTE_ALL),
    "stray spaces": lambda rows: as_text([[f" {cell}\u00a0" for cell in row] for row in rows]),
    "CRLF": lambda rows: as_text(rows).replace("\n", "\r\n"),
    "CR": lambda rows: as_text(rows).replace("\n", "\r"),
    "no last line break": lambda rows: as_text(rows).rstrip(),
    "byte-order mark": lambda rows: as_text(rows).encode("utf-8-sig"),
    "UTF-16": lambda rows: as_text(rows, "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda rows: as_text(rows).encode("utf-16-be"),
    "UTF-32": lambda rows: as_text(rows).encode("utf-32"),
    "blank rows": lambda rows: "\n" + as_text([*rows[:3], [], [""] * len(rows[0]), *rows[3:], []]),
    "empty columns after": lambda rows: as_text([[*row, "", ""] for row in rows]),
    "empty column before": lambda rows: as_text([["", *row] for row in rows]),
    "delimiter after each row": lambda rows: as_text([rows[0], *([*row, ""] for row in rows[1:])]),
    "comments": lambda rows: f'# by "x, v2\n{as_text(rows[:4])}# batch 2\n{as_text(rows[4:])}# end\n',
    "padded comment": lambda rows: as_text(padded(rows, "# exported")),
    "title": lambda rows: "Liver study, second batch\n\n" + as_text(rows),
    "title and spaces": lambda rows: "Liver study\n" + as_text(rows, " "),
    "padded title": lambda rows: as_text(padded(padded(rows, "Liver study"), "Table S1")),
    "sep line": lambda rows: "sep=;\n" + as_text(rows, ";"),
    "commented header": lambda rows: "# made today\n#" + as_text(rows, "\t"),
    "NumPy header": lambda rows: "# " + as_text(rows, " "),
    "unnamed ids": lambda rows: as_text([["", *rows[0][1:]], *rows[1:]]),
    "R's short header": lambda rows: as_text([rows[0][1:], *rows[1:]], " ", quoting=csv.QUOTE_ALL),
    "R's row numbers": lambda rows: as_text(with_column(rows, 0, "", range(1, len(rows)))),
    "pandas' row numbers": lambda rows: as_text(with_column(rows, 0, "Unnamed: 0", range(len(rows) - 1))),
}


@pytest.mark.parametrize("layout", [by_sample, by_gene])
@pytest.mark.parametrize("form", FORMS)
def test_matrix_in_each_form(tmp_path, form, layout):
    assert_clean(read_saved(tmp_path, FORMS[form](layout())))


@pytest.mark.parametrize("form", FORMS)
def test_sheet_in_each_form(tmp_path, form):
    ages = [f"{age}.5" for age in range(30, 42)]
    sheet = FORMS[form](with_column(sheet_rows(), 2, "age", ages[::-1]))
    dataset = read_saved(tmp_path, by_gene(status=False), sheet)
    assert_clean(dataset)
    assert cells_of(dataset, "age") == ages


@pytest.mark.parametrize("form", FORMS)
def test_sheet_of_two_text_columns_in_each_form(tmp_path, form):
    assert_clean(read_saved(tmp_path, by_sample(status=False), FORMS[form](sheet_rows())))


@pytest.mark.parametrize("seed", range(80))
def test_random_tables_are_read_back(tmp_path, seed):
    pick, numbers = random.Random(seed), np.random.default_rng(seed)
    delimiter = pick.choice(",;\t")
    stems = ["G", "00", "2E", "a b", "é", 'q"', "x,y", "p;q", "5'-", "N/A", "-"]
    genes = [f"{pick.choice(stems)}{number}x" for number in range(pick.choice([2, 9, 300]))]
    samples = [f"{pick.choice(stems)}{number}" for number in range(pick.choice([10, 31, 90]))]
    values = numbers.normal(size=(len(genes), len(samples))) * 10.0 ** numbers.integers(
        -8, 8, (len(genes), 1)
    )
    values[numbers.random(values.shape) < pick.choice([0, 0.2])] = np.nan
    mark, gap = pick.choice(".,"), pick.choice(["", "NA", "NaN", "null", "#N/A"])
    status = [pick.choice(["yes", "no"]) for _ in samples]
    rows = [
        [gene, *(gap if np.isnan(value) else repr(value).replace(".", mark) for value in row)]
        for gene, row in zip(genes, values.tolist(), strict=True)
    ]
    rows.insert(pick.randrange(len(rows) + 1), ["status", *status])
    rows.insert(0, [pick.choice(["", "id"]), *samples])
    rows = pick.choice([rows, list(zip(*rows, strict=True))])
    text = as_text(rows, delimiter, quoting=pick.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    text = (pick.choice(["", "# note\n", "A title\n"]) + text).replace(
        "\n", pick.choice(["\n", "\r\n", "\r"])
    )
    content = text.encode(pick.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    dataset = read_saved(tmp_path, content, memory=pick.choice([10**8, 10**4]))
    assert (dataset.samples, dataset.genes, cells_of(dataset)) == (samples, genes, status)
    np.testing.assert_array_equal(values_of(dataset), values)


@pytest.mark.parametrize("gap", ["", " ", "NA", "na", "NaN", "null", "NULL", "#N/A", "n/a", " NA "])
def test_missing_cells(tmp_path, gap):
    rows, expected = by_sample(), VALUES.copy()
    rows[1][2] = rows[-1][-1] = rows[2][1] = gap
    expected[0, 0] = expected[-1, -1] = np.nan
    dataset = read_saved(tmp_path, rows)
    np.testing.assert_array_equal(values_of(dataset), expected)
    assert cells_of(dataset)[1] is None


def test_a_code_page_is_read_with_a_warning(tmp_path, caplog):
    samples = [f"Zoë{number}" for number in range(12)]
    assert_clean(read_saved(tmp_path, as_text(by_sample(samples)).encode("cp1252")), samples)
    assert "Windows-1252" in warnings_in(caplog)


def test_quotes_inside_cells(tmp_path):
    notes = ["two\nlines, here", 'a "b" c', *["-"] * 10]
    dataset = read_saved(tmp_path, with_column(by_sample(), 2, "note", notes))
    assert_clean(dataset)
    assert cells_of(dataset, "note")[:2] == ["two lines, here", 'a "b" c']
    inches = with_column(by_sample(), 2, "note", ['5" wide'] * 12)
    assert_clean(read_saved(tmp_path, "".join("\t".join(row) + "\n" for row in inches)))


def test_stray_quotes_do_not_swallow_rows(tmp_path):
    rows = with_column(by_sample(), 2, "note", ['"open', 'shut"', *["-"] * 10])
    with refused("line 2: a quotation mark"):
        read_saved(tmp_path, "".join("\t".join(row) + "\n" for row in rows))


def test_ids_that_start_like_comments(tmp_path, caplog):
    some = ["#1", *SAMPLES[1:5], "#6", *SAMPLES[6:]]
    assert_clean(read_saved(tmp_path, by_sample(some)), some)
    assert "line 2, 7" in warnings_in(caplog)
    every = [f"#{number}" for number in range(12)]
    assert_clean(read_saved(tmp_path, by_sample(every), sheet_rows(every)), every)


def counts(cells):
    return as_text([["sample", "status", "A"], *zip(SAMPLES, STATUS, cells * 4, strict=True)], "\t")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234", "5", "0,5"], [1.234, 5, 0.5]),
        (["1,234", "5", "1,234.5"], [1234, 5, 1234.5]),
        (["1,234", "5", "1,234,567"], [1234, 5, 1234567]),
        (["1.234", "5", "1.234,5"], [1234, 5, 1234.5]),
        (["1 234,5", "2 000,25", "5"], [1234.5, 2000.25, 5]),
        (["1 234,5", "\u22125", "1,5E-1"], [1234.5, -5, 0.15]),
    ],
)
def test_other_cells_settle_the_decimal_mark(tmp_path, cells, expected):
    assert values_of(read_saved(tmp_path, counts(cells)))[0, :3].tolist() == expected


def test_an_unsettled_decimal_mark_is_refused(tmp_path):
    with refused('"1,234" could be 1.234 or 1234'):
        read_saved(tmp_path, counts(["1,234", "5", "12,000"]))
    with refused('line 4: "1,5" has an unclear decimal mark'):
        read_saved(tmp_path, counts(["1.5", "2.25", "1,5"]))


def test_three_digits_between_semicolons_get_a_warning(tmp_path, caplog):
    dataset = read_saved(tmp_path, counts(["1,234", "5,000", "7,100"]).replace("\t", ";"))
    assert values_of(dataset)[0, 0] == 1.234
    assert "If 1234 is meant" in warnings_in(caplog)


def test_a_clean_file_gets_no_warning(tmp_path, caplog):
    dataset = read_saved(tmp_path, by_gene(status=False), sheet_rows())
    assert (warnings_in(caplog), dataset.reading["genes"]) == ("", len(GENES))


def test_names_and_small_texts(tmp_path):
    path = save(tmp_path, '# genes\r\n TP53 \r\n\r\nNA\r\n"MYC"'.encode("utf-16"))
    assert read_names(path)[0] == ["TP53", "NA", "MYC"]
    assert read_text(save(tmp_path, "\ufeffa: 1\r\n\r\n  b: é"), 100) == "a: 1\n\n  b: é\n"
    assert read_text(save(tmp_path, ""), 100) == ""
    with refused("larger than the limit of 100 bytes"):
        read_text(save(tmp_path, "a" * 101), 100)


def test_a_table_copied_from_markdown(tmp_path):
    assert_clean(read_saved(tmp_path, f"```csv\n{as_text(by_sample())}```\n"))
