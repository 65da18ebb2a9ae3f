"""Help pages. They are drawn here because Typer's own change with its version, and show its types."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NoReturn

from typer.core import TyperCommand, TyperGroup

from dfscreen.cli.boundary import errors_as_exit_codes, write_output

Panels = dict[str, list[tuple[str, str]]]  # Under each title, what to type and what it means.


class Program(TyperGroup):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["COMMAND [OPTIONS]"]

    def get_help_option(self, ctx: Any) -> Any:
        return _printing(super().get_help_option(ctx))

    def get_help(self, ctx: Any) -> str:
        commands = [(name, command.help or "") for name, command in self.commands.items()]
        return _page(ctx, {"Commands": commands} | _option_panels(self.get_params(ctx)))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not args and not ctx.resilient_parsing:
            _print_help(ctx, status=2)
        return super().parse_args(ctx, args)


def command_class(arguments: Mapping[str, str]) -> type[TyperCommand]:
    class Subcommand(TyperCommand):
        def collect_usage_pieces(self, ctx: Any) -> list[str]:
            return ["[OPTIONS]", *map(str.upper, arguments)]

        def get_help_option(self, ctx: Any) -> Any:
            return _printing(super().get_help_option(ctx))

        def get_help(self, ctx: Any) -> str:
            rows = [(name.upper(), meaning) for name, meaning in arguments.items()]
            return _page(ctx, {"Arguments": rows} | _option_panels(self.get_params(ctx)))

    return Subcommand


def _printing(help_option: Any) -> Any:
    """Typer's own callback exits with 1 when its reader leaves early, as `| head` does."""
    help_option.callback = lambda ctx, _, wanted: wanted and not ctx.resilient_parsing and _print_help(ctx)
    return help_option


def _print_help(ctx: Any, status: int = 0) -> NoReturn:
    with errors_as_exit_codes(debug=False):
        write_output(ctx.get_help())
    raise SystemExit(status)


def _option_panels(parameters: Iterable[Any]) -> Panels:
    panels: Panels = {"Options": []}
    for option in parameters:
        if option.param_type_name == "option" and not option.hidden:
            flags = ", ".join([*sorted(option.opts, key=len), *option.secondary_opts])
            typed = flags if option.is_flag else f"{flags} {option.metavar}"
            title = getattr(option, "rich_help_panel", None) or "Options"
            panels.setdefault(title, []).append((typed, option.help or ""))
    return panels


def _page(ctx: Any, panels: Panels) -> str:
    from rich.console import Console
    from rich.panel import Panel
    from rich.table import Table
    from rich.text import Text

    command, console = ctx.command, Console(markup=False, emoji=False, highlight=False)
    with console.capture() as page:
        console.print("Usage:", ctx.command_path, *command.collect_usage_pieces(ctx), style="bold")
        console.print(f"\n{command.help}\n")
        for title, rows in panels.items():
            grid = Table.grid(padding=(0, 2))
            grid.add_column(style="bold cyan", no_wrap=True)
            grid.add_column(overflow="fold")
            for row in rows:
                grid.add_row(*map(Text, row))
            if rows:
                console.print(Panel(grid, title=title, title_align="left", border_style="dim"))
        console.print(f"\n{command.epilog}", soft_wrap=True)  # One line, so that it can be copied.
    return page.get()
