"""Read a matrix and its sample sheet into a Dataset.

Each format gives a RawTable, as it stands in the file. `assembly` then finds its orientation, gives its rows and
columns their roles, and joins the sheet.
"""

from dfscreen.readers.assembly import read_dataset
from dfscreen.readers.lookup import find_column, has_column
from dfscreen.readers.text.decoding import read_names, read_text

__all__ = ["find_column", "has_column", "read_dataset", "read_names", "read_text"]
