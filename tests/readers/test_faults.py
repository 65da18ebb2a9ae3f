"""Bad input gets one error that names the place."""

import contextlib
import gzip
import random
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dfscreen.messages.errors import DataError
from dfscreen.readers import raw_table
from dfscreen.readers.formats.parquet import opening
from tests.readers.small_study import (
    as_text,
    by_gene,
    by_sample,
    read,
    read_saved,
    refused,
    save,
    sheet_rows,
    warnings_in,
)


@pytest.mark.parametrize("layout", [by_sample, by_gene])
@pytest.mark.parametrize("place", [(2, 2), (-1, -1)])
@pytest.mark.parametrize(
    ("cell", "fault"), [("n.d.", "is not a number"), ("-Inf", "is infinite"), ("1e999", "is infinite")]
)
def test_a_bad_cell_is_named(tmp_path, layout, place, cell, fault):
    rows = layout()
    rows[place[0]][place[1]] = cell
    names = "gene TP53, sample S-02" if place[0] == 2 else "gene MYC, sample S-12"
    with refused(f"matrix.txt, line {place[0] % len(rows) + 1}: .* {fault} .{names}"):
        read_saved(tmp_path, rows)


@pytest.mark.parametrize("strays", [1, 7])
def test_stray_words_from_the_first_row_on(tmp_path, strays):
    rows = by_sample()
    for row in rows[1 : strays + 1]:
        row[2] = "low"
    with refused('line 2: "low" is not a number .gene TP53, sample S-01'):
        read_saved(tmp_path, rows)


def test_stray_words_far_down(tmp_path):
    rows = [["gene", "a", "b", "c"], *([f"g{number}", "1,5", "2", "3"] for number in range(30_000))]
    for row in rows[-3:]:
        row[1] = "?"
    with refused(r'line 29999: "\?" is not a number .gene g29997, sample a'):
        read_saved(tmp_path, as_text(rows, ";"), wanted=["g1"])


@pytest.mark.parametrize("line", [2, 5, 13])
@pytest.mark.parametrize("change", [-1, 1])
def test_ragged_lines(tmp_path, line, change):
    rows = by_sample()
    rows[line - 1] = [*rows[line - 1], "1"][: 10 + change]
    with refused(f"line {line}: found {10 + change} fields, but the header on line 1 has 10"):
        read_saved(tmp_path, rows)


def test_a_header_that_lost_a_name_is_not_taken_for_rs(tmp_path):
    rows = by_gene(status=False)
    del rows[0][4]
    with refused("line 2: found 13 fields"):
        read_saved(tmp_path, rows, sheet_rows())


def test_a_last_value_that_may_be_cut_gets_a_warning(tmp_path, caplog):
    read_saved(tmp_path, as_text(by_sample())[:-3])
    assert "does not end with a line break" in warnings_in(caplog)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (gzip.compress(b""), "is empty"),
        ("\n\n# nothing\n", "only blank lines and comments"),
        (by_sample()[:1], "no rows"),
        (by_sample()[1:], "where the header belongs"),
        (sheet_rows(), "no genes"),
        (by_gene() + by_gene()[:1], "line 11: the header is repeated"),
        ("one\ntwo\n", "not a table"),
        (bytes(range(256)), "not text"),
        (b"%PDF-1.7", "a PDF document"),
        (gzip.compress(b"X\n\0\0\0\3"), "an R data file"),
        (as_text(by_sample()).encode("utf-16")[:-1], "not valid UTF-16"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_are_no_matrix(tmp_path, content, message):
    with refused(message):
        read_saved(tmp_path, content)


def test_paths_that_cannot_be_read(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with refused("Cannot read"):
            read(path)
    with refused("--tmp-dir"):
        read_saved(tmp_path, by_sample(), memory=100, tmp_dir=tmp_path / "absent")


def test_limits_stop_the_reading_early(tmp_path, monkeypatch):
    rows = "".join(f"s{number},a,1\n" for number in range(70_000)) + "ragged\n"
    monkeypatch.setattr(raw_table, "MAX_SAMPLES", 30_000)
    with refused("more than 30,000 samples"):
        read_saved(tmp_path, "sample,status,A\n" + rows)
    monkeypatch.setattr(raw_table, "MAX_GENES", 2000)
    with refused("more than 2,000 genes"):
        read_saved(tmp_path, "gene,symbol,A\n" + rows)


def test_a_temporary_file_that_cannot_grow(tmp_path):
    script = (
        "import resource, sys; from dfscreen.readers import read_dataset\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))\n"
        "read_dataset(sys.argv[1], wanted=['status'], memory=100, tmp_dir=sys.argv[2])"
    )
    command = [sys.executable, "-B", "-c", script, save(tmp_path, by_sample()), str(tmp_path)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "DataError: Cannot keep a temporary file" in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["matrix.txt"]


@pytest.mark.parametrize("kind", ["text", "parquet"])
def test_random_damage_never_gives_a_traceback(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(opening, "_WIDE_FOOTER_BYTES", 0)
    pq.write_table(
        pa.table({"sample": ["a", "b"], "status": [1.0, 2.0]}), tmp_path / "whole", store_schema=False
    )
    whole = as_text(by_gene()).encode() if kind == "text" else (tmp_path / "whole").read_bytes()
    pick = random.Random(1)
    for _ in range(200):
        content = bytearray(whole)
        for _ in range(pick.choice([1, 4])):
            content[pick.randrange(len(content))] = pick.choice(b'\0\n\r\t\x1f\xff\x19 ",;#.e')
        with contextlib.suppress(DataError):
            read_saved(tmp_path, bytes(content))
