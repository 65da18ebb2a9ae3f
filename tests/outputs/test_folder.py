"""Several runs with one result folder."""

import errno
import fcntl
import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from dfscreen.messages.errors import DataError
from dfscreen.outputs import folder, report
from dfscreen.outputs.folder import Folder
from tests.support import COMMAND, planted, run_json, saved

HOLD_THE_LOCK = """
import pathlib, sys
from dfscreen.outputs.lock import locked
with locked(pathlib.Path(sys.argv[1])):
    print(flush=True)
    input()
"""


def result(command, mark=""):
    own = f"{command}{mark}.tsv"
    run = {"format_version": 1, "command": command, "files": [own, "common.tsv"]}
    return {own: mark, "common.tsv": own, "run.json": json.dumps(run)}


def contents(directory):
    return {path.name: path.read_text() for path in directory.iterdir()}


def test_a_command_that_finishes_second_does_not_overwrite_the_first(dfscreen, tmp_path):
    X, y = planted(60, 30, strength=2)
    matrix = saved(tmp_path, X, y=y)
    options = ["--response", "y", "--no-report", "--splits", "2", "--out", "both"]
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, "infer", "-", *options], **pipes) as infer:
        while infer.poll() is None and not Path("both").exists():  # It has found the folder empty.
            time.sleep(0.02)
        dfscreen("select", matrix, *options)
        selected = contents(Path("both"))
        messages = infer.communicate(matrix.read_text())[1]
    assert (infer.returncode, contents(Path("both"))) == (1, selected)
    assert "holds the results of `dfscreen select`" in messages


@pytest.mark.parametrize("commands", [["select"] * 6, ["select", "infer", "batch"]])
def test_runs_that_finish_together_leave_one_whole_set(tmp_path, monkeypatch, commands):
    move_all = folder._move_all
    monkeypatch.setattr(folder, "_move_all", lambda moves: (time.sleep(0.05), move_all(moves)))
    results = [result(command, str(mark)) for mark, command in enumerate(commands)]
    with ThreadPoolExecutor(len(results)) as pool:
        failures = [each.exception() for each in [pool.submit(Folder(tmp_path).publish, r) for r in results]]
    assert contents(tmp_path) in results
    winner = run_json(tmp_path)["command"]
    assert [failure is None for failure in failures] == [command == winner for command in commands]


def test_a_lock_keeps_others_out_until_its_holder_is_killed(tmp_path, monkeypatch):
    monkeypatch.setattr("dfscreen.outputs.lock.WAIT_SECONDS", 0.2)
    command = [sys.executable, "-c", HOLD_THE_LOCK, tmp_path / ".dfscreen-lock"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(DataError, match="another run has held"):
            Folder(tmp_path).publish(result("select"))
        holder.kill()
    Folder(tmp_path).publish(result("select"))
    assert contents(tmp_path) == result("select")


def test_a_file_system_without_locks_still_gets_the_results_and_the_check(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", refuse)
    Folder(tmp_path).publish(result("select"))
    with pytest.raises(DataError, match="holds the results"):
        Folder(tmp_path).publish(result("infer"))
    assert contents(tmp_path) == result("select")


def test_a_report_is_not_put_beside_newer_results(dfscreen, tmp_path, monkeypatch):
    def draw_while_another_run_finishes(*_):
        Folder(tmp_path).publish(result("select", "new"))
        return {"report.html": "of the old results"}

    Folder(tmp_path).publish(result("select", "old"))
    monkeypatch.setattr(report, "report_files", draw_while_another_run_finishes)
    assert "Another run has replaced" in dfscreen("report", tmp_path, status=1).stderr
    assert contents(tmp_path) == result("select", "new")
