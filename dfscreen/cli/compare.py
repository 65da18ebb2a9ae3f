"""dfscreen compare"""

from __future__ import annotations

from typing import TYPE_CHECKING

from dfscreen.cli.options import MATRIX, Command, like_select

if TYPE_CHECKING:
    from dfscreen.cli.session import Session


def execute(session: Session, matrix: str) -> None:
    from dfscreen.analyses.compare import compare
    from dfscreen.analyses.method_choice import methods_named
    from dfscreen.cli.studies import study_of
    from dfscreen.cli.terminal import show
    from dfscreen.outputs import wording
    from dfscreen.outputs.study_tables import fold_facts, study_facts
    from dfscreen.outputs.tables import comparison_tables

    methods = methods_named(session.settings.methods, session.settings)
    workspace = session.start()
    with study_of(session, [matrix], workspace) as study:
        comparison = compare(study, methods, workspace)
    tables = comparison_tables(comparison)
    run = session.publish(
        {**study_facts(study), **fold_facts(study), "errors": {"null": comparison.null_error}}, tables
    )

    show(
        tables["comparison.tsv"],
        ("method", "n_selected", "nested_error", "nested_se", "split_half_error", "seconds"),
    )
    best = comparison.entries[0]
    verdict = (
        f"{best.method} has the least nested error ({wording.error_name(run)}): "
        f"{wording.number(best.nested_error)}, against "
        f"{wording.number(comparison.null_error)} with {wording.baseline_name(run)}."
        + (" No method beats that baseline." if best.nested_error >= comparison.null_error else "")
    )
    session.sign_off(
        wording.qualified(verdict, run, "these errors"),
        "The split-half error is optimistic, because the genes were chosen on all samples.",
    )


COMMAND = Command(
    "compare",
    "Methods side by side on your data, ranked by nested cross-validated error.",
    "dfscreen compare expr.parquet --response GGPPS11 --methods tdf,fr,lasso --out comparison",
    MATRIX,
    like_select(plus=("methods", "size"), without=("method", "scheduler", "evidence", "associations", "fdr")),
    execute,
    required=("response", "methods"),
)
