"""dfscreen select"""

from __future__ import annotations

from typing import TYPE_CHECKING

from dfscreen.cli.options import MATRIX, SELECT_OPTIONS, Command

if TYPE_CHECKING:
    from dfscreen.cli.session import Session


def execute(session: Session, matrix: str) -> None:
    from dfscreen.analyses.method_choice import methods_named
    from dfscreen.analyses.select import select_in
    from dfscreen.cli.terminal import show
    from dfscreen.outputs import wording
    from dfscreen.outputs.selection import selected_table, selection_facts, selection_files

    settings = session.settings
    (method,) = methods_named([settings.method_name], settings)
    context = session.start()
    with session.study(matrix, context) as study:
        outcome = select_in(study, method, context)
        files = selection_files(outcome, settings.beam > 1)
    facts, table = selection_facts(outcome), selected_table(outcome)
    del outcome, study  # The n x n matrices make room for the report.
    run = session.publish(facts, files)

    show(table, ("rank", "gene", "gene_name", "coefficient", "fold_frequency", "proxies"), run["selected"])
    session.sign_off(
        wording.selection_headline(run),
        *([f"Genes: {', '.join(run['selected'])}"] if run["selected"] else []),
        f"lambda = {wording.number(run['lambda'], 4)}"
        + (f", c = {wording.number(run['c'], 4)}" if run["c"] else ""),
        wording.selection_verdict(run),
        *wording.stability_remarks(run),
    )


COMMAND = Command(
    "select",
    "Select genes, and estimate how well they predict.",
    "dfscreen select expr.parquet --response GGPPS11",
    MATRIX,
    SELECT_OPTIONS,
    execute,
    required=("response",),
)
