"""A reliability plot of a policy's `probability`, on fresh tasks of the rich prior.

python -m benchmarks.calibration reliability.png

The policy runs on each task for 3 to 40 duels, answered by the simulated people of training. It
then predicts their answers to random pairs, and to the duel that it would ask next.
"""

import sys

import numpy as np
import torch
from matplotlib.figure import Figure

from pabbo.first_policy.training.simulation import Simulation
from pabbo.methods import make_strategy
from pabbo.strategy import Array, Domain, History, Setting
from pabbo.tasks.rich import RichPrior, RichPriorConfig
from pabbo.tasks.stream import seeded

TASKS, PAIRS, BINS = 200, 40, 10


def forecasts(index: int) -> tuple[Array, Array]:
    """(probability, outcome) rows for one task: on random pairs, and on the policy's own duels."""
    generator, rng = seeded("calibration", index), np.random.default_rng(index)
    task = RichPrior(RichPriorConfig()).draw(1, generator)
    person, points = Simulation(task, 1, 0.5, False, generator), task.points[0].double().numpy()
    landscape, dimensions = task.landscape, points.shape[1]

    def rounding(rows: Array) -> Array:
        assert landscape is not None  # A pool is never rounded.
        return landscape.snap(torch.tensor(rows[None]).float())[0].double().numpy()

    def utility(rows: Array) -> torch.Tensor:
        if landscape is None:
            return task.utilities[:, (rows[:, None] == points).all(-1).argmax(-1)]
        return landscape.utility(torch.tensor(rows[None]))

    def forecast(first: Array, second: Array) -> Array:
        outcomes = person.answer(utility(first) - utility(second))[0].numpy()
        return np.stack([strategy.probability(history, first, second), outcomes], axis=1)

    pool = np.unique(points, axis=0) if landscape is None else None
    domain, duels = Domain(dimensions, pool, rounding), int(rng.integers(3, 41))
    strategy, history, own = make_strategy("pabbo", Setting(domain)), History.empty(dimensions), []
    for _ in range(duels):
        first, second = strategy.propose(history, rng)
        own.append(forecast(first[None], second[None])[0])
        history = history.plus(first, second, own[-1][1])
    return forecast(domain.sample(PAIRS, rng), domain.sample(PAIRS, rng)), np.array(own[1:])


def reliability(rows: Array) -> tuple[Array, Array, float]:
    """Each bin's mean forecast and share of wins (a tie is half), and the calibration error."""
    bins = (rows[:, 0] * BINS).astype(int).clip(max=BINS - 1)
    counts, forecast, won = (np.bincount(bins, x) for x in (None, *rows.T))
    used = counts >= 20
    error = np.abs(forecast - won).sum() / len(rows)
    return forecast[used] / counts[used], won[used] / counts[used], error


def main(path: str) -> None:
    torch.set_num_threads(1)
    figure = Figure(figsize=(4.4, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color="0.7", linewidth=1)
    groups = zip(*map(forecasts, range(TASKS)), strict=True)
    for name, rows in zip(["random pairs", "its own duels"], map(np.vstack, groups), strict=True):
        forecast, won, error = reliability(rows)
        axes.plot(forecast, won, "o-", label=f"{name}: error {error:.3f}")
        print(f"{name}: expected calibration error {error:.3f} over {len(rows)} answers")
    axes.set(xlabel="Predicted probability that A is preferred", ylabel="Share of answers for A")
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    main(sys.argv[1])
