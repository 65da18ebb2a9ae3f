"""Signals, full disks and closed pipes, with real processes: earlier results must survive."""

import os
import pty
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import COMMAND, in_process_of_its_own, planted, run_json, saved

OUT = Path("dfscreen_out")
SELECT = ["select", "data.csv", "--response", "y", "--no-report", "--splits", "5"]
# Sends the process a signal just before its n-th rename, which no outside timing could hit.
SIGNAL_AT_RENAME = """
import itertools, os, sys
from dfscreen.__main__ import main
number, nth, renames = int(sys.argv.pop(1)), int(sys.argv.pop(1)), itertools.count(1)
sys.addaudithook(lambda event, _: event == "os.rename" and next(renames) == nth and os.kill(os.getpid(), number))
sys.dont_write_bytecode = True
main()
"""


def contents():
    return {path.name: path.read_bytes() if path.is_file() else None for path in OUT.iterdir()}


@pytest.fixture
def earlier(dfscreen, tmp_path):
    X, y = planted(60, 300, strength=2)
    saved(tmp_path, X, y=y)
    dfscreen(*SELECT, "--top", 1)
    return contents()


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
@pytest.mark.parametrize("stage", ["reading", "computing"])
def test_a_signal_leaves_earlier_results_whole(earlier, tmp_path, number, status, stage):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    matrix, cue = ("-", "Using") if stage == "reading" else ("data.csv", "modelled as")
    command = [*COMMAND, "select", matrix, "--response", "y", "--beam", "600", "--tmp-dir", scratch]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert any(cue in line for line in process.stderr)
        process.send_signal(number)
        assert process.wait(60) == status
        assert "Traceback" not in process.stderr.read()
    assert contents() == earlier
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(
    ("number", "nth"), [(signal.SIGKILL, 1), (signal.SIGKILL, 2), (signal.SIGKILL, 20), (signal.SIGTERM, 12)]
)
def test_a_signal_while_files_move_leaves_a_whole_set_or_no_run_json(earlier, number, nth):
    command = [sys.executable, "-c", SIGNAL_AT_RENAME, str(number.value), str(nth), *SELECT, "--top", "3"]
    status = subprocess.run(command, capture_output=True, check=False).returncode
    if number == signal.SIGTERM:
        assert (status, contents().keys()) == (143, earlier.keys())
        assert len(run_json(OUT)["selected"]) == len((OUT / "selected.tsv").read_text().splitlines()) - 1 == 3
    else:
        assert status == -9
        assert contents().items() >= earlier.items() if nth == 1 else "run.json" not in contents()


@pytest.mark.parametrize("room", [0, 5000])
def test_a_full_disk_is_one_error_and_loses_nothing(earlier, room):
    done = in_process_of_its_own(
        *SELECT, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    )
    assert (done.returncode, done.stderr.count("error:")) == (1, 1)
    assert "Cannot write the results" in done.stderr
    assert ("modelled as" in done.stderr) == (room > 0)  # With no room at all, it is known at once.
    assert contents() == earlier


def test_an_unwritable_folder_is_found_before_the_data_are_read(dfscreen):
    Path("file").write_text("mine")
    assert (
        "another --out"
        in dfscreen("select", "absent.csv", "--response", "y", "--out", "file/out", status=1).stderr
    )


def test_a_failed_move_is_undone(earlier, dfscreen, monkeypatch):
    replace = Path.replace

    def fail_once(source, target):
        if source.name == "selected.tsv" and source.parent.name.startswith(".dfscreen"):
            raise OSError(28, "No space left on device")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", fail_once)
    dfscreen(*SELECT, status=1)
    assert contents() == earlier


def test_only_our_own_outdated_files_are_removed(earlier, dfscreen):
    (OUT / "notes.txt").write_text("mine")
    (OUT / "report.html").write_text("<title>dfscreen: of the earlier run")
    dfscreen(*SELECT, "--prefix", "other")
    dfscreen(*SELECT)
    assert {name for name in contents() if not name.startswith("other.")} == {*earlier, "notes.txt"}
    assert "other.run.json" in contents()
    (OUT / "report.html").write_text("mine")
    dfscreen(*SELECT)
    assert contents()["report.html"] == b"mine"


def test_neither_another_commands_results_nor_an_input_is_overwritten(earlier, dfscreen):
    assert "--out" in dfscreen("predict", OUT / "model.json", "data.csv", status=1).stderr
    assert contents() == earlier
    Path("data.csv").rename("selected.tsv")
    assert "an input" in dfscreen("select", "selected.tsv", *SELECT[2:], "--out", ".", status=1).stderr


def test_a_closed_pipe_is_no_fault(earlier):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*COMMAND, "select", "-", *SELECT[2:], "--quiet"]
    done = subprocess.run(
        command, input=Path("data.csv").read_bytes(), stdout=writer, stderr=subprocess.PIPE, check=False
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
    assert len(run_json(OUT)["selected"]) >= 3


def test_a_terminal_gets_bars_and_a_table_with_names_as_typed(earlier):
    Path("data.csv").write_text(Path("data.csv").read_text().replace(",g1,", ",[bold]:smile:,", 1))
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen([*COMMAND, *SELECT], stdout=theirs, stderr=theirs, env=environment) as process:
        os.close(theirs)
        screen = b""
        while b"Results are in" not in screen:
            screen += os.read(ours, 65536)
    os.close(ours)
    assert process.returncode == 0
    assert all(text in screen.decode() for text in ("Selecting", "probability", "lambda ="))
    assert screen.count(b"[bold]:smile:") == 2


def test_a_traceback_needs_debug(dfscreen):
    assert "Traceback" not in dfscreen("select", "absent.csv", "--response", "y", status=1).stderr
    assert "Traceback" in dfscreen("select", "absent.csv", "--response", "y", "--debug", status=1).stderr
