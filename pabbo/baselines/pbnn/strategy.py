"""The Siamese network as a duel method, to seek the utility's peak or to learn all of it."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from torch import Tensor

from pabbo.baselines.candidates import asked_pairs, options_with_rival
from pabbo.baselines.champion import Defends
from pabbo.baselines.pbnn.backprop import EXPERT, duel_loss
from pabbo.baselines.pbnn.network import BayesianNetwork, Training, seeded
from pabbo.options import require_choice, require_count
from pabbo.strategy import Array, History, Prediction, Setting

OPTIONS = 128
PAIRS = 2000
RESTART_EVERY = 20
RESTART_FACTOR = 10


def pbald(gaps: Tensor) -> Tensor:
    """Equation 9: what each answer would tell about the weights, from gaps (samples, duels)."""

    def entropy(probability: Tensor) -> Tensor:
        inside = probability.clamp(1e-7, 1 - 1e-7)
        return -inside * inside.log() - (1 - inside) * (-inside).log1p()

    probability = gaps.sigmoid()
    return entropy(probability.mean(dim=0)) - entropy(probability).mean(dim=0)


class PBNNStrategy(Defends):
    """The preferential Bayesian neural network of Huang and others.

    Training goes on for `steps` after each duel. Every 20th duel it starts afresh and takes ten
    times as many, so that reopening a long study replays at most 20 duels. `samples` is the number
    of networks drawn from the posterior.

    With `defend`, the best option so far meets the challenger of highest EUBO: see
    `pabbo.baselines.champion`. Without it, PBALD asks what teaches most, as in the paper.
    """

    def __init__(
        self,
        setting: Setting,
        *,
        widths: Sequence[int] = (100, 10),
        steps: int = 10,
        learning_rate: float = 0.01,
        temperature: float = 0.02,
        samples: int = 32,
        defend: bool = True,
    ) -> None:
        require_choice([True, False], defend=defend)
        require_count(samples=samples, least=2)
        self._setting, self.domain = setting, setting.domain
        self._training = Training(widths, steps, learning_rate, temperature)
        self._samples, self.defend = samples, defend
        self._last: tuple[Array, BayesianNetwork] | None = None
        self._utilities = lru_cache(1)(self._sample)

    def propose(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> tuple[Array, Array]:
        if duel := self._defence(history, rng, against):
            return duel
        options = options_with_rival(self._setting.domain, OPTIONS, rng, against)
        pairs = np.argwhere(np.triu(np.ones((len(options),) * 2), 1))
        if against is not None:
            pairs = pairs[pairs[:, 0] == 0]
        if len(fresh := pairs[~asked_pairs(history, options)[*pairs.T]]):
            pairs = fresh
        pairs = pairs[rng.permutation(len(pairs))[:PAIRS]]
        first, second = options[pairs[self.information(history, options, pairs).argmax()]]
        return first, second

    def information(self, history: History, options: Array, pairs: NDArray[np.int64]) -> Array:
        """PBALD for each pair of rows of `options`."""
        utilities = self._utilities(history)(options).T.contiguous()
        return pbald((utilities[pairs[:, 0]] - utilities[pairs[:, 1]]).T).double().numpy()

    def predict(self, history: History, points: Array) -> Prediction:
        utilities = self._utilities(history)(points).double().numpy()
        return Prediction(utilities.mean(axis=0), utilities.std(axis=0))

    def probability(self, history: History, first: Array, second: Array) -> Array:
        utilities = self._utilities(history)
        return (utilities(first) - utilities(second)).double().sigmoid().mean(dim=0).numpy()

    def network(self, history: History) -> BayesianNetwork:
        """Return the trained network. The next call may train it further, so do not keep it."""
        duels = np.column_stack([history.first, history.second, history.outcome])
        seed, training = self._setting.seed, self._training
        restart = len(history) - len(history) % RESTART_EVERY
        seen, network = self._last or (duels, None)
        self._last = None  # an interrupt must not leave a half-trained network behind
        if network and len(seen) >= restart and np.array_equal(seen, duels[: len(seen)]):
            start = len(seen) + 1
        else:
            network = BayesianNetwork(self._setting.domain, training.widths, seeded(seed))
            start = max(restart, 1)
        for end in range(start, len(history) + 1):
            known = History(history.first[:end], history.second[:end], history.outcome[:end])
            steps = training.steps * (RESTART_FACTOR if end == restart else 1)
            network.fit(duel_loss(known), training, steps, seeded(seed, end))
        self._last = duels, network
        return network

    def _draws(self, history: History, points: Array) -> Array:
        return self._utilities(history)(points).numpy()

    def _sample(self, history: History) -> Callable[[Array], Tensor]:
        """A fixed batch of posterior utilities, as a map from points to (samples, points)."""
        network = self.network(history)
        functions = network.draw(self._samples, seeded(self._setting.seed, len(history), 1))
        # Each draw is centred, since duels leave its offset free and that is no uncertainty.
        reference = self._setting.domain.sample(16, np.random.default_rng(0))
        offset = functions(reference)[..., EXPERT].mean(dim=1, keepdim=True)

        # Elicitation reads one table twice: for the accuracy, then for the next question.
        @lru_cache(1)
        def utilities(packed: bytes) -> Tensor:
            points = np.frombuffer(packed).reshape(-1, reference.shape[1])
            return functions(points)[..., EXPERT] - offset

        return lambda points: utilities(points.astype(float).tobytes())
