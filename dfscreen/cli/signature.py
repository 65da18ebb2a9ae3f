"""dfscreen signature"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from dfscreen.cli.options import MATRICES, Command
from dfscreen.options.settings import INPUT, OUTPUT, RESOURCES, SIGNATURE_OPTIONS, options_in

if TYPE_CHECKING:
    from dfscreen.cli.session import Session

EVERY_CLASS = "Each gene has a weight for every class, and signature.tsv has them all."


def execute(session: Session, matrices: list[str]) -> None:
    from dfscreen.analyses.appraisal import appraisal, with_usable_horizons
    from dfscreen.analyses.signature import LEADING_GENES, build_signature
    from dfscreen.cli.studies import study_of
    from dfscreen.cli.terminal import show
    from dfscreen.outputs import evidence_wording as wording
    from dfscreen.outputs.cohort_wording import new_cohort_remarks, within_cohorts
    from dfscreen.outputs.signature_files import (
        signature_facts,
        signature_files,
        signature_table,
        strongest_classes,
    )
    from dfscreen.outputs.wording import horizon_remarks

    workspace = session.start()
    with study_of(session, matrices, workspace) as study:
        session.settings = with_usable_horizons(study.target, session.settings)
        workspace = replace(workspace, settings=session.settings)
        signature = build_signature(study, workspace)
        files = signature_files(signature, session.settings.tmp_dir)
        checklist = appraisal(study, signature.fits, signature.model, signature.assessment, session.settings)
    shown = LEADING_GENES if signature.size == "all" else len(signature.genes)
    facts, table = signature_facts(signature) | checklist, signature_table(signature, 0, shown)
    del signature, study  # The n x n matrices make room for the report.
    run = session.publish(facts, files)

    columns = ("rank", "gene", "gene_name", "class", "coefficient", "standardized_coefficient")
    show(strongest_classes(table), columns, run["selected"])
    session.sign_off(
        wording.signature_headline(run),
        *[EVERY_CLASS] * (len(run["labels"] or ()) > 2 and shown > 0),
        *new_cohort_remarks(run),
        within_cohorts(wording.signature_verdict(run), run),
        *horizon_remarks(run),
        *wording.size_remarks(run),
        *([wording.SIGNATURE_CAVEAT] if run["selected"] else []),
    )


COMMAND = Command(
    "signature",
    "Build the best predictor from at most K genes, or from all.",
    "dfscreen signature expr.parquet --response GGPPS11 --size 10 --out panel",
    MATRICES,
    (
        *options_in(INPUT, without=("responses",)),
        *SIGNATURE_OPTIONS,
        "horizon",
        *options_in(RESOURCES, OUTPUT),
    ),
    execute,
    required=("response",),
)
