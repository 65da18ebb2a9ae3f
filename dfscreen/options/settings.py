"""Every option, declared once. Flags, config files and Python keywords all pass through these parsers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

from dfscreen.data.limits import MAX_GENES, MAX_SAMPLES, MIN_SAMPLES
from dfscreen.data.transforms import AS_GIVEN, TRANSFORMS
from dfscreen.families import FAMILIES
from dfscreen.messages.check_codes import CAVEATS
from dfscreen.messages.errors import OptionError
from dfscreen.methods import DEFAULT_METHOD, METHODS
from dfscreen.options import parsers

FAMILY_ALIASES = {"linear": "gaussian", "logistic": "binomial"}
# Pipelines read these from run.json as plain values, so they are lists only when there are several.
_SELDOM_REPEATED = (
    "positive",
    "phenotypes",
)

# With several matrices, each of these is given once for all, or once for each.
BY_COHORT = (
    "phenotypes", "transform", "gene_map", "layer", "genes_in", "sample_column", "sample_pattern",
    "first_gene", "last_gene",
)  # fmt: skip

INPUT, MODEL, VALIDATION, RESOURCES, OUTPUT = "Input", "Model", "Validation", "Resources", "Output"
DESIGN, PREDICTION = "Simulation design", "Prediction"


@dataclass(frozen=True)
class Option:
    group: str
    metavar: str
    parse: Callable[[Any], Any]
    help: str


def _option(default: Any, group: str, metavar: str, parse: Callable[[Any], Any], help: str) -> Any:
    return field(default=default, metadata={"option": Option(group, metavar, parse, help)})


_family = parsers.OneOf(("auto", *FAMILIES), FAMILY_ALIASES)
_method = parsers.OneOf(tuple(METHODS), {"t-df": "tdf"})


@dataclass(frozen=True)
class Settings:
    # fmt: off
    response: str | None = _option(
        None, INPUT, "NAME", parsers.text, "The trait to explain: a gene, a column of the matrix or of the sheet.")
    responses: str | None = _option(
        None, INPUT, "FILE", parsers.text, "A text file with one response name on each line.")
    all_responses: bool = _option(
        False, INPUT, "", parsers.switch, "Every numeric column of the sheet that no option names; else every gene.")
    phenotypes: tuple[str, ...] = _option(
        (), INPUT, "FILE", parsers.names, "A sample sheet, joined by sample id, or a CLS file. Repeatable.")
    sample_column: str | None = _option(
        None, INPUT, "NAME", parsers.text, "The column that holds the sample ids, if it cannot be told.")
    genes_in: str = _option(
        "auto", INPUT, "WHERE", parsers.OneOf(("auto", "rows", "columns")), "Where the genes are.")
    exclude: tuple[str, ...] = _option(
        (), INPUT, "NAME", parsers.names, "A gene or column that is not a candidate. Repeatable.")
    positive: tuple[str, ...] = _option(
        (), INPUT, "LABEL", parsers.names, "The class that counts as 1, or a label of the event (repeatable).")
    event: str | None = _option(
        None, INPUT, "NAME", parsers.text, "The column that says which survival times ended in an event.")
    strata_column: str | None = _option(
        None, INPUT, "NAME", parsers.text, "For survival: a column whose levels each get their own baseline hazard.")
    follow_up: str | None = _option(
        None, INPUT, "NAME", parsers.text, "The survival time of the samples that have none in the response.")
    class_: tuple[str, ...] = _option(
        (), INPUT, "LABEL", parsers.names, "Keep only the samples of these classes. Repeatable.")
    layer: str | None = _option(
        None, INPUT, "NAME", parsers.text, "The layer of an .h5ad, a worksheet, or the column of a quantifier's files.")
    gene_map: str | None = _option(
        None, INPUT, "FILE", parsers.text, "Two columns: the matrix's transcripts or probes, and their genes.")
    keep_genes: tuple[str, ...] = _option(
        (), INPUT, "FILE", parsers.names, "Use only the genes in this list, or in this other matrix. Repeatable.")
    cohort_column: str | None = _option(
        None, INPUT, "NAME", parsers.text, "A column that names each sample's cohort, within one matrix.")
    transform: str = _option(
        AS_GIVEN.name, INPUT, "NAME", parsers.OneOf(tuple(TRANSFORMS)), "For intensities or raw counts.")
    min_detected: float = _option(
        0.0, INPUT, "FRACTION", parsers.between(0, 1), "Keep genes above zero in at least this share of samples.")
    missing: str = _option(
        "mean", INPUT, "RULE", parsers.OneOf(("mean", "drop", "error")), "For genes and covariates with gaps.")
    na_value: tuple[str, ...] = _option(
        (), INPUT, "TEXT", parsers.names, "A further code for a missing value, such as -9. Repeatable.")
    zeros_missing: bool = _option(
        False, INPUT, "", parsers.switch, "Zeros among the genes are gaps, as in many proteomics tables.")
    exclude_sample: tuple[str, ...] = _option(
        (), INPUT, "ID", parsers.names, "A sample to leave out. Repeatable.")
    exclude_samples: tuple[str, ...] = _option(
        (), INPUT, "FILE", parsers.names, "A text file of samples to leave out, one on each line. Repeatable.")
    first_gene: str | None = _option(
        None, INPUT, "NAME", parsers.text, "Numeric columns before this one describe the samples.")
    last_gene: str | None = _option(
        None, INPUT, "NAME", parsers.text, "Numeric columns after this one describe the samples.")
    sample_pattern: str | None = _option(
        None, INPUT, "TEXT", parsers.text, 'The headings of samples, with {} for the id and * for anything: "LFQ {}".')

    scenario: str | None = _option(
        None, DESIGN, "NAME", parsers.OneOf(("1", "2", "factor"), {"i": "1", "ii": "2"}),
        "Autoregressive (the default), compound symmetry, or the factor example.")
    n: int | None = _option(
        None, DESIGN, "N", parsers.whole(MIN_SAMPLES, MAX_SAMPLES), "Samples; 200 if not given.")
    p: int | None = _option(
        None, DESIGN, "P", parsers.whole(4, MAX_GENES), "Genes; 500 if not given.")
    rho: tuple[float, ...] = _option(
        (), DESIGN, "R,R", parsers.comma_list(parsers.between(0, 0.999)), "Correlations; 0.5 if not given.")
    paper_table: int | None = _option(
        None, DESIGN, "1..8", parsers.whole(1, 8), "Run a table of the paper, beside its published figures.")
    replicates: int = _option(
        100, DESIGN, "N", parsers.whole(1, 1_000_000), "Data sets for each cell.")

    family: str = _option(
        "auto", MODEL, "NAME", _family, "auto: cox with --event, classes for labels or two values, else gaussian.")
    power: float | None = _option(
        None, MODEL, "1/3|1/5", parsers.power, "The exponent of --family power; 1/3 if not given.")
    lambda_: float | None = _option(
        None, MODEL, "VALUE", parsers.positive, "The decorrelation's ridge, in place of the formula.")
    lambda_scale: float = _option(
        4.0, MODEL, "VALUE", parsers.positive, "The factor in lambda = factor (log p / n)^(1/4).")
    c: float | None = _option(
        None, MODEL, "VALUE", parsers.positive, "Fix the threshold instead of cross-validating it.")
    rule: str = _option(
        "min", MODEL, "RULE", parsers.OneOf(("min", "1se")), "1se takes the shortest list that predicts about as well.")
    top: int | None = _option(
        None, MODEL, "K", parsers.whole(1, MAX_SAMPLES), "Take the first K genes of the path.")
    max_steps: int | None = _option(
        None, MODEL, "K", parsers.whole(1, MAX_SAMPLES), "The path's length; n / log n, at most 50, if not given.")
    beam: int = _option(
        1, MODEL, "B", parsers.whole(1, 1024), "Keep B gene sets at each size, to find genes that mask one another.")
    evidence: bool | None = _option(
        None, MODEL, "", parsers.switch, "Give each gene a probability. On by default in select with T-DF.")
    associations: bool | None = _option(
        None, MODEL, "", parsers.switch, "Test every gene by itself, and find modules. On by default in select.")
    fdr: float = _option(
        0.05, MODEL, "RATE", parsers.share, "The false discovery rate at which a gene counts as associated.")
    size: int | Literal["all"] | None = _option(
        None, MODEL, "K|all", parsers.or_word("all", parsers.whole(1, MAX_GENES)),
        "The most genes in a signature; 10 for each class but one, if not given.")
    covariate: tuple[str, ...] = _option(
        (), MODEL, "NAME", parsers.names, "A numeric or categorical column that is always in the model. Repeatable.")
    method: str | None = _option(
        None, MODEL, "NAME", _method, "The selection method; tdf if not given.")
    methods: tuple[str, ...] = _option(
        (), MODEL, "A,B", parsers.comma_list(_method), f"Some of {', '.join(METHODS)}.")

    horizon: tuple[float, ...] = _option(
        (), PREDICTION, "TIME", parsers.repeated(parsers.positive), "Add the chance to survive so long. Repeatable.")
    align: bool = _option(
        False, PREDICTION, "", parsers.switch, "Standardise each gene within these samples, as for another platform.")
    prevalence: float | None = _option(
        None, PREDICTION, "P", parsers.share, "The share of the positive class among these samples.")
    allow_absent: bool = _option(
        False, PREDICTION, "", parsers.switch, "Genes of the model that the matrix lacks take their training means.")

    folds: int = _option(
        10, VALIDATION, "K", parsers.whole(2, MAX_SAMPLES), "Cross-validation folds.")
    repeats: int | None = _option(
        None, VALIDATION, "R", parsers.whole(1, 100), "Repeats of the folds; 500 / n, at most 5, if not given.")
    fold_column: str | None = _option(
        None, VALIDATION, "NAME", parsers.text, "A column that gives each sample's fold.")
    group_column: str | None = _option(
        None, VALIDATION, "NAME", parsers.text, "A column of related samples, which are never split apart.")
    pair_column: str | None = _option(
        None, VALIDATION, "NAME", parsers.text, "A column of pairs or matched sets, each compared within itself.")
    cutoff: float | Literal["balanced"] | None = _option(
        None, VALIDATION, "P|balanced", parsers.or_word("balanced", parsers.share),
        "The chance that divides two classes; 0.5 if not given. balanced is the training share of cases.")
    splits: int | None = _option(
        None, VALIDATION, "N", parsers.whole(0, 1_000_000),
        "Random splits into halves: 600 for the split-half error (0 skips it), 50 for infer.")
    strict: bool = _option(
        False, VALIDATION, "", parsers.switch, "Stop with exit 1 at a doubt about the study, instead of warning.")
    ignore_check: tuple[str, ...] = _option(
        (), VALIDATION, "CODE", parsers.repeated(parsers.OneOf(tuple(CAVEATS))),
        "Record the doubts of this code as dismissed, without a warning. Repeatable.")
    seed: int = _option(
        0, VALIDATION, "N", parsers.whole(0, 2**63), "The seed of every random choice.")

    threads: int | None = _option(
        None, RESOURCES, "N", parsers.whole(1, 4096), "By default, what affinity, cgroup, SLURM and OpenMP allow.")
    memory: int | None = _option(
        None, RESOURCES, "8G", parsers.size, "The most to use; a larger matrix is worked on from disk.")
    block_size: int | None = _option(
        None, RESOURCES, "GENES", parsers.whole(1, MAX_GENES), "Genes worked on at once. It changes no result.")
    tmp_dir: str | None = _option(
        None, RESOURCES, "DIR", parsers.text, "Where a large matrix is kept; TMPDIR if not given.")
    scheduler: str | None = _option(
        None, RESOURCES, "ADDRESS", parsers.text, "Work on the Dask cluster at this address.")

    out: str = _option(
        "dfscreen_out", OUTPUT, "DIR", parsers.text, "The result folder.")
    prefix: str | None = _option(
        None, OUTPUT, "TEXT", parsers.file_prefix, "Name the files TEXT.run.json and so on.")
    figures: str | None = _option(
        None, OUTPUT, "FORMAT", parsers.OneOf(("svg", "png", "pdf")), "Also save each plot as a file.")
    no_report: bool = _option(
        False, OUTPUT, "", parsers.switch, "Skip report.html.")
    quiet: bool = _option(
        False, OUTPUT, "", parsers.switch, "Print only warnings and errors on standard error.")
    debug: bool = _option(
        False, OUTPUT, "", parsers.switch, "Show a traceback with an error.")
    # fmt: on
    given: frozenset[str] = frozenset()  # The fields that a flag, a config or a keyword set.
    from_config: frozenset[str] = (
        frozenset()
    )  # Those of them that only a config set, maybe for another command.
    by_cohort: Mapping[str, tuple[Any, ...]] = field(
        default_factory=dict
    )  # Each matrix's own value, by field.

    def __post_init__(self) -> None:
        if self.c is not None and self.top is not None:
            raise OptionError("--c and --top each fix the number of genes.\nGive only one of them.")
        if self.is_changed("rule") and (self.c is not None or self.top is not None):
            raise OptionError(
                "--rule says how to choose c, which --c and --top leave no room for.\nGive only one of them."
            )
        if self.associations is False and self.is_changed("fdr"):
            raise OptionError("--fdr is for associations, which are switched off.\nGive only one of them.")
        if self.top and self.size:
            raise OptionError("--top and --size each set the size of the signature.\nGive only one of them.")
        if self.top and self.max_steps and self.top > self.max_steps:
            raise OptionError(f"--top {self.top} is beyond --max-steps {self.max_steps}.\nRaise --max-steps.")
        if self.method and self.methods:
            raise OptionError("--method and --methods each name the methods.\nGive only one of them.")
        if self.power is not None and self.family != "power":
            raise OptionError("--power belongs to the power family.\nAdd --family power, or leave it out.")
        if self.lambda_ is not None and self.is_given("lambda_scale"):
            raise OptionError("--lambda and --lambda-scale each set lambda.\nGive only one of them.")
        if self.all_responses and self.responses:
            raise OptionError(
                "--responses and --all-responses each name the responses.\nGive only one of them."
            )
        if self.pair_column and self.group_column:
            raise OptionError(
                "--pair-column keeps its sets together as --group-column does.\nGive only one of them."
            )
        if self.fold_column and (self.repeats or 1) > 1:
            raise OptionError(
                "--fold-column fixes the folds, so they cannot be repeated.\nLeave out --repeats."
            )

    @classmethod
    def parse(cls, given: Mapping[str, Any], matrices: int = 1) -> Settings:
        """Settings from unparsed values by field name. None means not given."""
        by_cohort = {
            name: _for_each_matrix(name, given[name], matrices)
            for name in BY_COHORT
            if matrices > 1 and isinstance(given.get(name), list)
        }
        values = {
            name: by_cohort[name][0] if name in by_cohort else parse_value(name, value)
            for name, value in given.items()
            if value is not None
        }
        return cls(
            **values,
            given=frozenset(name for name, value in values.items() if value != () or name in by_cohort),
            by_cohort={name: own for name, own in by_cohort.items() if len(set(own)) > 1},
        )

    def of_cohort(self, place: int) -> Settings:
        return replace(self, **{name: own[place] for name, own in self.by_cohort.items()}, by_cohort={})

    def wants_associations(self, by_default: bool) -> bool:
        """Giving --fdr asks for them too."""
        return by_default or self.is_changed("fdr") if self.associations is None else self.associations

    @property
    def method_name(self) -> str:
        return self.method or DEFAULT_METHOD

    def is_given(self, name: str) -> bool:
        return name in self.given

    def without(self, name: str) -> Settings:
        return replace(self, **{name: getattr(Settings, name)}, given=self.given - {name})

    def is_changed(self, name: str) -> bool:
        """Whether it differs from its default, which asks nothing of a method or a design."""
        return bool(getattr(self, name) != getattr(Settings, name))

    def as_config(self, names: Iterable[str]) -> dict[str, Any]:
        values = {key_of(name): getattr(self, name) for name in names}
        values |= {key: values[key][0] for key in _SELDOM_REPEATED if len(values.get(key, ())) == 1}
        for name, own in self.by_cohort.items():
            values[key_of(name)] = [
                each[0] if each and isinstance(each, tuple) else each or "" for each in own
            ]
        return {key: list(value) if isinstance(value, tuple) else value
                for key, value in values.items() if value not in (None, ())}  # fmt: skip

    def named_columns(self) -> list[str]:
        """The columns, other than the response, that options name."""
        return [
            name
            for name in (
                *self.covariate,
                self.fold_column,
                self.group_column,
                self.pair_column,
                self.event,
                self.follow_up,
                self.strata_column,
                self.cohort_column,
                *self.exclude,
            )
            if name
        ]


OPTIONS: dict[str, Option] = {
    entry.name: entry.metadata["option"] for entry in fields(Settings) if entry.metadata
}


def key_of(name: str) -> str:
    """A field's config key, which is its flag without the dashes."""
    return name.rstrip("_").replace("_", "-")


def options_in(*groups: str, without: Iterable[str] = ()) -> tuple[str, ...]:
    left_out = set(without)
    return tuple(name for name, option in OPTIONS.items() if option.group in groups and name not in left_out)


SIGNATURE_OPTIONS = ("family", "power", "size", "covariate", *options_in(VALIDATION, without=("splits",)))


def parse_value(name: str, value: Any, place: str = "") -> Any:
    try:
        return OPTIONS[name].parse(value)
    except parsers.Expected as expected:
        raise OptionError(f'{place}--{key_of(name)} cannot be "{value}".\nGive {expected}.') from None


def _for_each_matrix(name: str, values: list[Any], matrices: int) -> tuple[Any, ...]:
    """An empty value leaves the option out for its matrix."""
    if len(values) not in (1, matrices):
        raise OptionError(
            f"--{key_of(name)} is given {len(values)} times for {matrices} matrices.\n"
            'Give it once for all, or once for each in their order, with "" for a matrix that needs none.'
        )
    return tuple(parse_value(name, value) if value else getattr(Settings, name) for value in values)
