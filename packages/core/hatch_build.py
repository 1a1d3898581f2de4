"""Builds `pabbo-core` from the files at the top of the repository."""

import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface

HERE = Path(__file__).resolve().parent
TOP = HERE if (HERE / "PKG-INFO").is_file() else HERE.parents[1]
"""A source archive holds its own copy of the files."""

PLACES_IN_WHEEL = {"pabbo": "pabbo", "configs": "pabbo/configs", "checkpoints": "pabbo/checkpoints"}


class Requirements(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        sys.path.insert(0, str(TOP))
        from pabbo.installation import CORE, EXTRAS

        metadata["dependencies"] = list(CORE)
        metadata["optional-dependencies"] = {
            name: list(extra.requirements) for name, extra in EXTRAS.items()
        }


class Files(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            return
        for folder, in_wheel in PLACES_IN_WHEEL.items():
            place = in_wheel if self.target_name == "wheel" else folder
            build_data["force_include"][str(TOP / folder)] = place
