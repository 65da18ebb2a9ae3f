"""Read a model.json."""

from __future__ import annotations

import hashlib
import json
from pathlib import Path

from dfscreen.data.dataset import InputFile
from dfscreen.messages.errors import DataError
from dfscreen.model.fitted import Model

OPENING = 4096  # Bytes. A matrix given in the model's place is not read beyond them.


def read_model(path: str) -> tuple[Model, InputFile]:
    try:
        with Path(path).open("rb") as file:
            content = file.read(OPENING)
            if content.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
                content += file.read()
        stored = json.loads(content)
    except (OSError, ValueError, RecursionError) as error:
        why = error.strerror if isinstance(error, OSError) else "it is not complete JSON"
        raise DataError(
            f"{path} cannot be read as a model ({why}).\n"
            "Give the model.json that `dfscreen select` or `signature` wrote, before the matrix."
        ) from error
    return Model.from_json(stored, path), InputFile(path, len(content), hashlib.sha256(content).hexdigest())
