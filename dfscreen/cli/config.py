"""YAML config files, and how they combine with flags."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from dfscreen.data.limits import MAX_CONFIG_BYTES
from dfscreen.messages.errors import DataError, OptionError, nearest_names
from dfscreen.options.settings import BY_COHORT, OPTIONS, Settings, key_of, parse_value

NAMES = {key_of(name): name for name in OPTIONS}
# A flag also overrides the file's other way of settling the same thing.
RIVALS = (
    {"c", "top", "rule"},
    {"lambda_", "lambda_scale"},
    {"fold_column", "folds"},
    {"fold_column", "repeats"},
    {"method", "methods"},
    {"top", "size"},
)


def last_values(flags: Mapping[str, Any], matrices: int = 1) -> tuple[dict[str, Any], list[str]]:
    """The last value of each flag that takes one, and a warning for each that was given different ones."""
    single = {
        name: values
        for name, values in flags.items()
        if isinstance(values, list)
        and not isinstance(getattr(Settings, name, None), tuple)
        and not (matrices > 1 and name in BY_COHORT)
    }
    warnings = [
        f"--{key_of(name)} takes one value, but was given {', '.join(values)}. Only the last is used."
        for name, values in single.items()
        if len(values) > 1 and len({_meaning(name, value) for value in values}) > 1
    ]
    return {**flags, **{name: values[-1] if values else None for name, values in single.items()}}, warnings


def _meaning(name: str, value: str) -> Any:
    try:
        return parse_value(name, value) if name in OPTIONS else value
    except OptionError:
        return value


def combine(flags: Mapping[str, Any], config: str | None, matrices: int = 1) -> tuple[Settings, list[str]]:
    """The settings of a command that takes these flags, and the file's keys that belong to other commands."""
    from_file = read_config(config) if config else {}
    given = {
        name: value
        for name, value in flags.items()
        if value not in (None, [], ()) and value is not getattr(Settings, name)
    }
    overridden = {name for pair in RIVALS if pair & given.keys() for name in pair}
    if given.get("family", "power") != "power":
        overridden.add("power")
    used = {name: value for name, value in from_file.items() if name in flags and name not in overridden}
    settings = replace(
        Settings.parse(used | given, matrices), from_config=frozenset(used.keys() - given.keys())
    )
    return settings, [key_of(name) for name in from_file if name not in flags]


def read_config(path: str) -> dict[str, Any]:
    """Values by field name. Only the syntax is YAML's: values stay text, so `response: NO` names a gene."""
    import yaml

    from dfscreen.readers import read_text

    try:
        text = read_text(path, MAX_CONFIG_BYTES)
        # Text pasted from a web page has no-break spaces, which YAML takes for part of a word.
        root = yaml.compose(text.replace(":\N{NO-BREAK SPACE}", ": "), yaml.SafeLoader)
    except DataError as error:
        raise OptionError(str(error)) from error
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        raise OptionError(
            f"{path}{f', line {mark.line + 1}' if mark else ''}: not valid YAML "
            f"({getattr(error, 'problem', 'unreadable')}).\nWrite one `option: value` on each line, without tabs."
        ) from error
    if root is None:
        return {}
    if not isinstance(root, yaml.MappingNode):
        raise OptionError(f"{path} is not a list of options.\nWrite one `option: value` on each line.")
    nodes = {key.value: value for key, value in root.value if key.id == "scalar"}
    is_run_json = "format_version" in nodes and "settings" in nodes and nodes["settings"].id == "mapping"
    if is_run_json:
        root = nodes["settings"]

    values: dict[str, Any] = {}
    for key, node in root.value:
        place = f"{path}, line {key.start_mark.line + 1}: "
        name = _name_of(key, place, values)
        values[name] = _value_of(node, place)
        if name in BY_COHORT and isinstance(several := values[name], list):
            for each in filter(None, several):
                parse_value(name, each, place)
        elif values[name] is not None:
            parsed = parse_value(name, values[name], place)
            if is_run_json and parsed == getattr(Settings, name):  # It lists the defaults too.
                values[name] = None
    return {name: value for name, value in values.items() if value is not None}


def _name_of(key: Any, place: str, seen: Collection[str]) -> str:
    word = key.value.replace("_", "-") if key.id == "scalar" else "?"
    if word not in NAMES:
        nearest = nearest_names(word, NAMES, 1)
        advice = f'Did you mean "{nearest[0]}"?' if nearest else "Keys are the long option names in --help."
        raise OptionError(f'{place}"{key.value if key.id == "scalar" else word}" is not an option.\n{advice}')
    if NAMES[word] in seen:
        raise OptionError(f'{place}"{word}" is given twice.\nKeep one, or write a list: [a, b].')
    return NAMES[word]


def _value_of(node: Any, place: str) -> str | list[str] | None:
    items = node.value if node.id == "sequence" else [node]
    plain_tags = ("str", "int", "float", "bool", "null", "timestamp", "value")
    if any(item.id != "scalar" or item.tag.rpartition(":")[2] not in plain_tags for item in items):
        raise OptionError(
            f"{place}this value is nested or tagged.\nGive a word, a number, or a list such as [a, b]."
        )
    if node.id == "sequence":
        return [item.value for item in items]
    return None if node.style is None and node.value in ("", "~", "null") else node.value
