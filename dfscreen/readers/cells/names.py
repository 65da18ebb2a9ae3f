"""What the names of columns, genes and samples tell about them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

from dfscreen.messages.errors import nearest_names

_SAMPLE_ID = re.compile(
    r"(sample|specimen|library|array|cell|run)s?(id|name|identifier|barcode|no|number)?"
    r"|barcode|geoaccession|gsm|obsnames"
)
_OTHER_ID = re.compile(
    r"(patient|subject|participant|individual|donor|animal|mouse|case|person)(id|name|no|number)?"
    r"|id|identifier|name|iid|fid|eid"
)
_ROW_LABEL = re.compile(r"|unnamed\d+|indexlevel\d+|index|rownames?|rowid|row")
_SYMBOL = re.compile(r"(pr|hugo|hgnc|mgi|external)?(gene|feature)?(symbol|name)s?|genes?")
_GENE_ID = re.compile(
    r"(pr|ensembl|entrez|ncbi)?(gene|transcript|feature|probe|probeset|protein|target|tracking)s?(id|ids)?"
    r"|(ensembl|entrez|refseq|uniprot|ilmn|cpg|tx)(id)?|idref|compositeelementref|varnames"
)
_FEATURE = re.compile(
    r"(pg|eg|pep)?(assay|olinkid|analyte|metabolite|compound|lipid|peptide|precursor|variable|marker|taxon|otu|asv"
    r"|gene|protein)s?(groups?)?(id|name)?s?"
)
_RUN = re.compile(r"r?(raw)?file(name)?|(patient|subject|participant|individual|donor)(id)?")
_GENE_DETAIL = re.compile(
    r"(gene|transcript|exon|effective)?(description|title|type|biotype|length|start|end|strand|version)"
    r"|chr|chrom|chromosome(name)?|seqnames?|(start|end)position|position|pos|stop|width|mapinfo|locus"
    r"|cytoband|gc|gccontent|percentagegenegccontent|gweight|taxid"
    r"|basemean|aveexpr|logfc|log2foldchange|lfcse|pvalue|padj|adjpval|fdr"
)
_COUNTER_SUMMARIES = frozenset(
    {"no_feature", "ambiguous", "too_low_aQual", "not_aligned", "alignment_not_unique"}
    | {"N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"}
)
_ACCESSION = re.compile(r"ENS[A-Z]*[GT]\d{9}|cg\d{8}|rs\d{3}|ILMN_\d|[NX][MR]_\d{6}|AT\dG\d{5}|\w+_at$")
_HOUSEKEEPING = frozenset(
    {"ACTB", "GAPDH", "B2M", "EEF1A1", "RPL13A", "RPLP0", "PGK1", "TUBB", "UBC", "PPIA"}
)
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|sept|oct|nov|dec|mrz|okt|dez)"
_DATE = re.compile(
    rf"\d\d?[-/. ] ?{_MONTH}([-/. ]\d{{2,4}})?|{_MONTH}[-/ ]\d\d|\d{{4}}-\d\d-\d\d([ T]00:00:00)?"
    r"|\d\d?[/.]\d\d?[/.](\d\d|\d{4})",
    re.IGNORECASE,
)


@lru_cache(maxsize=1)  # Each heading is put to several tests in a row.
def _bare(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.lower())


def names_samples(name: str) -> bool:
    return _SAMPLE_ID.fullmatch(_bare(name)) is not None


def names_runs(name: str) -> bool:
    return names_samples(name) or _RUN.fullmatch(_bare(name)) is not None


def names_features(name: str) -> bool:
    return names_genes(name) or _FEATURE.fullmatch(_bare(name)) is not None


def names_ids(name: str) -> bool:
    """A heading for ids of samples or of their donors. The genes BID, IDS and ID1 are none."""
    if names_samples(name) or _OTHER_ID.fullmatch(_bare(name)):
        return True
    return name.lower().endswith(("_id", " id", ".id")) and not names_genes(name)


def names_row_labels(name: str) -> bool:
    """What R and pandas put above row names, which may be ids or mere row numbers."""
    return _ROW_LABEL.fullmatch(_bare(name)) is not None or name in ("X", "...1")


def names_symbols(name: str) -> bool:
    return _SYMBOL.fullmatch(_bare(name)) is not None


def names_genes(name: str) -> bool:
    bare = _bare(name)
    return bare not in ("name", "names", "target") and bool(_GENE_ID.fullmatch(bare) or names_symbols(name))


def names_gene_annotation(name: str) -> bool:
    return names_genes(name) or _GENE_DETAIL.fullmatch(_bare(name)) is not None


def may_hold_labels(name: str) -> bool:
    """Whether a column must keep its spelling, since 0042 could be an id there."""
    # The shortcut spares the patterns a million gene names such as cg00000029.
    if name[-1:].isdigit() and not name.startswith(("Unnamed", "...")):
        return False
    return names_ids(name) or names_row_labels(name) or names_gene_annotation(name)


def is_counter_summary(name: str) -> bool:
    """The totals that HTSeq and STAR list among the genes."""
    return name.startswith("__") or name in _COUNTER_SUMMARIES


def look_like_genes(names: Sequence[str]) -> bool:
    """Whether these are accessions of genes or probes, or include the symbols that every study has."""
    some = names[:: 1 + len(names) // 200]
    accessions = sum(_ACCESSION.match(name) is not None for name in some)
    return 2 * accessions > len(some) or len(_HOUSEKEEPING.intersection(map(str.upper, names))) >= 4


def is_total(name: str) -> bool:
    return _bare(name) in ("total", "totals", "grandtotal", "sum", "mean", "average")


def date_like(names: Iterable[str]) -> list[str]:
    return [name for name in names if _DATE.fullmatch(name)]


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether the cells run 1, 2, 3 or 0, 1, 2."""
    if not cells or cells[0] not in ("0", "1"):
        return False
    return all(cell == str(number) for number, cell in enumerate(cells, int(cells[0])))


def repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def keep_apart(names: list[str]) -> tuple[list[str], frozenset[str]]:
    """Unique labels (NAME, NAME#2, ...) and the set of those whose name is shared."""
    taken = set(names)
    if len(taken) == len(names):
        return names, frozenset()
    last_number = dict.fromkeys(repeated(names), 0)
    labels = list(names)
    shared = set()
    for place, name in enumerate(names):
        if name not in last_number:
            continue
        last_number[name] += 1
        if last_number[name] > 1:
            while f"{name}#{last_number[name]}" in taken:
                last_number[name] += 1
            labels[place] = f"{name}#{last_number[name]}"
        shared.add(labels[place])
    return labels, frozenset(shared)


def suggestion(name: str, *groups: Sequence[str]) -> str:
    """A sentence that offers the nearest names, or nothing."""
    folded = name.casefold()
    candidates: list[str] = []
    for group in groups:
        if len(group) <= 3000:
            candidates += group
            continue
        # One slip leaves the start or the end intact, and difflib is too slow for a million names.
        for kept in (len(folded) - 1, 2 * len(folded) // 3, len(folded) // 2, 2):
            start, end = folded[:kept], folded[-kept:]
            near = [
                other
                for other, lower in zip(group, map(str.casefold, group), strict=True)
                if lower.startswith(start) or lower.endswith(end)
            ]
            if near:
                candidates += near[:3000]
                break
    nearest = nearest_names(name, candidates)
    return f" Nearest names: {', '.join(nearest)}." if nearest else ""
