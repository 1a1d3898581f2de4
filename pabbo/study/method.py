"""How a study asks: its strategy with the options, seed and weights, as they are recorded."""

import json
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np

from pabbo.adapter import Adapter
from pabbo.errors import PabboError
from pabbo.files.text import FilePath, as_path
from pabbo.methods import DUEL_METHODS, POLICIES, make_strategy
from pabbo.named_code import is_reference
from pabbo.options import with_options
from pabbo.policies.locating import find_policy, is_checkpoint
from pabbo.policies.policy_file import STATE_NAME, read_policy
from pabbo.shipped import DEFAULT_POLICY
from pabbo.space import Space, restore_space
from pabbo.space.changes import mismatch, same_space
from pabbo.space.parameters import whole_number
from pabbo.storage import file_hash
from pabbo.strategy import Setting
from pabbo.study.own_code import OwnCode, require_same

StrategyLike: TypeAlias = FilePath | Callable[..., Any]
"""A shipped name, a checkpoint, FILE.py:NAME or MODULE:NAME, or a class or function itself."""

ALWAYS_STORED = ("strategy", "options", "seed", "checkpoint", "sha256")
STORED_IF_SET = ("code", "constraints")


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
    """The user's own strategy, as the caller gave it."""
    handover: str | None = None
    """Why the default policy stands in for the stored method, if it does."""

    @staticmethod
    def requested(
        strategy: StrategyLike | None,
        options: Mapping[str, Any] | None,
        seed: int | None,
        checkpoint: FilePath | None,
    ) -> dict[str, Any]:
        """The fields that the user gave, checked and in the form that is recorded."""
        named = os.fspath(strategy) if isinstance(strategy, os.PathLike) else strategy
        if isinstance(named, str) and named not in DUEL_METHODS and is_checkpoint(named):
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
        return fields | ({} if checkpoint is None else {"checkpoint": checkpoint})

    @classmethod
    def new(cls, requested: dict[str, Any]) -> Self:
        method = cls(**requested)
        if method.checkpoint is not None:
            return method._with_weights(method.checkpoint)
        if method.strategy == "pabbo":
            return replace(method, sha256=file_hash(DEFAULT_POLICY))
        return method

    @classmethod
    def named(cls, strategy: StrategyLike, checkpoint: FilePath | None = None) -> Self:
        """Return the method that `Study` would make of these two arguments."""
        return cls.new(cls.requested(strategy, None, None, checkpoint))

    @cached_property
    def architecture(self) -> str | None:
        """That of the weights, if the method is a policy."""
        if self.strategy not in POLICIES:
            return None
        return read_policy(Path(self.checkpoint or POLICIES[self.strategy])).architecture

    @property
    def name(self) -> str:
        """What `progress` calls it."""
        return "specialist" if self.architecture == "specialist" else self.strategy

    def in_trained_order(self, space: Space) -> Space:
        """Return a specialist's own space, if `space` differs from it in nothing but order."""
        if self.checkpoint is None or self.architecture != "specialist":
            return space
        trained = read_policy(Path(self.checkpoint)).description["network"]["space"]
        if same_space(space.describe(), trained):
            return restore_space(trained)
        # Refused here, as its constraints would be read before it could object.
        if found := mismatch(space, restore_space(trained)):
            raise PabboError(
                f"The specialist {self.checkpoint} was trained for another space: this one {found}."
            )
        return space

    @property
    def reads_earlier(self) -> bool:
        """Whether it starts from `Setting.earlier` by itself."""
        return self.architecture in ("compass", "specialist")

    def recorded(self) -> dict[str, Any]:
        names = [*ALWAYS_STORED, *(name for name in STORED_IF_SET if getattr(self, name))]
        return {name: getattr(self, name) for name in names}

    def resumed(self, requested: dict[str, Any], path: Path) -> Self:
        """Return this stored method, if it is what the user asks for, with its weights found again.

        Weights that have changed are used as they are now. For lost ones the default stands in.
        """
        stored = self.recorded()
        if self.code and ("supplied" in requested or "strategy" not in requested):
            own = require_same(requested.get("supplied"), self.strategy, self.code, path)
            self, requested = replace(self, supplied=own), requested | {"strategy": self.strategy}
        for name in ("strategy", "options", "seed"):
            if requested.get(name, stored[name]) != stored[name]:
                raise PabboError(
                    f"{path} was made with the {name} {stored[name]!r}, not {requested[name]!r}."
                )
        if self.is_replaced_by(requested):
            found = self._with_weights(requested["checkpoint"])
        elif self.checkpoint is None:
            return self
        else:
            own_place, beside = Path(self.checkpoint), path.with_name(Path(self.checkpoint).name)
            original = beside.is_file() and file_hash(beside) == self.sha256
            try:
                found = self._with_weights(beside if original else own_place)
            except PabboError as error:
                return self.stand_in(error)
        if self.checkpoint is not None and found.sha256 != self.sha256:
            warnings.warn(
                f"{path} goes on with the new weights in {found.checkpoint}.", stacklevel=4
            )
        return found

    def is_replaced_by(self, requested: dict[str, Any]) -> bool:
        """Whether the user names a checkpoint, other than the stored one that is gone."""
        if "checkpoint" not in requested:
            return False
        given = as_path(requested["checkpoint"]).absolute()
        stored = Path(self.checkpoint or "")
        return given.exists() or given not in (stored, stored.parent, stored.parent / STATE_NAME)

    def stand_in(self, cause: object) -> Self:
        """Return the default policy, in the place of weights that cannot be used."""
        handover = (
            f"The default policy has taken over from {self.checkpoint}, until you name a "
            f"checkpoint again. {cause}"
        )
        warnings.warn(handover, stacklevel=4)
        return type(self)(seed=self.seed, constraints=self.constraints, handover=handover)

    def build(self, given: Setting, lender: Callable[[], Adapter] | None = None) -> Adapter:
        """Return the strategy for this setting. If it has no belief, the `lender` has one."""
        setting = replace(given, checkpoint=Path(self.checkpoint) if self.checkpoint else None)
        if (own := self.supplied) is None:
            return Adapter(make_strategy(self.strategy, setting, **self.options), given.domain)
        try:
            strategy = with_options(own.make, own.name, setting, **self.options)
        except PabboError:
            raise
        except Exception as error:
            raise PabboError(f"{own.name} raised {error!r} when it was made.") from error
        return Adapter(strategy, given.domain, own.name, lender)

    def _with_weights(self, checkpoint: FilePath) -> Self:
        if self.strategy != "pabbo" and not self.code:
            raise PabboError(f"The strategy {self.strategy!r} takes no checkpoint.")
        file = find_policy(checkpoint)
        network = {} if self.code else read_policy(file).description["network"]
        constraints = network.get("constraints", ())
        return replace(self, checkpoint=str(file), sha256=file_hash(file), constraints=constraints)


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
