"""Read a model.json."""

from __future__ import annotations

import hashlib
import json
from pathlib import Path

from dfscreen.dataset import InputFile
from dfscreen.errors import DataError
from dfscreen.model import Model

LARGEST_MODEL = 50_000_000


def read_model(path: str) -> tuple[Model, InputFile]:
    try:
        with Path(path).open("rb") as file:
            content = file.read(LARGEST_MODEL)
        stored = json.loads(content)
    except (OSError, ValueError, RecursionError) as error:
        why = error.strerror if isinstance(error, OSError) else "it is not complete JSON"
        raise DataError(
            f"{path} cannot be read as a model ({why}).\n"
            "Give the model.json that `dfscreen select` wrote, before the matrix."
        ) from error
    return Model.from_json(stored, path), InputFile(path, len(content), hashlib.sha256(content).hexdigest())
