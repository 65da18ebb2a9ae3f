import numpy as np
import pytest

from dfscreen.readers.cells.numbers import NumberParser


@pytest.mark.parametrize(
    ("cell", "value"),
    [("", np.nan), ("NA", np.nan), ("null", np.nan), (" 7", 7), ("7 ", 7), ("+7", 7), ("7.", 7), ("1e-3", 0.001),
     ("0.1234567890123456789", 0.1234567890123456789), ("1_0", None), ("0x10", None), ("RNA", None), ("1-2", None)],
)  # fmt: skip
@pytest.mark.parametrize("place", [0, 30_000, 59_999])
def test_a_long_run_of_cells_is_read_as_python_reads_each(cell, value, place):
    expected = np.random.default_rng(0).standard_normal(60_000).round(5)
    cells = list(map(str, expected))
    cells[place], expected[place] = cell, np.nan if value is None else value
    numbers, words = NumberParser().parse("\n".join(cells) + "\n")
    np.testing.assert_array_equal(numbers, expected)
    assert words == ({place: cell} if value is None else {})
