"""The files of samples that a doubt advises to leave out."""

from __future__ import annotations

import hashlib

from dfscreen.messages.notices import SAMPLE_LIST, Doubt
from dfscreen.outputs.folder import Folder
from dfscreen.study.checks.doubts import flag


def with_its_file(folder: Folder, doubt: Doubt) -> Doubt:
    """Write the doubt's list, and name it in the message.

    A list is named by its content and is no part of the results, so the run that reads it cannot replace it.
    """
    if not doubt.samples:
        return doubt
    lines = (f'"{name}"' if name.startswith(("#", '"')) else name for name in doubt.samples)
    content = "".join(f"{line}\n" for line in lines).encode(errors="replace")
    path = folder.path(f"exclude_{doubt.code}_{hashlib.sha256(content).hexdigest()[:6]}.txt")
    with folder.writing():
        path.write_bytes(content)
    return Doubt(doubt.code, doubt.replace(SAMPLE_LIST, flag("--exclude-samples", str(path))), doubt.samples)
