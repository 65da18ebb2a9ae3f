"""What a column's heading says that it holds. Most words must fit, as "death domain protein" is a gene."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import lru_cache

from dfscreen.data.column import Column
from dfscreen.data.dataset import Dataset
from dfscreen.families.labels import words_of

AT_EACH_END = 100  # Columns that describe the samples stand before the genes, or after them.


def _any_of(words: str) -> str:
    return "(?:" + "|".join(words.split()) + ")"


_SUBJECT = _any_of(
    "patient pat pt subject subj usubjid donor individual indiv participant person volunteer proband mouse rat "
    "animal pid"
)
_IDENTIFIER = _any_of("id ids no nr num number code name barcode identifier label key uuid")
_BESIDE_SUBJECT = _any_of("study host bcr submitter unique source characteristics ch1 ch")
_ENDPOINT = _any_of("os pfs dfs rfs dss efs dmfs mfs pfi dfi ttp tte ttr bcr")
_OUTCOME = _any_of(
    "survival surv death died dead deceased alive event events relapse relapsed recurrence recur progression "
    "metastasis mortality vital censor censored censoring cens cnsr followup follow fu futime fustat"
)
_DURATION = _any_of("time times days day months month years year weeks yrs mos duration")
_TRAIT = _any_of(
    "age sex gender male female bmi height weight race ethnicity smoker smoking alcohol batch plate site participants "
    "group class label target outcome response responder status stage grade diagnosis disease condition "
    "treatment therapy chemo chemotherapy radiotherapy hormonal surgery dose visit timepoint tumor tumour size "
    "diameter nodes lymph histology subtype menopause menopausal purity score gleason ecog karnofsky rin pmi "
    "diabetes hypertension mmse histtype"
)
_QUALIFIER = _any_of("overall free last initial pos positive type hist pathologic clinical collection code")
_SHARE = _any_of(
    "pct perc percent percentage fraction frac proportion prop ratio rate probability prob score"
)
_BATCH = _any_of(
    "batch plate run site center centre hospital lab laboratory lane flowcell chip slide sentrix plex tss "
    "operator sequencer scanner instrument (?:scan|extraction|processing|hybridi[sz]ation|sequencing)date"
)
_HANDLING = _any_of(
    "seq sequencing library lib prep rna dna extraction isolation processing collection study clinical "
    "recruitment tissuesource sample assay array scan hyb pcr ms tmt experiment experimental technical"
)
_FILLER = _any_of("at of to in up is er pr her2 t n m")

_CLINICAL = f"(?:{_OUTCOME}|{_DURATION}|{_TRAIT})"
# Words may run together, as in timerecurrence.
_CLINICAL_WORD = re.compile(
    f"(?:{_QUALIFIER}|{_ENDPOINT})*{_CLINICAL}(?:{_CLINICAL}|{_QUALIFIER})*|{_ENDPOINT}"
)
_NEUTRAL_WORD = re.compile(f"{_QUALIFIER}|{_FILLER}")
_GENE_ID = re.compile(r"[A-Za-z]*[_.-]?\d[A-Za-z\d.]*(_(\w_)?at)?")
_GENE_SYMBOLS = frozenset(("bcr", "fu", "mos", "rin", "pmi", "mfs", "efs", "ttr", "ttp", "dss", "cens"))


def _squashed(heading: str) -> str:
    return "".join(words_of(heading))


def names_subjects(heading: str) -> bool:
    subject = f"(?:{_SUBJECT}{_IDENTIFIER}?|{_IDENTIFIER}{_SUBJECT}|(?:case|host|pair){_BESIDE_SUBJECT}?{_IDENTIFIER})"
    return bool(re.fullmatch(f"{_BESIDE_SUBJECT}*{subject}{_BESIDE_SUBJECT}*", _squashed(heading)))


def names_a_trait(heading: str) -> bool:
    words = words_of(heading)
    if len(words) == 1 and words[0] in _GENE_SYMBOLS:
        return False
    clinical = sum(_CLINICAL_WORD.fullmatch(word) is not None for word in words)
    if not clinical:
        return names_subjects(heading) and len(words) > 1
    return 2 * (clinical + sum(_NEUTRAL_WORD.fullmatch(word) is not None for word in words)) > len(words)


def names_survival(heading: str) -> bool:
    """An endpoint or an outcome, as in OS.time, days_to_death and vital_status."""
    word = f"(?:{_DURATION}|{_QUALIFIER}|to)*(?:{_OUTCOME}|{_ENDPOINT})(?:{_CLINICAL}|up)*"
    return any(re.fullmatch(word, each) for each in words_of(heading))


def names_a_duration(heading: str) -> bool:
    """A time, but no age."""
    words = words_of(heading)
    is_timed = any(re.fullmatch(f"(?:{_OUTCOME}|{_ENDPOINT})?{_DURATION}.*", word) for word in words)
    return is_timed and not {"age", "birth"}.intersection(words)


def names_a_share(heading: str) -> bool:
    """As in survival_pct and "5-year survival rate", which are no times."""
    return "%" in heading or any(re.fullmatch(_SHARE, word) for word in words_of(heading))


def names_a_batch(heading: str) -> bool:
    """Where or when samples were handled together. A tumour's site is no batch."""
    return bool(re.fullmatch(rf"{_HANDLING}*{_BATCH}(?:{_IDENTIFIER}|date|ch|\d)*", _squashed(heading)))


def columns_headed(dataset: Dataset, fits: Callable[[str], bool]) -> Iterator[Column]:
    """From the sheet, and from either end of the matrix, whose values must still be open."""
    columns, ends = list(dataset.sample_columns.values()), at_the_ends(len(dataset.genes))
    yield from (columns[place] for place in _fitting(tuple([each.name for each in columns]), fits))
    for place in _fitting(tuple([dataset.genes[gene] for gene in ends]), fits):
        if could_be_words(name := dataset.genes[gene := ends[place]]):
            yield Column(name, dataset.values.read(gene, gene + 1)[0].astype(float), dataset.source, gene)


@lru_cache(16)
def _fitting(headings: tuple[str, ...], fits: Callable[[str], bool]) -> list[int]:
    """A batch asks the same of thousands of headings for each of its responses."""
    return [place for place, heading in enumerate(headings) if fits(heading)]


def at_the_ends(count: int) -> list[int]:
    return [*range(min(count, AT_EACH_END)), *range(max(AT_EACH_END, count - AT_EACH_END), count)]


def could_be_words(name: str) -> bool:
    """A quick way past most gene ids, which are one word with a number in it."""
    return _GENE_ID.fullmatch(name) is None
