"""What the terminal and the report say of associations and modules, made from run.json."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from dfscreen.messages.plurals import counted, some_of

Facts = Mapping[str, Any]

LEADERS_NAMED = 3
MOST_CLASSES_NAMED = 8


def noun(part: Facts) -> str:
    return "variant" if part["test"] == "mixed" else "gene"


def is_of_genotypes(run: Facts) -> bool:
    """Allele counts as they were given. Only a run with associations has looked."""
    parts = run.get("associations")
    return bool(
        parts
        and parts[0]["test"] == "mixed"
        and "cohorts" not in run
        and run["settings"]["transform"] == "none"
    )


def rate(part: Facts) -> str:
    return f"a false discovery rate of {100 * part['fdr']:g}%"


def leaders_of(module: Facts) -> list[str]:
    """By symbol, where the matrix has them. Two probes of one gene keep their ids beside it."""
    symbols = module["symbols"]
    return [
        gene if symbol in (None, gene) else symbol if symbols.count(symbol) == 1 else f"{symbol} ({gene})"
        for gene, symbol in zip(module["leaders"], symbols, strict=True)
    ]


def association_remarks(run: Facts) -> list[str]:
    """How many genes go with the response, and which lead them."""
    parts = run.get("associations", ())
    if len(parts) <= 1:
        return [line for part in parts for line in (association_count(part, run), *_first_module(part))]
    lines = [
        f'"{part["class"]}": {part["count"]:,}'
        + (f", led by {_named(leaders_of(part['modules'][0])[:LEADERS_NAMED])}" if part["count"] else "")
        for part in parts[:MOST_CLASSES_NAMED]
    ]
    more = ["associations.tsv has the other classes"] * (len(parts) > MOST_CLASSES_NAMED)
    opening = (
        f"{noun(parts[0]).capitalize()}s associated with each class against the rest, at {rate(parts[0])}"
    )
    return [f"{opening}. {'; '.join(lines + more)}."]


def association_headline(run: Facts) -> str | None:
    """None where no gene is associated, or none was tested."""
    parts = run.get("associations", ())
    if not (count := run.get("n_associated")):
        return None
    return (
        f"{counted(count, noun(parts[0]))} {'is' if count == 1 else 'are'} associated with {run['response']}."
    )


def association_count(part: Facts, run: Facts) -> str:
    count, kind = part["count"], noun(part)
    subject = f"{count:,} of {counted(part['tested'], kind)}" if count else f"No {kind}"
    sentence = f"{subject} {'are' if count > 1 else 'is'} associated with {run['response']}, at {rate(part)}"
    if part["test"] != "mixed":
        return f"{sentence}."
    plain = f" (the plain test finds {part['count_plain']:,})" if part["count_plain"] > count else ""
    return f"{sentence}, allowing for relatedness{plain}."


def _first_module(part: Facts) -> list[str]:
    if not part["count"]:
        return []
    module = part["modules"][0]
    leaders, place = leaders_of(module)[:LEADERS_NAMED], f" ({module['span']})" if module["span"] else ""
    if module["size"] == 1:
        alone = ", which moves with none of the others" if part["count"] > 1 else ""
        return [f"{'The strongest' if alone else 'That'} is {leaders[0]}{place}{alone}."]
    return [
        f"The first module, of {counted(module['size'], noun(part))} that move together{place}, "
        f"is led by {_named(leaders)}."
    ]


def _named(names: list[str]) -> str:
    return " and ".join(filter(None, [some_of(names[:-1]), names[-1]]))


def why_none_is_needed(part: Facts, whose: str) -> str:
    """For a response with associated genes, none of which is well supported."""
    kind, module = noun(part), part["modules"][0]
    if module["size"] > 1:
        return (
            f"No {kind} can be singled out from its module{whose}: {leaders_of(module)[0]} and the {kind}s that move "
            "with it carry much the same information, so the data cannot say that any one of them is needed. "
            "Report the module."
        )
    return (
        f"No {kind} can be singled out as needed{whose}: that asks for stronger evidence than an association does, "
        f"since it must hold beside all the other {kind}s."
    )
