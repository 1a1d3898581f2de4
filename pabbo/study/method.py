"""How a study asks: its strategy with the options, seed and weights, as they are recorded."""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np

from pabbo.errors import PabboError
from pabbo.files.text import FilePath, as_path
from pabbo.methods import make_strategy
from pabbo.named_code import is_reference
from pabbo.policies.policy_file import read_policy
from pabbo.shipped import DEFAULT_POLICY
from pabbo.space.parameters import whole_number
from pabbo.storage import file_hash
from pabbo.strategy import Setting, Strategy
from pabbo.study.own_code import OwnCode, require_same
from pabbo.study.own_strategy import OwnStrategy

StrategyLike: TypeAlias = FilePath | Callable[..., Any]
"""A shipped name, a policy file, FILE.py:NAME or MODULE:NAME, or a class or function itself."""


@dataclass(frozen=True)
class StoredMethod:
    strategy: str = "pabbo"
    options: dict[str, Any] = field(default_factory=dict)
    seed: int = 0
    checkpoint: str | None = None
    """Where the user's own weights are. None stands for the shipped ones."""
    sha256: str | None = None
    code: str | None = None
    """The identity of the user's own strategy."""
    constraints: Sequence[str] = ()
    """Those that the policy was trained with, which its studies inherit."""
    supplied: OwnCode | None = None
    """That strategy, as the caller gave it. It is never stored."""

    @staticmethod
    def requested(
        strategy: StrategyLike | None,
        options: Mapping[str, Any] | None,
        seed: int | None,
        checkpoint: FilePath | None,
    ) -> dict[str, Any]:
        """The fields that the user gave, checked and in the form that is recorded."""
        named = os.fspath(strategy) if isinstance(strategy, os.PathLike) else strategy
        if isinstance(named, str) and named.endswith(".safetensors"):
            if checkpoint is not None:
                raise PabboError(f"The strategy {named} is a checkpoint, and takes no other.")
            named, checkpoint = "pabbo", named
        fields: dict[str, Any] = {} if named is None else {"strategy": named}
        if is_reference(named) or not isinstance(named, str | None):
            own = OwnCode.of(named)
            fields = {"strategy": own.name, "code": own.identities[0], "supplied": own}
        if options is not None:
            fields["options"] = _as_recorded(options)
        if seed is not None:
            fields["seed"] = whole_number(seed, "seed", least=0)
        if checkpoint is not None:
            file = as_path(checkpoint).absolute()
            fields |= {"checkpoint": str(file), "sha256": _digest(file)}
        return fields

    @classmethod
    def new(cls, requested: dict[str, Any]) -> Self:
        method = cls(**requested)
        if method.checkpoint is not None and method.strategy != "pabbo" and not method.code:
            raise PabboError(f"The strategy {method.strategy!r} takes no checkpoint.")
        if method.checkpoint is None and method.strategy == "pabbo":
            return replace(method, sha256=_digest(DEFAULT_POLICY))
        return method._with_weights(method.checkpoint)

    def _with_weights(self, checkpoint: str | None) -> Self:
        if checkpoint is None or self.code:
            return replace(self, checkpoint=checkpoint)
        network = read_policy(Path(checkpoint)).description["network"]
        return replace(self, checkpoint=checkpoint, constraints=network.get("constraints", ()))

    def recorded(self) -> dict[str, Any]:
        absent = ["supplied", *(name for name in ("code", "constraints") if not vars(self)[name])]
        return {name: value for name, value in vars(self).items() if name not in absent}

    def resumed(self, requested: dict[str, Any], path: Path) -> Self:
        """This stored method, if it is what the user asks for, with its weights found again."""
        stored = self.recorded()
        if self.code and ("supplied" in requested or "strategy" not in requested):
            own = require_same(requested.get("supplied"), self.strategy, self.code, path)
            self, requested = replace(self, supplied=own), requested | {"strategy": self.strategy}
        for name in ("strategy", "options", "seed"):
            if requested.get(name, stored[name]) != stored[name]:
                raise PabboError(
                    f"{path} was made with the {name} {stored[name]!r}, not {requested[name]!r}."
                )
        if "checkpoint" in requested:
            if requested["sha256"] != self.sha256:
                raise PabboError(
                    f"{path} was made with another checkpoint than {requested['checkpoint']}."
                )
            return self._with_weights(requested["checkpoint"])
        if self.checkpoint is None:
            return self
        places = [Path(self.checkpoint), path.with_name(Path(self.checkpoint).name)]
        for place in places:
            if place.is_file() and _digest(place) == self.sha256:
                return self._with_weights(str(place))
        raise PabboError(
            f"The checkpoint {self.checkpoint} of {path} "
            f"{'has changed' if places[0].exists() else 'is missing'}. "
            "Give the original file as the checkpoint, or put it beside the study."
        )

    def build(self, given: Setting) -> Strategy:
        """The strategy for this setting, with the study's own seed and weights."""
        weights = None if self.checkpoint is None else Path(self.checkpoint)
        setting = replace(given, seed=self.seed, checkpoint=weights)
        if self.supplied:
            return OwnStrategy(self.supplied, setting, self.options)
        return make_strategy(self.strategy, setting, **self.options)


def _as_recorded(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options after a trip through JSON, so that a reopened study gets the same ones."""

    def plain(value: object) -> object:
        if isinstance(value, np.generic | np.ndarray):
            return value.tolist()
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        raise TypeError(f"{value!r} is not a number, a string, a list or a dict")

    try:
        return json.loads(json.dumps({**options}, default=plain, allow_nan=False))
    except (TypeError, ValueError) as error:
        raise PabboError(f"The strategy's options cannot be recorded: {error}.") from None


def _digest(path: Path) -> str:
    if not path.is_file():
        raise PabboError(f"There is no checkpoint file at {path}.")
    return file_hash(path)
