import os
import subprocess
import sys
import time
from dataclasses import dataclass

import pytest
from hypothesis import settings
from typer.testing import CliRunner

from dfscreen.cli.app import app

# Before NumPy and Numba are loaded. Idle BLAS threads would spin on the other worker's core, and optimising
# skglm's solvers takes longer than these small problems.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("NUMBA_OPT", "0")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=20)
settings.load_profile("seeded")


@pytest.fixture
def dfscreen(tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        result = CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)
        assert result.exit_code == status, result.stderr
        assert "fault in dfscreen" not in result.stderr, result.stderr
        return result

    return run


@dataclass
class Cluster:
    address: str
    workers: list


@pytest.fixture
def cluster(tmp_path):
    """A Dask scheduler and two workers, as real processes on loopback."""
    distributed = pytest.importorskip("distributed")
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    shared = [*local, "--scheduler-file", str(tmp_path / "scheduler.json")]

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *shared]
        return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, cwd=tmp_path)

    scheduler = start("scheduler", "--port", "0")
    workers = [start("worker", "--nthreads", "1", "--no-nanny", "--memory-limit", "2GB") for _ in range(2)]
    try:
        deadline = time.monotonic() + 90
        while not (tmp_path / "scheduler.json").exists():
            assert time.monotonic() < deadline, "the scheduler did not start"
            time.sleep(0.1)
        with distributed.Client(
            scheduler_file=str(tmp_path / "scheduler.json"), set_as_default=False
        ) as client:
            client.wait_for_workers(2, timeout=90)
            address = client.scheduler.address
        yield Cluster(address, workers)
    finally:
        for process in [*workers, scheduler]:
            process.kill()
            process.wait()
