"""Turn a command and the options that it takes into a function that Typer can present."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import typer

import dfscreen
from dfscreen.cli.boundary import errors_as_exit_codes
from dfscreen.cli.config import combine, last_values
from dfscreen.messages.errors import OptionError
from dfscreen.options import parsers
from dfscreen.options.settings import (
    INPUT,
    MODEL,
    OPTIONS,
    OUTPUT,
    RESOURCES,
    VALIDATION,
    Settings,
    key_of,
    options_in,
)

MATRIX = {"matrix": "The expression matrix; - reads text from standard input."}
MATRICES = {"matrix...": "The expression matrix, or one for each cohort; - reads text from standard input."}
SELECT_OPTIONS = options_in(
    INPUT,
    MODEL,
    VALIDATION,
    RESOURCES,
    OUTPUT,
    without=("responses", "all_responses", "cohort_column", "methods", "size"),
)


def like_select(*, plus: Sequence[str] = (), without: Sequence[str] = ()) -> tuple[str, ...]:
    return tuple(name for name in OPTIONS if name in (*SELECT_OPTIONS, *plus) and name not in without)


@dataclass(frozen=True)
class Command:
    name: str
    summary: str
    example: str
    arguments: Mapping[str, str]  # Name and help, in order. A last name that ends in "..." takes several.
    options: Sequence[str]
    execute: Callable[..., None]  # Takes the Session, then the arguments.
    required: Sequence[str] = ()


def show_version(wanted: bool) -> None:
    if wanted:
        print(f"dfscreen {dfscreen.__version__}")
        raise typer.Exit


VERSION = typer.Option("--version", callback=show_version, is_eager=True, help="Print the version.")


def callback_for(command: Command) -> Callable[..., None]:
    def callback(config: list[str] | None, version: bool, **flags: Any) -> None:
        arguments = [flags.pop(name.rstrip(".")) for name in command.arguments]
        with errors_as_exit_codes(flags["debug"]) as boundary:
            if None in arguments:  # An old Typer with a new Click lets this through.
                missing = " and ".join(map(str.upper, list(command.arguments)[arguments.index(None) :]))
                raise OptionError(f"dfscreen {command.name} needs {missing}.\nFor example: {command.example}")
            matrices = len(arguments[-1]) if MATRICES.keys() <= command.arguments.keys() else 1
            flags, warnings = last_values(flags | {"config": config}, matrices)
            config_path = flags.pop("config")
            settings, ignored = combine(flags, config_path, matrices)
            if ignored:
                warnings.append(
                    f"dfscreen {command.name} does not take the config's {', '.join(ignored)}; left unused."
                )
            boundary.debug = settings.debug
            for name in command.required:
                if not settings.is_given(name):
                    raise OptionError(
                        f"dfscreen {command.name} needs --{key_of(name)}.\nFor example: {command.example}"
                    )
            from dfscreen.cli.session import open_session

            with open_session(command.name, command.options, settings, warnings) as session:
                command.execute(session, *arguments)

    def keyword(
        name: str, kind: Any, declaration: Any, default: Any = inspect.Parameter.empty
    ) -> inspect.Parameter:
        return inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, declaration]
        )

    config = typer.Option("--config", metavar="FILE", help="A YAML file of options. A flag beats the file.")
    parameters = [
        *(
            keyword(
                name.rstrip("."),
                list[str] if name in MATRICES else str,
                typer.Argument(metavar=name.upper(), help=help),
            )
            for name, help in command.arguments.items()
        ),
        keyword("config", list[str] | None, config, None),
        keyword("version", bool, VERSION, False),
        *(keyword(name, *_declaration(name)) for name in command.options),
    ]
    callback.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    callback.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return callback


def _declaration(name: str) -> tuple[Any, Any, Any]:
    """Every value is taken as text and defaults to None, so that a config file can fill what is not given.

    Each is taken as a list, since Click would keep only the last of several in silence.
    """
    option, default, flag = OPTIONS[name], getattr(Settings, name), f"--{key_of(name)}"
    if isinstance(default, bool):
        return bool, typer.Option(flag, help=option.help, rich_help_panel=option.group), False
    if option.parse is parsers.switch:  # Each command has its own default.
        either = typer.Option(f"{flag}/--no-{key_of(name)}", help=option.help, rich_help_panel=option.group)
        return bool | None, either, None
    choices = option.parse.choices if isinstance(option.parse, parsers.OneOf) else ()
    help = option.help + (f" One of {', '.join(choices)}." if choices else "")
    if default not in (None, ()):
        help += f" Default: {default}."
    declaration = typer.Option(
        flag,
        metavar=option.metavar,
        help=help,
        rich_help_panel=option.group,
        show_default=False,
        autocompletion=(lambda: list(choices)) if choices else None,
    )
    return list[str] | None, declaration, None
