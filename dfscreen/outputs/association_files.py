"""What associations and modules add to the files of `dfscreen select`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from dfscreen.analyses.associations import AssociatedGenes
from dfscreen.core.linalg.stripes import stripes
from dfscreen.data.dataset import Dataset
from dfscreen.outputs.gene_values import values_table
from dfscreen.outputs.serialise import LongTable, Table, as_list
from dfscreen.outputs.study_tables import class_column, gene_columns, symbols_of
from dfscreen.study.positions import positions_of, span_of
from dfscreen.study.study import Study

ASSOCIATIONS, MODULES = "associations.tsv", "modules.tsv"
POINTS, MODULE_VALUES = "association_points.tsv", "module_values.tsv"
ROWS_AT_ONCE = 20_000
STRONGEST_POINTS, OTHER_POINTS = 3000, 7000  # More would look the same in a plot.
MODULES_SHOWN, LEADERS_SHOWN, GENES_IN_HEAT_MAP = 5, 6, 30


def association_files(study: Study, found: Sequence[AssociatedGenes]) -> dict[str, Table | LongTable]:
    if not found:
        return {}
    dataset = study.dataset  # The table is written late, and must not keep the study's matrices alive.

    def every_gene() -> Iterator[dict[str, Any]]:
        for each in found:
            for some in stripes(len(each.ranking), ROWS_AT_ONCE):
                places = each.ranking[some]
                genes = each.tests.genes[places]
                before = {"gene": [dataset.genes[gene] for gene in genes.tolist()], **each.numbers(places)}
                yield gene_columns(dataset, genes, before, each.last_columns(places))

    points = [_points(study, each, len(found)) for each in found]
    return {
        ASSOCIATIONS: LongTable(every_gene),
        MODULES: Table.stacked([_modules(study, each) for each in found]),
        POINTS: LongTable(lambda: iter(points)),
        MODULE_VALUES: values_table(study, _heat_map_genes(found)),
    }


def _modules(study: Study, found: AssociatedGenes) -> Table:
    numbers = range(1, found.modules.max() + 1)
    members = [found.members(number) for number in numbers]
    names = [study.names(found.tests.genes[places]) for places in members]
    up = [int((found.tests.statistics[places] > 0).sum()) for places in members]
    columns = {
        "module": numbers,
        "lead": [each[0] for each in names],
        "size": list(map(len, names)),
        "up": up,
        "down": [len(each) - count for each, count in zip(names, up, strict=True)],
        "q": [(found.q_mixed if found.by_mixed else found.q)[places[0]] for places in members],
        "members": list(map(as_list, names)),
    }
    return Table.of_columns(columns | class_column(found.label, len(names)))


def _points(study: Study, found: AssociatedGenes, n_classes: int) -> dict[str, Any]:
    """The strongest genes and an even sample of the others, so that a report is small however many there are."""
    p = found.tests.p_mixed if found.by_mixed else found.tests.p
    tested, strongest = int(np.isfinite(p).sum()), STRONGEST_POINTS // n_classes
    others = np.linspace(0, tested - 1, min(tested, OTHER_POINTS // n_classes)).round().astype(int)
    leaders = [places[:LEADERS_SHOWN] for places in _shown_modules(found, n_classes)]
    named = np.flatnonzero(np.isin(found.ranking, np.concatenate([others[:0], *leaders])))
    ranks = np.unique(np.concatenate([np.arange(min(strongest, tested)), others, named]))
    places = found.ranking[ranks]
    columns: dict[str, Any] = {"rank": ranks + 1.0, "effect": found.tests.effects[places], "p": p[places]}
    if found.by_mixed:  # For the QQ plot: the plain test's p-value of the same rank.
        columns["p_plain_at_rank"] = np.sort(found.tests.p)[ranks]
        if positions := positions_of(study.dataset, found.tests.genes[places]):
            columns["chromosome"], columns["position"] = positions
    columns["module"] = found.modules[places].astype(float)
    return columns | class_column(found.label, len(ranks))


def _shown_modules(found: AssociatedGenes, n_classes: int) -> list[np.ndarray]:
    count = min(found.modules.max(), max(MODULES_SHOWN // n_classes, 1))
    return [found.members(number) for number in range(1, count + 1)]


def _heat_map_genes(found: Sequence[AssociatedGenes]) -> np.ndarray:
    modules = [each.tests.genes[places] for each in found for places in _shown_modules(each, len(found))]
    leaders = np.clip(GENES_IN_HEAT_MAP // max(len(modules), 1), 1, LEADERS_SHOWN)
    genes = [gene for each in modules for gene in each[:leaders].tolist()]
    return np.array(list(dict.fromkeys(genes))[: 2 * GENES_IN_HEAT_MAP], dtype=np.intp)


def association_facts(study: Study, found: Sequence[AssociatedGenes]) -> dict[str, Any]:
    """For run.json, from which the summary and the report's table of modules are worded."""
    if not found:
        return {}
    return {
        "n_associated": len(np.unique(np.concatenate([each.ranking[: each.count] for each in found]))),
        "associations": [
            {
                "class": each.label,
                "fdr": each.fdr,
                "test": "mixed" if each.by_mixed else "plain",
                "tested": int(np.isfinite(each.q).sum()),
                "count": each.count,
                "count_plain": int((each.q < each.fdr).sum()),
                "up": int((each.tests.statistics[each.ranking[: each.count]] > 0).sum()),
                "n_modules": int(each.modules.max()),
                "modules": [
                    _module_facts(study, each, places) for places in _shown_modules(each, len(found))
                ],
                "background_share": each.tests.background_share,
                "moderated": each.tests.is_moderated,
                "saddlepoint": each.tests.has_saddlepoint,
            }
            for each in found
        ],
    }


def _module_facts(study: Study, found: AssociatedGenes, places: np.ndarray) -> dict[str, Any]:
    genes, is_up = found.tests.genes[places], found.tests.statistics[places] > 0
    return {
        "size": len(places),
        "up": int(is_up.sum()),
        "q": (found.q_mixed if found.by_mixed else found.q)[places[0]],
        "leaders": study.names(genes[:LEADERS_SHOWN]),
        "symbols": symbols_of(study, genes[:LEADERS_SHOWN]),
        "are_up": is_up[:LEADERS_SHOWN].tolist(),
        "ranks": (
            np.flatnonzero(found.modules[found.ranking] == found.modules[places[0]])[:LEADERS_SHOWN] + 1
        ).tolist(),
        "span": span_of(study.dataset, genes),
    }


def batch_associations(dataset: Dataset, records: Sequence[Mapping[str, Any]]) -> LongTable:
    """The associated genes of each response in turn. Only some kinds of response have the last columns."""
    parts = [(each["response"], part) for each in records for part in each.get("associations", ())]
    last_names = list(dict.fromkeys(name for _, part in parts for name in part["last"]))

    def every_response() -> Iterator[dict[str, Any]]:
        for response, part in parts:
            genes = np.array(part["places"], dtype=np.intp)
            before = {
                "response": [response] * len(genes),
                "gene": [dataset.genes[gene] for gene in part["places"]],
                **{name: np.array(column, dtype=float) for name, column in part["numbers"].items()},
            }
            last = {name: part["last"].get(name, [None] * len(genes)) for name in last_names}
            yield gene_columns(dataset, genes, before, last)

    return LongTable(every_response)
