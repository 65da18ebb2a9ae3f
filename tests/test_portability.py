"""The package without what Windows lacks. Windows itself is not run."""

import hashlib
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from dfscreen.messages.errors import DataError
from dfscreen.system.scratch import ScratchFile
from tests.support import frame_of, planted, run_json

OFFSET_CALLS = ("pread", "preadv", "pwrite", "pwritev")
WITHOUT_UNIX = f"""
import os, signal, subprocess, sys, tempfile, psutil, threadpoolctl  # These ask which system it is.
for name in {OFFSET_CALLS} + ("sched_getaffinity", "fork", "posix_fadvise", "posix_fallocate", "O_NOFOLLOW"):
    vars(os).pop(name, None)
for name in ("SIGPIPE", "SIGHUP", "SIGKILL", "SIGALRM", "pthread_sigmask"):
    vars(signal).pop(name)
sys.modules.update(fcntl=None, resource=None, termios=None)
tempfile.TemporaryFile = tempfile.NamedTemporaryFile
from dfscreen.__main__ import main
main()
"""


@pytest.fixture(params=["with offset calls", "without"])
def scratch(request, monkeypatch, tmp_path):
    for name in OFFSET_CALLS if request.param == "without" else ():
        monkeypatch.delattr(os, name, raising=False)
    file = ScratchFile(tmp_path)
    yield file
    file.close()


def test_threads_share_a_scratch_file(scratch):
    rows = np.random.default_rng(0).integers(0, 256, (2000, 4096), dtype=np.uint8)
    found = np.zeros_like(rows)

    def write_and_read(row):
        scratch.write_at(rows[row].data, 4096 * row)
        scratch.read_into(found[row].data, 4096 * row)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(write_and_read, range(len(rows))))
    assert np.array_equal(found, rows)
    assert scratch.file.read() == rows.tobytes()  # From the start: its position has not moved.


def test_reading_past_the_end_is_an_error(scratch):
    scratch.append(memoryview(b"abc"))
    with pytest.raises(DataError, match="cut short"):
        scratch.read_into(memoryview(bytearray(4)), 0)


@pytest.mark.parametrize(("genes", "piped"), [(15_000, False), (50, True)])
def test_select_runs_without_the_calls_and_modules_of_unix(tmp_path, genes, piped):
    """A wide file has its footer split while a thread hashes it, and a pipe goes to a scratch file."""
    X, y = planted(80, genes, strength=3)
    matrix = tmp_path / "data.parquet"
    frame_of(X, y=y).to_parquet(matrix)
    arguments = ["select", "-" if piped else matrix, "--response", "y", "--top", "3", "--splits", "0"]
    arguments += ["--repeats", "1"]
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_UNIX, *arguments, "--out", tmp_path / "out", "--no-report"],
        input=matrix.read_bytes() if piped else b"",
        capture_output=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    run = run_json(tmp_path / "out")
    assert set(run["selected"]) == {"g1", "g4", "g7"}
    assert run["inputs"][0]["sha256"] == hashlib.sha256(matrix.read_bytes()).hexdigest()
