"""From comparisons to a fitted ensemble."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import torch

from pabbo.baselines.monne.belief import EnsembleBelief, normalised
from pabbo.baselines.monne.fitting import Comparisons, fit_members
from pabbo.baselines.monne.network import ACTIVATIONS, Network
from pabbo.errors import PabboError
from pabbo.options import require_choice, require_count
from pabbo.strategy import History


def fit_generator(seed: int, history: History) -> torch.Generator:
    """Make a generator that is new after each comparison, and the same for the same history."""
    rng = np.random.default_rng([seed, len(history)])
    return torch.Generator().manual_seed(int(rng.integers(2**63)))


@dataclass(eq=False, kw_only=True)
class MonneOptions:
    """How an ensemble is built and trained."""

    members: int = 8
    hidden: Sequence[int] = (100, 10)
    activation: str = "elu"
    epochs: int = 1600
    patience: int = 50
    """A member stops when this many epochs have lowered its loss by less than 1%."""

    def __post_init__(self) -> None:
        require_count(members=self.members, epochs=self.epochs, patience=self.patience)
        require_choice(list(ACTIVATIONS), activation=self.activation)
        if not isinstance(self.hidden, list | tuple):
            raise PabboError(f"hidden must list the layers' widths, not {self.hidden!r}.")
        for width in self.hidden:
            require_count(most=4096, hidden=width)

    def fit_ensemble(
        self, history: History, directions: Sequence[int], seed: int
    ) -> EnsembleBelief:
        """The normalised members. The history's points should be centred, with a range near 1."""
        network = Network(directions, self.hidden, self.activation)
        data = Comparisons.of(history)
        initial = network.initial(self.members, fit_generator(seed, history))
        fitted = fit_members(network, initial, data, self.epochs, self.patience)
        utilities = partial(network.utilities, network.weights(fitted.double()))
        return EnsembleBelief(normalised(utilities, data.points.double()))
