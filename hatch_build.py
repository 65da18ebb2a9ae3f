"""Compile the kernels when dfscreen is installed. Without a C compiler, their NumPy twins run instead."""

import os
import runpy
import shlex
import subprocess
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

FOLDER = Path("dfscreen/kernels")
FLAGS = ["-O3", "-fopenmp-simd", "-fno-math-errno", "-fno-trapping-math", "-shared", "-fPIC"]


class CompileKernels(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        folder = Path(self.root, FOLDER)
        library = runpy.run_path(str(folder / "__init__.py"))["library_path"]()
        compiler = shlex.split(os.environ.get("CC", "cc"))
        try:
            subprocess.run([*compiler, *FLAGS, *sorted(folder.glob("*.c")), "-lm", "-o", library], check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            self.app.display_warning(f"The kernels were not compiled, so dfscreen will be slower: {error}")
            return
        build_data["artifacts"].append((FOLDER / library.name).as_posix())
        build_data.update(pure_python=False, infer_tag=True)
