"""dfscreen simulate"""

from __future__ import annotations

from typing import TYPE_CHECKING

from dfscreen.cli.options import Command
from dfscreen.options.settings import DESIGN, MODEL, OUTPUT, options_in

if TYPE_CHECKING:
    from dfscreen.cli.session import Session


def execute(session: Session) -> None:
    from collections import Counter

    from dfscreen.analyses.method_choice import check_family, methods_named
    from dfscreen.analyses.simulate import Experiment, run_replicates
    from dfscreen.cli.terminal import show
    from dfscreen.messages.notices import warn
    from dfscreen.outputs.tables import simulation_tables

    settings = session.settings
    experiment = Experiment.of(settings)
    family = experiment.cells[0].family.name
    check_family(methods_named(experiment.methods, settings), family)
    workspace = session.start()
    journal, total = session.journal("key"), len(experiment.cells) * settings.replicates
    session.progress("Replicates", journal.resumed, total)
    for record in run_replicates(experiment, workspace, journal.records):
        journal.add(record)
        session.progress("Replicates", len(journal.records), total)

    for warning, count in Counter(
        each for record in journal.records.values() for each in record["warnings"]
    ).items():
        warn(f"In {count:,} of {total:,} replicates: {warning}")
    tables = simulation_tables(experiment, journal.records, settings.replicates)
    session.publish({"family": family, "resumed": journal.resumed}, tables)
    journal.discard()

    show(tables["summary.tsv"], ("p", "rho", "method", "tp", "fp", "cr", "paper_tp", "paper_fp", "paper_cr"))
    session.sign_off()


COMMAND = Command(
    "simulate",
    "Run methods on the paper's simulation designs. It resumes if interrupted.",
    "dfscreen simulate --scenario 1 --n 200 --p 500 --rho 0,0.5,0.8 --methods tdf,fr --out simulation",
    {},
    (
        *options_in(DESIGN, MODEL, without=("covariate", "evidence", "associations", "fdr", "size")),
        *("folds", "repeats", "splits", "seed", "threads", "memory", "tmp_dir", "scheduler"),
        *options_in(OUTPUT),
    ),
    execute,
)
