"""dfscreen infer"""

from __future__ import annotations

from typing import TYPE_CHECKING

from dfscreen.cli.options import MATRIX, Command, like_select
from dfscreen.messages.errors import OptionError

if TYPE_CHECKING:
    from dfscreen.cli.session import Session

MOST_SHOWN = 15


def execute(session: Session, matrix: str) -> None:
    from dfscreen.analyses.infer import infer
    from dfscreen.cli.studies import study_of
    from dfscreen.cli.terminal import show
    from dfscreen.outputs import wording
    from dfscreen.outputs.serialise import Table
    from dfscreen.outputs.study_tables import study_facts
    from dfscreen.outputs.tables import inference_tables
    from dfscreen.study.checks import raise_doubts

    if session.settings.splits == 0:
        raise OptionError("dfscreen infer needs at least one split.\nRaise --splits, or leave it out for 50.")
    workspace = session.start()
    with study_of(session, [matrix], workspace) as study:
        inference = infer(
            study.candidates, study.target, workspace.tuning, session.settings, workspace.progress
        )
        raise_doubts(study.doubts_about(inference.significant), session.settings)
    significant = study.names(inference.significant)
    tables = inference_tables(inference, study)
    run = session.publish({**study_facts(study), "halves": inference.halves, "selected": significant}, tables)

    table = tables["inference.tsv"]
    show(Table(table.header, table.rows[: max(MOST_SHOWN, len(significant))]), table.header[:4], significant)
    session.sign_off(
        wording.qualified(wording.inference_headline(run), run, "the p-values"), wording.INFERENCE_CAVEAT
    )


COMMAND = Command(
    "infer",
    "Selection frequencies and valid p-values, from repeated sample splits.",
    "dfscreen infer expr.parquet --response GGPPS11 --out inference",
    MATRIX,
    like_select(without=("method", "fold_column", "cutoff", "evidence", "associations", "fdr")),
    execute,
    required=("response",),
)
