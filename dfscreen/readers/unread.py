"""Formats that are not read, each named with the way forward."""

from __future__ import annotations

import re

from dfscreen.messages.errors import DataError

_AS_TABLE = "Give the table as CSV, TSV, Parquet or .xlsx."
_AS_BED = "Convert it with plink2 --make-bed, and give the .bed file."
# How the content starts, what that is, and what to do.
_UNREAD = (
    (rb"\xd0\xcf\x11\xe0", "an .xls or password-protected workbook", _AS_TABLE),
    (rb"FEA1", "a Feather file of version 1", _AS_TABLE),
    (rb"X\n\0\0|RDX[23]\n", "an R data file", _AS_TABLE),
    (rb"%PDF", "a PDF document", _AS_TABLE),
    (rb"\x93NUMPY", "a NumPy array, which has no gene or sample names", _AS_TABLE),
    (rb"<!DOCTYPE|<!doctype|<html", "a web page", _AS_TABLE),
    (rb"<\?xml", "an XML document", _AS_TABLE),
    (
        rb"version https://git-lfs",
        "a Git LFS pointer that stands in for the data",
        "Fetch it with git lfs pull.",
    ),
    (
        rb"%%MatrixMarket",
        "a Matrix Market file, which has no gene or sample names",
        "If it is from 10x, load its folder with scanpy.read_10x_mtx and save that as .h5ad.",
    ),
    (
        rb"\^(DATABASE|SERIES|PLATFORM|SAMPLE|DATASET) ?=",
        "a GEO SOFT file, which is not read",
        "Download the series matrix from the same GEO page.",
    ),
    (
        rb"(?i)(\s|%[^\n]*\n)*@relation\s",
        "one of Weka's ARFF files",
        "Save it as CSV, in Weka or with read.arff in R.",
    ),
    (rb"##fileformat=VCF|BCF\x02", "a VCF file of genotypes", _AS_BED),
    (rb"l\x1b[\x00\x02-\x21]", "a PLINK file other than a .bed in variant order", _AS_BED),
    (
        rb".{257}ustar(\0|  \0)",
        "a tar archive",
        "Unpack it. If it has a file for each sample, give the folder.",
    ),
)


def refuse_unread_format(name: str, head: bytes) -> None:
    for start, kind, remedy in _UNREAD:
        if re.match(start, head, re.DOTALL):
            raise DataError(f"{name} is {kind}.\n{remedy}")
