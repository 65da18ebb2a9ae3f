"""A run's row in a MultiQC report."""

from __future__ import annotations

import html
from typing import Any

from dfscreen.outputs.wording import beats_baseline


def multiqc_section(facts: dict[str, Any], sample_name: str) -> dict[str, Any]:
    """Custom content. Runs share the id, so MultiQC puts them in one table."""
    row = {
        "response": _inert(facts["response"]),
        "samples": facts["n_samples"],
        "selected": len(facts["selected"]),
        "cv_corrected": facts["errors"]["cv_corrected"],
        "baseline": facts["errors"]["null"],
        "beats_baseline": "yes" if beats_baseline(facts) else "no",
        "genes": _inert(", ".join(facts["selected"])),
    }
    titles = (
        "Response",
        "Samples",
        "Selected",
        "Corrected error",
        "No-gene error",
        "Beats no genes",
        "Genes",
    )
    headers: dict[str, dict[str, str]] = {
        key: {"title": title} for key, title in zip(row, titles, strict=True)
    }
    for key in ("cv_corrected", "baseline"):
        headers[key]["format"] = "{:,.4g}"
    return {
        "id": "dfscreen",
        "section_name": "dfscreen",
        "description": "Selected genes, and their corrected cross-validated error beside the no-gene baseline.",
        "plot_type": "table",
        "pconfig": {"id": "dfscreen_table", "title": "dfscreen: selected genes", "col1_header": "Run"},
        "headers": headers,
        "data": {_inert(sample_name): row},
    }


def _inert(text: str) -> str:
    """MultiQC puts custom content into its page as HTML."""
    return html.escape(text)
