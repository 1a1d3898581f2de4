"""Modules that have moved since a release. Importing the old path gives the module at the new."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED: dict[str, str] = {
    "pabbo.atomic": "pabbo.storage.atomic",
    "pabbo.files.headings": "pabbo.files.comparisons.headings",
    "pabbo.files.verdicts": "pabbo.files.comparisons.verdicts",
    "pabbo.cli.settings": "pabbo.files.settings",
    "pabbo.galleries": "pabbo.fallbacks.galleries",
    "pabbo.gaussian": "pabbo.maths.gaussian",
    "pabbo.hashing": "pabbo.storage.hashing",
    "pabbo.kernels": "pabbo.maths.kernels",
    "pabbo.model.compass": "pabbo.compass.model",
    "pabbo.model.compass.options": "pabbo.compass.model.observations",
    "pabbo.model.compass.prior": "pabbo.compass.model.utility_prior",
    "pabbo.model.paper": "pabbo.paper.model.network",
    "pabbo.model.reconcile": "pabbo.paper.model.reconcile",
    "pabbo.options": "pabbo.plugins.options",
    "pabbo.people": "pabbo.simulation.person",
    "pabbo.policy.compass": "pabbo.compass.play",
    "pabbo.policy.compass.reading": "pabbo.compass.play.inference",
    "pabbo.policy.paper": "pabbo.paper.play",
    "pabbo.recommending": "pabbo.fallbacks.recommending",
    "pabbo.shipped": "pabbo.storage.shipped",
    "pabbo.space.layout": "pabbo.files.layout",
    "pabbo.space.numerals": "pabbo.files.numerals",
    "pabbo.space.sheets": "pabbo.files.sheets",
    "pabbo.space.table": "pabbo.files.table",
    "pabbo.space.text": "pabbo.files.text",
    "pabbo.tracking": "pabbo.storage.tracking",
    "pabbo.training.answers": "pabbo.first_policy.training.answers",
    "pabbo.training.architectures": "pabbo.model.architectures",
    "pabbo.training.compass": "pabbo.compass.training",
    "pabbo.training.compass.judges": "pabbo.training.people",
    "pabbo.training.compass.policy": "pabbo.compass.training.policy_losses",
    "pabbo.training.compass.prediction": "pabbo.compass.training.belief_losses",
    "pabbo.training.credit": "pabbo.paper.training.credit",
    "pabbo.training.paper": "pabbo.paper.training.objective",
    "pabbo.training.passes": "pabbo.paper.training.passes",
}
"""The old path of a module or a whole package, and the new one."""


def new_path(name: str) -> str | None:
    """Where the module once called `name` is now, or None if it has not moved."""
    for old in sorted(MOVED, key=len, reverse=True):
        if name == old or name.startswith(f"{old}."):
            return MOVED[old] + name.removeprefix(old)
    return None


class Forwarder:
    """The finder and loader, for `sys.meta_path`, that serve the old paths."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith("pabbo.") or new_path(name) is None:
            return None
        return ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave it to Python to make the placeholder that `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(str(new_path(module.__name__)))
