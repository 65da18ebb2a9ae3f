"""Run a dfscreen command on Dask workers that SLURM starts, and release them afterwards.

python jobqueue.py --jobs 4 --cores 8 --memory 32GB -- select matrix.parquet --response NAME
"""

import argparse
import subprocess
import sys

from dask_jobqueue import SLURMCluster


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--cores", type=int, default=8, help="for each job")
    parser.add_argument("--memory", default="32GB", help="for each job")
    parser.add_argument("--walltime", default="02:00:00")
    parser.add_argument("--queue")
    parser.add_argument(
        "--interface", required=True, help="a network that only trusted users reach, such as ib0"
    )
    parser.add_argument("command", nargs="+", help="the arguments of dfscreen, after --")
    options = parser.parse_args()

    with SLURMCluster(
        cores=options.cores,
        processes=1,
        memory=options.memory,
        walltime=options.walltime,
        queue=options.queue,
        interface=options.interface,
        log_directory="dask-logs",
        scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        cluster.scale(jobs=options.jobs)
        cluster.wait_for_workers(options.jobs)  # The genes are shared among the workers present at the start.
        return subprocess.call(
            [sys.executable, "-m", "dfscreen", *options.command, "--scheduler", cluster.scheduler_address]
        )


if __name__ == "__main__":
    sys.exit(main())
