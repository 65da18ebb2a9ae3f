"""A model's genes in new samples. They may be too many for memory, some may be absent, and all may need aligning."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from dfscreen.data.gene_names import GeneNames
from dfscreen.matrix.alignment import align
from dfscreen.matrix.transform import Transform
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import warn
from dfscreen.messages.plurals import counted, some_of
from dfscreen.model.fitted import Model
from dfscreen.model.terms import Predictor, Terms
from dfscreen.readers.alleles import alleles_of
from dfscreen.readers.gene_matching import GeneMatch, match_genes

MOST_WEIGHT_ABSENT = 0.05  # For a model of all genes.
LEADING_GENES = 200  # These are checked one by one.
TRAIN_AGAIN = "train again with --keep-genes and this matrix"


@dataclass(frozen=True)
class NewGenes:
    """Arrays follow the model's `genes`."""

    model: Model
    sums: np.ndarray  # Predictors x samples: what the genes add to eta.
    absent: np.ndarray
    weight_lost: float  # With those.
    means: np.ndarray  # In the new samples, where they were aligned.
    scales: np.ndarray
    gaps: np.ndarray  # For each sample, how many of its values took a mean.
    # The leading genes' values and those that the model watches, by name: transformed, not aligned, with gaps.
    values: dict[str, np.ndarray]

    @classmethod
    def of(cls, model: Model, transform: Transform, *, aligning: bool, allow_absent: bool) -> NewGenes:
        genes, slopes, n_samples = model.genes, model.gene_coefficients(), len(transform.samples)
        watched = dict.fromkeys(
            [*genes.names[:LEADING_GENES], *(model.training.genes if model.training else ())]
        )
        match = _match(model, transform, list(dict.fromkeys([*genes.names, *watched])))
        names, repeated = match.names.ids, set(model.repeated_genes)
        absent = match.absent | np.array([name in repeated for name in names], dtype=bool)
        sums, gaps = (slopes @ genes.means)[:, None].repeat(n_samples, axis=1), np.zeros(n_samples, dtype=int)
        means, scales, kept = np.zeros(len(genes)), np.zeros(len(genes)), {}
        for some, values in match.values.in_runs(np.flatnonzero(~absent)):
            transform.apply(values, match.values.places[some])
            # One sample may well have a gap in a gene of a panel.
            absent[some] = np.isnan(values).all(axis=1) & (n_samples > 1 or model.has_all_genes)
            for gene, row in zip(some.tolist(), values, strict=True):
                if names[gene] in watched and not absent[gene]:
                    kept[names[gene]] = row.copy()
            is_used = (some < len(genes)) & ~absent[some]
            some, values = some[is_used], values[is_used]
            if aligning:
                means[some], scales[some] = align(values)
                values *= genes.scales[some, None]
            else:
                values -= genes.means[some, None]
            gaps += (missing := np.isnan(values)).sum(axis=0)
            sums += slopes[:, some] @ np.where(missing, 0, values)
        absent = absent[: len(genes)]
        _judge_absence(model, match, absent, allow_absent)
        if aligning:
            _name_constant_genes(model, ~absent & (scales == 0), transform.dataset.source)
        return cls(model, sums, absent, _share_of_weight(model, absent), means, scales, gaps, kept)

    def leading(self) -> tuple[Model, np.ndarray]:
        """The model cut down to its leading genes that are present, and their values (genes x samples)."""
        names = [name for name in self.model.genes.names[:LEADING_GENES] if name in self.values]
        values = np.array([self.values[name] for name in names]).reshape(len(names), len(self.gaps))
        places = np.flatnonzero(~self.absent[:LEADING_GENES])
        shared, slopes = self.model.genes.take(places), self.model.gene_coefficients()[:, places]
        predictors = [
            replace(each, genes=replace(shared, coefficients=own))
            for each, own in zip(self.model.predictors, slopes, strict=True)
        ]
        return replace(self.model, predictors=predictors), values

    def aligned_predictors(self) -> list[Predictor]:
        """For the new samples' own units. A gene that is absent or constant there is left out."""
        place_of, predictors = {name: place for place, name in enumerate(self.model.genes.names)}, []
        for each in self.model.predictors:
            places = np.array([place_of[name] for name in each.genes.names], dtype=np.intp)
            kept = np.flatnonzero(self.scales[places] > 0)
            old, means, scales = each.genes.take(kept), self.means[places[kept]], self.scales[places[kept]]
            genes = Terms(old.names, old.coefficients * old.scales / scales, means, scales)
            intercept = (
                each.intercept + each.genes.coefficients @ each.genes.means - genes.coefficients @ means
            )
            predictors.append(replace(each, intercept=float(intercept), genes=genes))
        return predictors


