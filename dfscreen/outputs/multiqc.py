"""A run's row in a MultiQC report."""

from __future__ import annotations

import hashlib
import html
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dfscreen.messages.plurals import some_of
from dfscreen.outputs.wording import caveats, error_name

MULTIQC = "dfscreen_mqc.json"
COMMANDS_WITH_A_ROW = ("select", "signature")
MOST_GENES = 200  # Named in a row. A signature may have all of them.

# MultiQC takes the headers from whichever file it reads last, so each file has them all.
_ERROR = {"format": "{:,.4g}", "scale": False}  # A colour scale would compare the errors of different traits.
_HEADERS: dict[str, dict[str, Any]] = {
    "response": {"title": "Response"},
    "samples": {"title": "Samples", "format": "{:,.0f}"},
    "selected": {"title": "Selected", "format": "{:,.0f}"},
    "cv_corrected": {"title": "Corrected error", "description": "Cross-validated, from select", **_ERROR},
    "cv": {"title": "Held-out error", "description": "Cross-validated, from signature", **_ERROR},
    "baseline": {"title": "No-gene error", "description": "With any covariates", **_ERROR},
    "beats_baseline": {"title": "Beats no genes"},
    "doubts": {"title": "Doubts", "description": "The codes of the checks; run.json has their messages"},
    "genes": {"title": "Genes"},
    "metric": {"title": "Error is"},
    "command": {"title": "Command"},
    "inputs": {"title": "Data"},
    "results": {"title": "Results"},
}


def multiqc_section(run: Mapping[str, Any]) -> dict[str, Any]:
    """Custom content, from what run.json holds. Runs share the id, so MultiQC puts them in one table."""
    errors, settings, genes = run["errors"], run["settings"], list(dict.fromkeys(run["selected"]))
    headline = "cv" if errors.get("cv_corrected") is None else "cv_corrected"
    prefix = settings.get("prefix")
    verdict = "yes" if genes and errors[headline] < errors["null"] else "no"
    row = {
        "response": run["response"],
        "samples": run["n_samples"],
        "selected": len(genes),
        headline: errors[headline],
        "baseline": errors["null"],
        "beats_baseline": f"{verdict}, but in doubt" if caveats(run) else verdict,
        "genes": some_of([f'"{gene}"' if "," in gene else gene for gene in genes], MOST_GENES),
        "metric": error_name(run),
        "command": run["command"],
        "inputs": ", ".join(each["path"] for each in run["inputs"]),
        "results": str(Path(settings["out"], f"{prefix}.*" if prefix else "")),
        "doubts": ", ".join(dict.fromkeys(each["code"] for each in run.get("checks", ()))) or "none",
    }
    return {
        "id": "dfscreen",
        "section_name": "dfscreen",
        "description": "Each run's genes, and their cross-validated error beside the no-gene baseline.",
        "plot_type": "table",
        "pconfig": {
            "id": "dfscreen_table",
            "title": "dfscreen: selected genes",
            "col1_header": "Run",
            "defaultsort": [{"column": "response", "direction": "asc"}],
            "no_violin": True,  # Which would replace a table of 500 rows.
        },
        "headers": _HEADERS,
        "data": {_inert(_row_name(run)): {key: _inert(value) for key, value in row.items()}},
    }


def _row_name(run: Mapping[str, Any]) -> str:
    """A code for the run, then its name.

    MultiQC merges rows of one name, after it has cut off all before a slash and all after any of some 150
    patterns, such as ".log" or "ccs". Only what comes first is sure to stay.
    """
    settings = run["settings"]
    identity = [str(Path(settings["out"]).absolute()), run["command"], settings, run["inputs"]]
    code = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:8]
    name = settings.get("prefix") or run["response"]
    return f"{code} {name}".replace("/", "|").replace("\\", "|")


def _inert(value: Any) -> Any:
    """MultiQC puts custom content into its page as HTML."""
    return html.escape(value) if isinstance(value, str) else value
