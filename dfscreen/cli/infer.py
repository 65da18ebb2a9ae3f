"""dfscreen infer"""

from __future__ import annotations

from typing import TYPE_CHECKING

from dfscreen.cli.options import MATRIX, Command, like_select
from dfscreen.errors import OptionError

if TYPE_CHECKING:
    from dfscreen.cli.session import Session

LEVEL = 0.05
MOST_SHOWN = 15


def execute(session: Session, matrix: str) -> None:
    from dfscreen.analyses.infer import infer
    from dfscreen.cli.terminal import show
    from dfscreen.outputs import wording
    from dfscreen.outputs.formats import Table
    from dfscreen.outputs.selection import study_facts
    from dfscreen.outputs.tables import inference_tables

    if session.settings.splits == 0:
        raise OptionError("dfscreen infer needs at least one split.\nRaise --splits, or leave it out for 50.")
    context = session.start()
    with session.study(matrix, context) as study:
        inference = infer(study.candidates, study.target, context.tuning, session.settings, context.progress)
        genes = inference.genes[inference.p_adjusted <= LEVEL]
        study.question(genes)
    significant = study.names(genes)
    tables = inference_tables(inference, study)
    run = session.publish({**study_facts(study), "halves": inference.halves, "selected": significant}, tables)

    table = tables["inference.tsv"]
    show(Table(table.header, table.rows[: max(MOST_SHOWN, len(significant))]), table.header[:4], significant)
    session.sign_off(wording.inference_headline(run), wording.INFERENCE_CAVEAT)


COMMAND = Command(
    "infer",
    "Selection frequencies and valid p-values, from repeated sample splits.",
    "dfscreen infer expr.parquet --response GGPPS11 --out inference",
    MATRIX,
    like_select(without=("method", "fold_column")),
    execute,
    required=("response",),
)
