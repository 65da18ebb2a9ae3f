"""dfscreen select"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from dfscreen.cli.options import MATRICES, Command, like_select
from dfscreen.methods import DEFAULT_METHOD

if TYPE_CHECKING:
    from dfscreen.cli.session import Session


def execute(session: Session, matrices: list[str]) -> None:
    from dfscreen.analyses.appraisal import appraisal, with_usable_horizons
    from dfscreen.analyses.method_choice import methods_named
    from dfscreen.analyses.select import select_in
    from dfscreen.cli.studies import study_of
    from dfscreen.cli.terminal import show
    from dfscreen.outputs import association_wording, evidence_wording, wording
    from dfscreen.outputs.cohort_wording import new_cohort_remarks, within_cohorts
    from dfscreen.outputs.select_files import selected_table, selection_facts, selection_files

    settings = session.settings
    (method,) = methods_named([settings.method_name], settings)
    workspace = session.start()
    with study_of(session, matrices, workspace) as study:
        session.settings = with_usable_horizons(study.target, session.settings)
        workspace = replace(workspace, settings=session.settings)
        with_evidence = method.name == DEFAULT_METHOD if settings.evidence is None else settings.evidence
        selection = select_in(
            study,
            method,
            workspace,
            with_evidence=with_evidence,
            with_associations=settings.wants_associations(True),
        )
        files = selection_files(selection, settings.beam > 1)
        checklist = appraisal(study, selection.fits, selection.model, selection.assessment, session.settings)
    facts, table = selection_facts(selection) | checklist, selected_table(selection)
    del selection, study  # The n x n matrices make room for the report.
    run = session.publish(facts, files)

    how_sure = (
        ("probability", "signal_probability", "alternatives")
        if with_evidence
        else ("fold_frequency", "proxies")
    )
    show(
        table,
        ("class", "rank", "gene", "gene_name", "coefficient", *how_sure),
        run["selected"],
    )
    session.sign_off(
        *association_wording.association_remarks(run),
        wording.selection_headline(run),
        *evidence_wording.support_remarks(run),
        *([f"Genes: {', '.join(run['selected'])}"] if run["selected"] and not with_evidence else []),
        f"lambda = {wording.number(run['lambda'], 4)}"
        + (f", c = {wording.number(run['c'], 4)}" if run["c"] else ""),
        *new_cohort_remarks(run),
        within_cohorts(wording.selection_verdict(run), run),
        *wording.horizon_remarks(run),
        *wording.shorter_list_remarks(run),
        *wording.stability_remarks(run),
        *evidence_wording.signature_advice(run),
    )


COMMAND = Command(
    "select",
    "Select genes, and estimate how well they predict.",
    "dfscreen select expr.parquet --response GGPPS11",
    MATRICES,
    like_select(plus=("horizon", "cohort_column")),
    execute,
    required=("response",),
)
