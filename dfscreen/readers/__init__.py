"""Read a matrix and its sample sheet into a Dataset.

Each format gives a Table, as it stands in the file. `study` then finds its orientation, gives its rows and
columns their roles, and joins the sheet.
"""

from dfscreen.readers.decoding import read_names, read_text
from dfscreen.readers.lookup import find_column, has_column, match_genes
from dfscreen.readers.study import read_dataset

__all__ = ["find_column", "has_column", "match_genes", "read_dataset", "read_names", "read_text"]
