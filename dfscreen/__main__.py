"""The `dfscreen` program."""

import atexit
import gc
import os
import sys

import dfscreen


def main() -> None:
    if sys.argv[1:] == ["--version"]:  # Pipelines ask in every task, so answer before any import.
        print(f"dfscreen {dfscreen.__version__}")
        return
    gc.set_threshold(50_000)  # The default collects over and over during the imports.
    atexit.register(gc.freeze)  # Nor is there any point in a last collection.
    from dfscreen.cli.boundary import stopping_on_signals
    from dfscreen.system.ulimit import address_limits

    if address_limits():  # Arrow's own allocator would reserve a gigabyte of them.
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    with stopping_on_signals():
        from dfscreen.cli.app import run

        run(sys.argv[1:])


if __name__ == "__main__":
    main()
