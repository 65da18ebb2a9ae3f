"""dfscreen report"""

from __future__ import annotations

from typing import TYPE_CHECKING

from dfscreen.cli.options import Command
from dfscreen.messages.errors import DataError

if TYPE_CHECKING:
    from dfscreen.cli.session import Session


def execute(session: Session, directory: str) -> None:
    from pathlib import Path

    from dfscreen.messages.notices import inform
    from dfscreen.outputs.folder import Folder
    from dfscreen.outputs.report import PAGES, report_files

    folder = Folder.holding_results(Path(directory), session.settings.prefix)
    run = folder.read_run()
    if run.get("command") not in PAGES:
        raise DataError(
            f"{directory} holds the results of dfscreen {run.get('command')}, which has no report.\n"
            f"Give a folder from {', '.join(PAGES)}."
        )
    if run["command"] == "predict" and "n_scored" not in run:
        raise DataError(
            f"{directory} holds predictions without a validation, so there is nothing to report.\n"
            "Run dfscreen predict again, with the response in the matrix or in --phenotypes."
        )
    try:
        files = report_files(run, folder.read, session.settings.figures)
    except DataError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise DataError(
            f"{directory}: a result file is not as dfscreen wrote it ({type(error).__name__}: {error}).\n"
            "Restore the file, or run the analysis again."
        ) from error
    folder.publish(files, made_from=run)
    for name in files:
        inform(f"Wrote {folder.path(name)}")


COMMAND = Command(
    "report",
    "Rebuild the HTML report from a result folder.",
    "dfscreen report dfscreen_out --figures pdf",
    {"dir": "A result folder of select, signature, predict, batch, infer, compare or simulate."},
    ("prefix", "figures", "quiet", "debug"),
    execute,
)
