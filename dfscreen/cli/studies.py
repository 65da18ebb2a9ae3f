"""Read a command's study, which may have several cohorts and a list of genes to keep."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from dfscreen.cli.session import Session
from dfscreen.data.column import codes_of
from dfscreen.data.dataset import Dataset
from dfscreen.messages.errors import DataError, OptionError
from dfscreen.messages.notices import diverted, inform, warn
from dfscreen.messages.plurals import counted, some_of
from dfscreen.options.settings import Settings
from dfscreen.readers import find_column, has_column, read_names
from dfscreen.readers.gene_lists import genes_not_in, read_gene_list
from dfscreen.readers.gene_matching import names_of
from dfscreen.study.cohort_joining import Source, join_cohorts
from dfscreen.study.cohort_study import open_cohorts, open_one_matrix
from dfscreen.study.roles import find_roles
from dfscreen.study.study import Study
from dfscreen.study.workspace import Workspace

PACKINGS = (".gz", ".bz2", ".xz", ".zst", ".zip")


@contextmanager
def study_of(session: Session, matrices: Sequence[str], workspace: Workspace) -> Iterator[Study]:
    """Of one matrix, of the cohorts within it, or of a cohort in each of several."""
    settings, response = session.settings, str(session.settings.response)
    opening: AbstractContextManager[Study]
    if len(matrices) > 1:
        opening = open_cohorts(join_cohorts(_sources(session, matrices, workspace), settings), workspace)
    else:
        dataset = session.read(matrices[0], workspace, [response])
        column, roles = find_column(dataset, response, "--response"), find_roles(dataset, settings)
        roles = replace(roles, unwanted=_unwanted(session, dataset, workspace))
        labels = find_column(dataset, name, "--cohort-column") if (name := settings.cohort_column) else None
        opening = open_one_matrix(dataset, column, roles, labels, workspace)
    with opening as study:
        session.lap("prepare")
        yield study


def _sources(session: Session, matrices: Sequence[str], workspace: Workspace) -> list[Source]:
    settings, response, names = session.settings, str(session.settings.response), cohort_names(matrices)
    if settings.cohort_column:
        raise OptionError(
            "--cohort-column names the cohorts within one matrix, and here each matrix is a cohort.\nLeave it out."
        )
    lists = [read_names(path) for path in settings.exclude_samples]
    session.inputs += [file for _, file in lists]
    excluded = [*settings.exclude_sample, *(name for listed, _ in lists for name in listed)]
    # Samples are excluded afterwards, since an id may be that of another cohort.
    each_own = [
        replace(settings.of_cohort(place), exclude_sample=(), exclude_samples=())
        for place in range(len(matrices))
    ]
    datasets = [
        session.read(matrix, workspace, [response], settings=own, share=1 / (len(matrices) - place + 1))
        for place, (matrix, own) in enumerate(zip(matrices, each_own, strict=True))
    ]
    if unknown := [name for name in settings.exclude if not any(has_column(each, name) for each in datasets)]:
        find_column(datasets[0], unknown[0], "--exclude")
    sources = []
    for name, dataset, own, samples in zip(
        names, datasets, each_own, _samples_kept(names, datasets, excluded), strict=True
    ):
        roles = find_roles(
            dataset, replace(own, exclude=tuple(filter(partial(has_column, dataset), own.exclude)))
        )
        column = find_column(dataset, response, "--response")
        sources.append(Source(name, dataset, samples, column, roles, own.transform))
    if settings.phenotypes and "phenotypes" not in settings.by_cohort:
        _warn_of_shared_rows(sources, settings.phenotypes[0])
    unwanted = _unwanted(session, datasets[0], workspace)
    return [replace(sources[0], roles=replace(sources[0].roles, unwanted=unwanted)), *sources[1:]]


def cohort_names(matrices: Sequence[str]) -> list[str]:
    """Each file's name without its endings, or its folder's if those are all one, or else its whole path."""
    paths = [Path(each) for each in matrices]
    stems = [Path(path.stem).stem if path.suffix.lower() in PACKINGS else path.stem for path in paths]
    if len({path.resolve() for path in paths}) == len(paths):
        for names in (stems, [path.resolve().parent.name for path in paths], list(matrices)):
            if all(names) and len(set(codes_of(names, names).tolist())) == len(names):
                return names
    raise OptionError(
        f"Each matrix is a cohort, and two of these are the same file or differ only in case: {some_of(matrices)}.\n"
        "Give each once, under a name of its own."
    )


def _samples_kept(
    names: Sequence[str], datasets: Sequence[Dataset], excluded: Sequence[str]
) -> list[np.ndarray]:
    places: dict[str, list[tuple[int, int]]] = {}
    for cohort, (name, dataset) in enumerate(zip(names, datasets, strict=True)):
        for sample, own in enumerate(dataset.samples if excluded else ()):
            for spelling in (own, f"{name}:{own}"):
                places.setdefault(spelling, []).append((cohort, sample))
    kept = [np.ones(len(each.samples), dtype=bool) for each in datasets]
    for name in excluded:
        if len(found := places.get(name, [])) != 1:
            choices = some_of([f"{names[cohort]}:{name}" for cohort, _ in found])
            raise DataError(
                f'--exclude-sample: {"several cohorts have" if found else "no cohort has"} a sample "{name}".\n'
                + (
                    f"Name one of them: {choices}."
                    if found
                    else f"Give its id, or COHORT:ID with one of {some_of(names)}."
                )
            )
        kept[found[0][0]][found[0][1]] = False
    if excluded:
        inform(f"Left out {counted(len(excluded), 'sample')} on request: {some_of(excluded)}.")
    return list(map(np.flatnonzero, kept))


def _warn_of_shared_rows(sources: Sequence[Source], sheet: str) -> None:
    ids = Counter(each.dataset.samples[sample] for each in sources for sample in each.samples.tolist())
    if shared := [name for name, count in ids.items() if count > 1]:
        warn(
            f"Several cohorts have a sample named {some_of(shared)}, and each takes the same row of {sheet}. If they "
            "are different samples, their responses are wrong: give --phenotypes once for each matrix."
        )


def _unwanted(session: Session, dataset: Dataset, workspace: Workspace) -> list[int]:
    """The genes that --keep-genes leaves out. The options that describe the study's own files do not apply."""
    settings, others = session.settings, []
    if not settings.keep_genes:
        return []
    for path in settings.keep_genes:
        if listed := read_gene_list(path):
            others.append(listed[0])
            session.inputs.append(listed[1])
            continue
        plain = Settings(gene_map=settings.gene_map, tmp_dir=settings.tmp_dir)
        clues = [*dataset.genes, *names_of(dataset, np.arange(len(dataset.genes))).symbols.values()]
        with diverted():
            try:
                others.append(session.read(path, workspace, [], clues, settings=plain, share=0.5))
            except DataError as error:
                finding = str(error).splitlines()[0].replace("the model", dataset.source)
                raise DataError(
                    f"--keep-genes: {textwrap.shorten(finding, 300, placeholder='...')}\n"
                    "Give a file with one gene on each line, or a matrix."
                ) from error
    unwanted = genes_not_in(others, dataset)
    for other in others:
        other.values.close()
    return unwanted.tolist()
