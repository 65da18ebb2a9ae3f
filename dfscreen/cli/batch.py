"""dfscreen batch"""

from __future__ import annotations

from typing import TYPE_CHECKING

from dfscreen.cli.options import MATRIX, Command, like_select
from dfscreen.messages.errors import DataError, OptionError
from dfscreen.messages.plurals import counted, some_of

if TYPE_CHECKING:
    from dfscreen.cli.session import Session
    from dfscreen.data.dataset import InputFile
    from dfscreen.options.settings import Settings


def execute(session: Session, matrix: str) -> None:
    from dfscreen.analyses.batch import every_response, run_batch
    from dfscreen.analyses.method_choice import methods_named
    from dfscreen.cli.terminal import show
    from dfscreen.messages.notices import warn
    from dfscreen.outputs import batch_wording, wording
    from dfscreen.outputs.association_files import ASSOCIATIONS, batch_associations
    from dfscreen.outputs.batch_files import EDGES, RESPONSES, SIGNALS, batch_tables
    from dfscreen.outputs.serialise import parse_tsv
    from dfscreen.study.checks import Relay, StrictStop

    settings = session.settings
    methods_named([settings.method_name], settings)
    responses, lists = _listed(settings)
    workspace = session.start()
    session.folder.check_replaceable([EDGES, RESPONSES, SIGNALS], [each.path for each in lists])
    dataset = session.read(matrix, workspace, responses)
    responses = responses or every_response(dataset, settings)
    journal = session.journal("response", without=("responses", "all_responses", "phenotypes"))
    session.inputs += lists  # After the journal is named, so that a longer list still resumes.
    left = [name for name in responses if journal.records.get(name, {}).get("status") != "ok"]
    relay = Relay(journal.records[name] for name in responses if name in journal.records)
    try:
        for done, record in enumerate(run_batch(dataset, left, workspace), len(responses) - len(left) + 1):
            journal.add(record)
            relay.add(record)
            session.progress("Responses", done, len(responses))
    except StrictStop:
        journal.discard()
        raise
    relay.finish()

    records = [journal.records[name] for name in responses]
    failed = [record for record in records if record["status"] != "ok"]
    if len(failed) == len(records):
        journal.discard()
        raise DataError(f"No response could be analysed. The first, {responses[0]}:\n{failed[0]['note']}")
    if failed:
        names = some_of([record["response"] for record in failed])
        warn(f"{counted(len(failed), 'response')} failed ({names}); responses.tsv says why.")
    tables = batch_tables(records, bool(settings.evidence))
    associations = (
        {ASSOCIATIONS: batch_associations(dataset, records)} if settings.wants_associations(False) else {}
    )
    facts = {
        "n_samples": len(dataset.samples),
        "n_genes": len(dataset.genes),
        "responses": responses,
        "failed": len(failed),
        "resumed": len(responses) - len(left),
    }
    run = session.publish(facts, {**tables, **associations})
    journal.discard()

    shown = ("response", "status", "n_associated", "n_well_supported", "n_selected", "cv_corrected", "null")
    show(tables[RESPONSES], shown)
    summary = (
        f"{counted(len(tables[EDGES].rows), 'edge')} for {counted(len(records) - len(failed), 'response')}."
    )
    session.sign_off(
        wording.qualified(summary, run, "the errors that have a note in responses.tsv"),
        *batch_wording.tallies(run, parse_tsv(tables[RESPONSES].as_tsv())),
    )


def _listed(settings: Settings) -> tuple[list[str], list[InputFile]]:
    """The responses of --responses, and that file. With --all-responses there are none yet."""
    from dfscreen.readers import read_names

    if settings.all_responses:
        return [], []
    if not settings.responses:
        raise OptionError(
            f"dfscreen batch needs --responses, or --all-responses.\nFor example: {COMMAND.example}"
        )
    names, file = read_names(settings.responses)
    if not names:
        raise DataError(f"{settings.responses} names no response.\nWrite one name on each line.")
    return list(dict.fromkeys(names)), [file]


COMMAND = Command(
    "batch",
    "Many responses against one matrix, giving an edge list. It resumes if interrupted.",
    "dfscreen batch expr.parquet --responses targets.txt --out network",
    MATRIX,
    like_select(plus=("responses", "all_responses"), without=("response", "cutoff")),
    execute,
)
