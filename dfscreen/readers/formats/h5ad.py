"""AnnData's .h5ad: samples in rows, dense or sparse, with their traits in obs."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from dfscreen.data.numerals import spell
from dfscreen.messages.errors import DataError, import_extra
from dfscreen.messages.plurals import some_of
from dfscreen.readers.raw_table import RawTable, are_exact, check_size
from dfscreen.readers.request import Request
from dfscreen.readers.source import Source, damaged


def read_h5ad(source: Source, request: Request) -> RawTable:
    h5py = import_extra("h5py", "formats", f"Reading {source.name}")
    stream = source.seekable()
    try:
        with h5py.File(stream, "r") as file:
            if "obs" not in file or "var" not in file:
                raise DataError(
                    f"{source.name} is HDF5 but not AnnData: it has no obs and var.\n"
                    "Convert it to .h5ad or to a table. For a 10x file, use scanpy.read_10x_h5 and then write."
                )
            matrix, raw = _matrix(source.name, file, request.layer)
            shape = _shape(matrix)
            check_size(source.name, *shape, "columns")
            observations, variables = _frames(source.name, file, stream, raw)
            if shape != (len(observations), len(variables)):
                raise damaged(source.name, "the matrix does not have the size of obs and var")
            table = _table(source.name, observations, variables, request)
            table.store.expect(*shape)
            done = 0
            for row, column, block in _blocks(matrix, shape, request.memory // 16 // 8):
                table.add_numbers(row, column, block)
                done += block.size
                request.report(done, shape[0] * shape[1])
            return table
    except DataError:
        raise
    except (KeyError, ValueError, TypeError, RuntimeError) as error:
        raise damaged(source.name, error) from error


def _matrix(source: str, file: Any, layer: str | None) -> tuple[Any, bool]:
    """The chosen matrix, and whether it is the raw one, which has genes of its own."""
    paths = {"X": "X", "raw": "raw.X" if "raw.X" in file else "raw/X"}
    paths |= {name: f"layers/{member}" for name, member in _layers(file.get("layers", {})).items()}
    present = {name: path for name, path in paths.items() if path in file}
    chosen = layer or "X"
    if chosen not in present:
        raise DataError(
            f"{source} has no matrix {chosen}.\nGive --layer one of: {some_of(list(present), 20)}."
        )
    return file[present[chosen]], present[chosen].startswith("raw")


def _layers(group: Any) -> dict[str, str]:
    """Each layer's member of the group. Since anndata 0.14 they may be numbered, with their names in a list."""
    if "keys" in group and group.attrs.get("encoding-version", "0.1.0") != "0.1.0":
        return {name: f"item_{number}" for number, name in enumerate(group["keys"].asstr()[:])}
    return {name: name for name in group}


def _shape(matrix: Any) -> tuple[int, int]:
    dense = hasattr(matrix, "shape")
    rows, columns = matrix.shape if dense else matrix.attrs.get("shape", matrix.attrs.get("h5sparse_shape"))
    return int(rows), int(columns)


def _frames(source: str, file: Any, stream: Any, raw: bool) -> tuple[Any, Any]:
    anndata = import_extra("anndata", "formats", f"Reading {source}")
    # anndata warns about old layouts, which are harmless, and repeated names, which are reported later.
    with warnings.catch_warnings(action="ignore"):
        if "encoding-type" in file["obs"].attrs:
            try:
                return _frame(anndata, file["obs"]), _frame(anndata, file["raw/var" if raw else "var"])
            except Exception as error:
                # anndata does not export the class of this error.
                if type(error).__name__ != "IORegistryError":
                    raise
                raise DataError(
                    f"{source} was written by a newer anndata than the one installed.\n"
                    "Run: pip install --upgrade anndata"
                ) from error
        # Before version 0.7 the labels of categories lay elsewhere, and only a full read finds them.
        whole = anndata.read_h5ad(stream)
        return whole.obs, whole.raw.var if raw else whole.var


def _frame(anndata: Any, group: Any) -> Any:
    """The layout of anndata 0.14 numbers the columns. Taken one by one, they can be read by older versions too."""
    if "df:index" not in group.attrs or np.size(group.attrs["df:index"]) != 1:
        return anndata.io.read_elem(group)
    import pandas as pd

    names = list(anndata.io.read_elem(group["columns"]))
    frame = pd.DataFrame(
        {number: anndata.io.read_elem(group[f"column_{number}"]) for number in range(len(names))}
    )
    index = int(np.ravel(group.attrs["df:index"])[0])
    name = names.pop(index)
    return frame.set_index(index).set_axis(names, axis=1).rename_axis(None if name == "_index" else name)


def _table(source: str, observations: Any, variables: Any, request: Request) -> RawTable:
    genes = _cells(variables.index)
    names = [*genes, str(observations.index.name or "obs_names"), *map(str, observations.columns)]
    table = RawTable(source, names, request, len(observations), genes_in="columns", all_labels_declared=True)
    table.id_column = len(genes)
    columns = [observations.index, *(cells for _, cells in observations.items())]
    for column, cells in enumerate(columns, len(genes)):
        numbers = cells.to_numpy(float, na_value=np.nan) if cells.dtype.kind in "iuf" else None
        if numbers is not None and are_exact(numbers, cells.dtype.kind != "f"):
            table.quantities[column] = numbers
        else:
            table.texts[column] = _cells(cells)
    table.label_columns = set(range(len(genes), len(names)))
    table.categorical = {
        column for column, cells in enumerate(columns, len(genes)) if cells.dtype == "category"
    }
    table.gene_annotations = {str(name): _cells(cells) for name, cells in variables.items()}
    return table


def _cells(values: Any) -> list[str]:
    return [
        "" if missing else spell(value) if isinstance(value, float) else str(value).strip()
        for value, missing in zip(values.tolist(), values.isna().tolist(), strict=True)
    ]


def _blocks(matrix: Any, shape: tuple[int, int], cells: int) -> Iterator[tuple[int, int, np.ndarray]]:
    if hasattr(matrix, "shape"):
        step = max(1, cells // max(1, shape[1]))
        for row in range(0, shape[0], step):
            yield row, 0, matrix[row : row + step]
        return
    from scipy import sparse

    by_column = "csc" in str(matrix.attrs.get("encoding-type", matrix.attrs.get("h5sparse_format")))
    count, length = shape[::-1] if by_column else shape
    step = max(1, cells // 2 // max(1, length))
    for start in range(0, count, step):
        pointers = matrix["indptr"][start : start + step + 1]
        span = slice(pointers[0], pointers[-1])
        parts = (matrix["data"][span].astype(np.float64), matrix["indices"][span], pointers - pointers[0])
        piece = sparse.csr_array(parts, shape=(len(pointers) - 1, length))
        piece.check_format()
        yield (0, start, piece.toarray().T) if by_column else (start, 0, piece.toarray())
