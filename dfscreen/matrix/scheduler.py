"""The connection to a Dask scheduler."""

from __future__ import annotations

import pkgutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import dfscreen
from dfscreen.errors import DataError, counted, import_extra
from dfscreen.notices import inform

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 4
WORKER_SECONDS = 60  # Long enough for a restart; a batch queue should be waited for before the run.


@contextmanager
def connect(address: str) -> Iterator[Client]:
    distributed = import_extra("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise DataError(
            f"No Dask scheduler answers at {address} ({error}).\n"
            "Start one with `dask scheduler`, and give the tcp:// address that it prints."
        ) from error
    try:
        workers = live_workers(client)
        # Not a function of ours, which a worker without dfscreen could not even unpickle.
        versions = client.run(pkgutil.resolve_name, "dfscreen:__version__", on_error="return")
        for worker, version in versions.items():
            if version != dfscreen.__version__ and not isinstance(version, OSError):
                raise DataError(
                    f"The Dask worker at {worker} does not have dfscreen {dfscreen.__version__} ({version}).\n"
                    "Start the workers from an environment with the same version."
                )
        inform(f"Using {counted(len(workers), 'Dask worker')} at {address}.")
        yield client
    finally:
        client.close(timeout=CONNECT_SECONDS)


def live_workers(client: Client) -> dict[str, int]:
    """Each worker's address and threads, waiting a while if there are none."""
    try:
        if client.status != "running":
            raise OSError("the connection closed")
        if not (workers := client.nthreads()):
            inform(f"Waiting up to {WORKER_SECONDS} s for a Dask worker.")
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
            workers = client.nthreads()
    except TimeoutError as error:
        raise DataError(
            "The Dask scheduler has no workers.\nStart some with `dask worker ADDRESS`. If they were "
            "running, they most likely ran out of memory: give them more, or start more of them."
        ) from error
    except OSError as error:
        raise DataError(f"Lost the Dask scheduler ({error}).\nStart it again and rerun.") from error
    return dict(workers)
