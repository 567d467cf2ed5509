"""Writes the commit into a wheel or a source archive that is built from a clone."""

import runpy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CommitHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        commit = runpy.run_path(f"{self.root}/asrexp/base/commit.py")["commit_of"]()
        if commit and version != "editable":
            self.scratch = TemporaryDirectory()
            file = Path(self.scratch.name, "commit.txt")
            file.write_text(f"{commit}\n", encoding="ascii")
            build_data["force_include"][str(file)] = "asrexp/commit.txt"
