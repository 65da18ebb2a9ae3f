"""The shell's limits on memory. They are needed before any large library is imported."""

import sys
from contextlib import suppress


def address_limits() -> dict[str, tuple[int, str]]:
    """Each limit that is set: its size, and psutil's name for what counts against it."""
    if sys.platform == "linux":  # Windows has none, and macOS does not enforce them.
        with suppress(ImportError):
            import resource

            kinds = {"ulimit -v": (resource.RLIMIT_AS, "vms"), "ulimit -d": (resource.RLIMIT_DATA, "data")}
            limits = {name: (resource.getrlimit(kind)[0], counted) for name, (kind, counted) in kinds.items()}
            return {name: limit for name, limit in limits.items() if limit[0] != resource.RLIM_INFINITY}
    return {}
