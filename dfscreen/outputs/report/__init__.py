"""The HTML report, built from a result folder's files alone."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any

import jinja2
from markupsafe import Markup, escape

from dfscreen.outputs.folder import FIGURE, REPORT
from dfscreen.outputs.report import (
    batch_page,
    compare_page,
    infer_page,
    predict_page,
    select_page,
    signature_page,
    simulate_page,
)
from dfscreen.outputs.report.drawing import house_style, inline_svg, saved_as
from dfscreen.outputs.report.results import Results

PAGES = {
    "select": select_page.build,
    "signature": signature_page.build,
    "predict": predict_page.build,
    "batch": batch_page.build,
    "compare": compare_page.build,
    "infer": infer_page.build,
    "simulate": simulate_page.build,
}


def report_files(
    run: Mapping[str, Any], read: Callable[[str], str], figure_format: str | None = None
) -> dict[str, str | bytes]:
    """report.html and, if a format is given, each plot as a file of its own."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["prose"] = _with_commands
    files: dict[str, str | bytes] = {}
    with house_style():
        page = PAGES[run["command"]](Results(run, read))
        files[REPORT] = environment.get_template("template.html").render(page=page, run=run, svg=inline_svg)
        if figure_format:
            for plot in (plot for section in page.sections for plot in section.plots):
                files[f"{FIGURE}{plot.name}.{figure_format}"] = saved_as(plot.figure, figure_format)
    return files


def _with_commands(text: str) -> Markup:
    """Escaped text, with our commands and flags set as code, which is not broken across lines."""
    pattern = r"`(dfscreen [a-z]+)`|(?<![^ ])(--[a-z][a-z-]+)"
    return Markup(re.sub(pattern, r"<code>\1\2</code>", str(escape(text))))
