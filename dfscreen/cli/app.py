"""The Typer application."""

from typing import Annotated

import typer

from dfscreen.cli import batch, compare, infer, predict, report, select, signature, simulate
from dfscreen.cli.help import Program, command_class
from dfscreen.cli.options import VERSION, callback_for

app = typer.Typer(
    cls=Program,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog=f"Example: {select.COMMAND.example}",
)


@app.callback()
def dfscreen(version: Annotated[bool, VERSION] = False) -> None:
    """Pick the few genes that explain a trait, by thresholded decorrelated forward regression (T-DF)."""


for command in (
    module.COMMAND for module in (select, signature, predict, infer, batch, compare, simulate, report)
):
    app.command(
        command.name,
        cls=command_class(command.arguments),
        help=command.summary,
        epilog=f"Example: {command.example}",
    )(callback_for(command))


def run(words: list[str]) -> None:
    """Typer builds every option of every command before it starts, so it is given only the one that is named."""
    if named := [each for each in app.registered_commands if [each.name] == words[:1]]:
        app.registered_commands = named
    app(prog_name="dfscreen")
