"""The paper's network as a strategy: it samples a duel among all pairs of a set of candidates."""

import numpy as np
import torch
from torch import Tensor

from pabbo.errors import PabboError
from pabbo.policies.paper.model.network import PaperNetwork, repeats
from pabbo.policies.paper.model.reconcile import reconcile
from pabbo.strategy import Array, History, Prediction, Setting

_READ_AT_ONCE = 4096
_MOST_CANDIDATES = 100_000


class PaperPolicy:
    """`candidates` is the size S of the query set, which is drawn afresh for each duel."""

    def __init__(self, network: PaperNetwork, setting: Setting, candidates: int = 256) -> None:
        trained, wanted = network.config.dimensions, setting.domain.dimensions
        if trained != wanted:
            raise PabboError(
                f"The checkpoint {setting.checkpoint} takes {trained} dimensions, but this problem "
                f"has {wanted}. Use the shipped policy, which takes any, or train one for {wanted}."
            )
        self.network, self.setting, self.candidates = network, setting, candidates

    @torch.no_grad()
    def propose(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> tuple[Array, Array]:
        points = self._query_set(rng, against)
        firsts = None if against is None else 1
        tokens = self._read(history, points)
        budget = max(self.setting.budget, 1)
        scores = self.network.acquisition.score_all(tokens, len(history), budget, firsts)[0]
        exact = (torch.tensor(x)[None] for x in (points, history.first, history.second))
        barred = repeats(*exact)[0, :firsts]
        if barred.all():  # A small pool has run out of new duels.
            barred = torch.eye(len(points), dtype=torch.bool)[:firsts]
        policy = scores.double().masked_fill(barred, -torch.inf).flatten().softmax(0).numpy()
        first, second = divmod(rng.choice(len(policy), p=policy), len(points))
        return points[first], points[second]

    @torch.no_grad()
    def predict(self, history: History, points: Array) -> Prediction:
        shown, pairs = history.indexed()
        mean, deviation = self.network.predict(self._read(history, np.vstack([shown, points])))
        known = reconcile(mean[:, : len(shown)], torch.tensor(pairs)[None], _batch(history.outcome))
        utilities = dict(zip(map(tuple, shown.tolist()), known[0].tolist(), strict=True))
        predicted = zip(points.tolist(), mean[0, len(shown) :].tolist(), strict=True)
        means = np.array([utilities.get(tuple(point), guess) for point, guess in predicted])
        return Prediction(means, deviation[0, len(shown) :].double().numpy())

    def probability(self, history: History, first: Array, second: Array) -> Array:
        one, other = self.predict(history, first), self.predict(history, second)
        # The probit approximation to the mean of the sigmoid of two Gaussians' difference.
        spread = np.sqrt(1 + np.pi * (one.deviation**2 + other.deviation**2) / 8)
        return (1 + np.tanh((one.mean - other.mean) / spread / 2)) / 2

    def recommend(self, history: History) -> Array:
        points, _ = history.indexed()
        return points[self.predict(history, points).mean.argmax()]

    def _query_set(self, rng: np.random.Generator, against: Array | None) -> Array:
        """Distinct legal points, led by `against` if there is one."""
        count = self.candidates
        # Rounding can merge all of a small query set into one point.
        while count < _MOST_CANDIDATES:
            points = self._draw(count, rng)
            if against is not None:
                points = np.vstack([against, points[(points != against).any(axis=1)]])
            if len(points) > 1:
                return points
            count *= 4
        raise PabboError("The space holds only one option, so there is nothing to compare.")

    def _draw(self, count: int, rng: np.random.Generator) -> Array:
        domain = self.setting.domain
        if domain.pool is not None:
            return domain.sample(min(count, len(domain.pool)), rng)
        seed = int(rng.integers(2**31))
        sobol = torch.quasirandom.SobolEngine(domain.dimensions, scramble=True, seed=seed)
        return np.unique(domain.snap(sobol.draw(count, dtype=torch.float64).numpy()), axis=0)

    def _read(self, history: History, points: Array) -> Tensor:
        network = self.network
        first, second = (network.embed_roles(_batch(x)) for x in (history.first, history.second))
        memory = network.encode(network.embed_duels(first, second, _batch(history.outcome)))
        chunks = _batch(points).split(_READ_AT_ONCE, dim=1)
        return torch.cat([network.read(memory, network.embed_points(x)) for x in chunks], dim=1)


def _batch(values: Array) -> Tensor:
    return torch.from_numpy(values.astype(np.float32))[None]
