"""The connection to a Dask scheduler."""

from __future__ import annotations

import pkgutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import dfscreen
from dfscreen.messages.errors import DataError, import_extra
from dfscreen.messages.notices import inform
from dfscreen.messages.plurals import counted
from dfscreen.system.resources import readable_size

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 4
WORKER_SECONDS = 60  # Long enough for a restart; a batch queue should be waited for before the run.
PAUSE_SECONDS = 15  # Long enough for a paused worker to collect garbage or spill, and go on.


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


class PauseWatch:
    """Dask pauses a worker whose memory is nearly full, and its tasks then wait for ever without a word."""

    def __init__(self, client: Client, worker: str | None = None) -> None:
        """Watch the one worker that a task is pinned to, or else them all."""
        self._client, self._worker = client, worker
        self._since: float | None = None

    def check(self) -> None:
        """Call this while waiting. It fails once a worker has stayed paused with nothing being worked on."""
        known = self._client.scheduler_info(n_workers=-1)["workers"]
        watched = {address: each for address, each in known.items() if self._worker in (None, address)}
        paused = [address for address, each in watched.items() if each["status"] == "paused"]
        counts = [each["metrics"].get("task_counts", {}) for each in watched.values()]
        if not paused or any(each.get("executing") for each in counts):
            self._since = None
        elif self._since is None:
            self._since = time.monotonic()
            inform(f"Dask has paused the worker at {paused[0]}. Waiting up to {PAUSE_SECONDS} s for it.")
        elif time.monotonic() - self._since > PAUSE_SECONDS:
            worker = watched[paused[0]]
            raise DataError(
                f"The Dask worker at {paused[0]} stays paused, with {readable_size(worker['metrics']['memory'])} "
                f"of its {readable_size(worker['memory_limit'])} of memory in use.\n"
                "Start larger workers (--memory-limit) or more of them, or leave out --scheduler."
            )

    def scatter(self, data: Any, **options: Any) -> Any:
        """Client.scatter, which gives up on a paused worker as if it were absent."""
        while True:
            try:
                return self._client.scatter(data, hash=False, timeout=2, **options)
            except TimeoutError:
                if self._worker not in (None, *live_workers(self._client)):
                    raise
                self.check()
