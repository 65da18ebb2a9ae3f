"""How long computations say where they are, without knowing who listens."""

from collections.abc import Callable

# Called with the stage's name, the units done, and the units in all (None when unknown).
Progress = Callable[[str, int, int | None], None]
Tick = Callable[[int, int], None]  # Called with the blocks done, and the blocks in all.


def no_progress(stage: str, done: int, total: int | None) -> None:
    """Report to nobody."""
