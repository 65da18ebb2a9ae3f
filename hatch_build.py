"""Compile the sampler's kernel when dfscreen is installed. Without a C compiler, its NumPy twin runs instead."""

import os
import shlex
import subprocess
import zlib
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SOURCE = Path("dfscreen/core/mixed/chains.c")
FLAGS = ["-O3", "-fopenmp-simd", "-fno-math-errno", "-fno-trapping-math", "-shared", "-fPIC"]


class CompileKernel(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        source = Path(self.root, SOURCE)
        # Named after its source, so that a library left from older code is never loaded.
        library = source.with_name(f"chains-{zlib.crc32(source.read_bytes()):08x}.so")
        compiler = shlex.split(os.environ.get("CC", "cc"))
        try:
            subprocess.run([*compiler, *FLAGS, source, "-lm", "-o", library], check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            self.app.display_warning(
                f"The sampler was not compiled, and will be several times slower: {error}"
            )
            return
        build_data["artifacts"].append(SOURCE.with_name(library.name).as_posix())
        build_data.update(pure_python=False, infer_tag=True)
