"""The bytes that a step moves between the client, the scheduler and two workers, all on loopback.

They are read off the loopback interface's counter (Linux), so nothing else should use it meanwhile.
"""

import psutil
from common import expression, print_table
from distributed import LocalCluster

from dfscreen.analyses.select import select_in
from dfscreen.matrix.scheduler import connect
from dfscreen.methods import method_named
from dfscreen.options.settings import Settings
from dfscreen.python.arrays import ArrayStudy
from dfscreen.study.participants import gather_participants
from dfscreen.study.study import open_study
from dfscreen.study.workspace import Workspace
from dfscreen.system.resources import Resources

SETTINGS = Settings(repeats=1, max_steps=30, splits=0)


def sent() -> int:
    return psutil.net_io_counters(pernic=True)["lo"].bytes_sent


def traffic(address: str, n: int, p: int) -> list[str]:
    arrays = ArrayStudy(*expression(n, p), None, None, None, None)
    participants = gather_participants(arrays.dataset, arrays.response, arrays.roles, SETTINGS)
    marks = {}
    with connect(address) as client:
        began = sent()
        workspace = Workspace(
            SETTINGS, Resources.detect(), lambda stage, done, _: marks.update({(stage, done): sent()}), client
        )
        with open_study(arrays.dataset, participants, workspace) as study:
            select_in(study, method_named("tdf"), workspace)
    loading, opening = marks["Decorrelating", 0] - began, marks["Selecting", 1] - marks["Decorrelating", 0]
    step = (marks["Selecting", 29] - marks["Selecting", 1]) / 28
    return [f"{n:,} x {p:,}", *(f"{size / 1e6:,.2f}" for size in (8 * n * p, loading, opening, step))]


if __name__ == "__main__":
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        rows = [
            traffic(cluster.scheduler_address, n, p)
            for n, p in ((500, 20_000), (500, 200_000), (1000, 20_000))
        ]
    print_table(["n x p", "matrix, MB", "sending it, MB", "Gram and M, MB", "each step, MB"], rows)
