"""What a person sees in a terminal of 80 columns."""

import os
import pty
import re
import subprocess
import sys

import pytest
import typer
from rich.cells import cell_len

from dfscreen.cli import terminal
from dfscreen.cli.app import app
from dfscreen.outputs.evidence_wording import size_remarks
from dfscreen.outputs.signature_files import strongest_classes
from tests.support import COMMAND, frame_of, in_process_of_its_own, planted

COMMANDS = list(typer.main.get_command(app).commands)


@pytest.fixture
def shown(monkeypatch, capsys):
    def show(columns, width=80):
        monkeypatch.setenv("COLUMNS", str(width))
        monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
        terminal.show(terminal.Table.of_columns(columns), list(columns))
        text = re.sub(r"\x1b\[[0-9;]*m", "", capsys.readouterr().out)
        assert max(map(cell_len, text.splitlines())) <= width
        return text

    return show


@pytest.mark.parametrize("width", [60, 80, 120])
def test_a_wide_table_keeps_each_number_whole_and_beside_its_gene(shown, width):
    genes = ["ENSG00000141510.17", "ENSG00000012048.23"]
    numbers = {
        "coefficient": [-1.23e-05, 45678.0],
        "probability": [0.987, 0.0123],
        "signal_probability": [0.999, 0.456],
        "fold_frequency": [0.85, 0.35],
    }
    others = ",".join(f"ENSG000001{number:05d}.1" for number in range(10))
    columns = {"class": ["luminal A", "基底"], "rank": [1, 1], "gene": genes, "gene_name": ["TP53", "BRCA1"]}
    text = shown(columns | numbers | {"alternatives": [others, None], "proxies": [None, others]}, width)
    expected = [{"-1.23e-05", "0.99", ">0.99", "0.85"}, {"45,678", "0.01", "0.46", "0.35"}]
    for gene, row in zip(genes, expected, strict=True):
        beside = " ".join(line for line in text.splitlines() if gene in line)
        assert row <= set(beside.split())
        assert beside.count("ENSG000001000") + int(re.search(r"\+(\d+) more", beside)[1]) == 10


def test_long_lists_show_the_first_ranks_of_every_class(shown):
    rows = [(label, rank) for label in "ABCDE" for rank in range(1, 41)]
    text = shown({"class": [label for label, _ in rows], "rank": [rank for _, rank in rows]})
    assert re.findall(r"^(\w) +(\d+)$", text, re.MULTILINE) == [(a, str(b)) for a, b in rows if b <= 10]
    assert "150 more rows" in text


def test_a_signature_of_several_classes_shows_each_gene_once():
    rows = [(1, "A", 0.1), (1, "B", -0.9), (2, "A", 0.5), (2, "B", 0.2)]
    table = terminal.Table(("rank", "class", "standardized_coefficient"), rows)
    assert strongest_classes(table).rows == rows[1:3]


def test_a_smaller_panel_that_loses_most_of_the_gain_is_not_said_to_do_as_well():
    errors = {0: 0.16, 2: 0.157, 5: 0.15, 10: 0.148, "all": 0.147}
    curve = [{"size": size, "error": error, "standard_error": 0.01} for size, error in errors.items()]
    run = {"size": 10, "selected": ["g"] * 10, "errors": {"null": 0.16, "cv": 0.148}, "size_curve": curve}
    assert size_remarks(run) == ["--size 5 does about as well (error 0.15, within one standard error)."]


def test_odd_names_stay_on_their_line(shown):
    genes = ["k__Bacteria|" + "p__Firmicutes|" * 12 + "s__bromii", "two\nlines"]
    text = shown({"gene": genes, "coefficient": [-0.00123, 1.5], "proxies": ['"a,b",c', None]})
    assert re.search(r'k__Bacteria.*\.\.\..*s__bromii +-0\.00123 +"a,b", c\n', text)
    assert re.search(r"two\\nlines +1\.5\n", text)


def test_sentences_break_between_words_on_a_terminal_and_not_at_all_in_a_log(dfscreen):
    X, y = planted(60, 30, strength=2)
    frame_of(X, y=y).to_csv("data.csv")
    arguments = ["select", "data.csv", "--response", "y", "--no-report", "--splits", "0"]
    verdict = next(line for line in dfscreen(*arguments).stderr.splitlines() if "interval" in line)
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "dumb", "COLUMNS": "80"}
    with subprocess.Popen([*COMMAND, *arguments], stdout=theirs, stderr=theirs, env=environment):
        os.close(theirs)
        screen = b""
        while b"Results are in" not in screen:
            screen += os.read(ours, 65536)
    os.close(ours)
    lines = screen.decode().splitlines()
    assert max(map(len, lines)) <= 80 < len(verdict)
    assert verdict in " ".join(lines)


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=["dfscreen", *COMMANDS])
def test_help_and_usage_show_none_of_the_parsers_notation(dfscreen, command):
    text = dfscreen(*command, "--help").stdout + dfscreen(*command, "--absent", status=2).stderr
    assert not re.search(r"<\w+>|\{[A-Z]+\}|default: None", text)


def test_help_explains_arguments_and_options(dfscreen):
    text = dfscreen("predict", "-h").stdout
    assert text.startswith("Usage: ")
    assert re.search(
        r"predict \[OPTIONS\] MODEL MATRIX\n.*MODEL +A model.json.*--out DIR +The", text, re.DOTALL
    )


def test_the_bare_command_gives_the_help_and_no_error():
    done = in_process_of_its_own()
    assert (done.returncode, done.stderr) == (2, "")
    assert all(name in done.stdout for name in COMMANDS)


def test_a_missing_argument_is_named(dfscreen):
    assert "MATRIX" in dfscreen("predict", "model.json", status=2).stderr


@pytest.mark.parametrize("command", [[], ["select"]])
def test_help_into_a_closed_pipe_is_no_fault(command):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, *command, "--help"], stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_help_in_the_code_page_that_windows_gives_a_pipe():
    done = in_process_of_its_own("select", "--help", env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert (done.returncode, "?" in done.stdout) == (0, False)