def _match(model: Model, transform: Transform, names: list[str]) -> GeneMatch:
    dataset, genes = transform.dataset, model.genes
    has_alleles = alleles_of(dataset, ()) is not None
    if len(genes) and has_alleles and not model.alleles:
        warn(
            f"The model does not say which allele it counts, so {dataset.source} is taken to count the same ones. "
            "Where it does not, an effect is reversed. Train again from the PLINK file with this release, or recode "
            "with plink --a1-allele TRAINING.bim 5 2 --make-bed."
        )
    elif len(genes) and model.alleles and not has_alleles:
        first = genes.names[0]
        warn(
            f"{dataset.source} does not name its alleles, so it is taken to count those that the model counts, such "
            f"as {model.alleles.get(first, '').partition('/')[0]} of {first}. A PLINK file is matched by allele."
        )
    sought = GeneNames(names, model.symbols, model.alleles, model.frequencies)
    match = match_genes(dataset, sought)
    match.describe(np.arange(len(names)) < len(genes))
    return match


def _share_of_weight(model: Model, marked: np.ndarray) -> float:
    """Weight is the standardised coefficient. Its sum counts many small genes, and its square one large one."""
    if not marked.any():
        return 0.0
    weights = np.abs(model.gene_coefficients() * model.genes.scales)
    weights /= np.maximum(weights.max(axis=1, keepdims=True), np.finfo(float).tiny)
    return float(
        max((each @ marked / np.maximum(each.sum(axis=1), 1)).max() for each in (weights, weights**2))
    )


def _judge_absence(model: Model, match: GeneMatch, absent: np.ndarray, is_allowed: bool) -> None:
    if not absent.any():
        return
    share, names = _share_of_weight(model, absent), match.named(absent)
    finding = (
        f"{match.values.dataset.source} lacks {counted(len(names), 'gene')} of the model "
        f"({some_of(names, 5 if model.has_all_genes else 100)}), with {share:.1%} of its weight."
    )
    count, unclear = len(absent), set(model.repeated_genes)
    reasons = {
        "It has more than one gene named {}.": match.named(match.repeated[:count]),
        "It has no value in any sample for {}.": [
            name for name in match.named(absent & ~match.absent[:count]) if name not in unclear
        ],
        "It has other alleles for {}.": match.named(match.alleles.foreign[:count]) if match.alleles else [],
        "The model's {} shared a name with another gene in training.": model.repeated_genes,
    }
    finding += "".join(f" {reason.format(some_of(genes))}" for reason, genes in reasons.items() if genes)
    if absent.all():
        raise DataError(
            f"{finding}\nIf its ids are of another kind, give --gene-map. Otherwise {TRAIN_AGAIN}, since "
            "--allow-absent needs some of the genes."
        )
    if not is_allowed and not (model.has_all_genes and share < MOST_WEIGHT_ABSENT):
        spare = f" It can spare only {MOST_WEIGHT_ABSENT:.0%}." if model.has_all_genes else ""
        raise DataError(
            f"{finding}{spare}\nIt is best to {TRAIN_AGAIN}. With --allow-absent, they take their training means "
            "instead. If the matrix omits what it did not detect, add those genes as zeros."
        )
    warn(f"{finding} They take their training means.")


def _name_constant_genes(model: Model, constant: np.ndarray, source: str) -> None:
    if (share := _share_of_weight(model, constant)) > (MOST_WEIGHT_ABSENT if model.has_all_genes else 0):
        names = [model.genes.names[gene] for gene in np.flatnonzero(constant).tolist()]
        warn(
            f"{source} has one value throughout for {counted(len(names), 'gene')} of the model ({some_of(names)}), "
            f"with {share:.1%} of its weight. They cannot be aligned, and count for nothing."
        )
