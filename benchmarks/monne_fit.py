"""Seconds to fit MoNNE's eight members together and in turn, with PairwiseGP's beside them.

The data are the initial comparisons of the six problems. All three ensemble fits start from the
same weights and stop by the same rule. "In turn, same code" is the batched fit given one member at
a time. "In turn, autograd" is the usual PyTorch loop over one network, as the paper describes.
"""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from torch import Tensor

from pabbo.baselines.gp.model import fit
from pabbo.baselines.monne.ensemble import MonneOptions
from pabbo.baselines.monne.fitting import (
    FIRST_RATE,
    PROGRESS,
    Comparisons,
    fit_members,
    hinge_loss,
    rate_at,
)
from pabbo.baselines.monne.network import Network
from pabbo.evaluation.kinds.outcome import initial_data, simulated_person
from pabbo.evaluation.trial import Method, Trial
from pabbo.problems.outcome import PAPER_PROBLEMS
from pabbo.strategy import History

OPTIONS = MonneOptions()


def fit_batch(network: Network, initial: Tensor, data: Comparisons) -> None:
    fit_members(network, initial, data, OPTIONS.epochs, OPTIONS.patience)


def fit_by_autograd(network: Network, initial: Tensor, data: Comparisons) -> None:
    parameters = initial.clone().requires_grad_()
    optimizer = torch.optim.Adam([parameters], FIRST_RATE)
    lowest = earlier = math.inf
    for epoch in range(1, OPTIONS.epochs + 1):
        weights = network.weights(parameters)
        gaps = network.utilities(weights, data.points) @ data.contrasts
        loss = hinge_loss(gaps, weights[:, -1:], data.sides).sum()
        lowest, due = min(lowest, loss.item()), epoch % OPTIONS.patience == 0
        if lowest == 0 or (due and lowest >= (1 - PROGRESS) * earlier):
            return
        earlier = lowest if due else earlier
        optimizer.param_groups[0]["lr"] = rate_at(epoch - 1, OPTIONS.epochs)
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()


def seconds(*jobs: Callable[[], object]) -> float:
    start = time.process_time()
    for job in jobs:
        job()
    return time.process_time() - start


def timings(name: str) -> np.ndarray:
    problem, trial = PAPER_PROBLEMS[name], Trial(name, Method("", ""), seed=0)
    record, _ = initial_data(problem, trial, simulated_person(problem, trial))
    centre, span, raw = record.outcomes.mean(0), np.ptp(record.outcomes, axis=0), record.comparisons
    first, second = ((side - centre) / span.max() for side in (raw.first, raw.second))
    history = History(first, second, raw.outcome)
    network = Network([1] * len(centre), OPTIONS.hidden, OPTIONS.activation)
    initial = network.initial(OPTIONS.members, torch.Generator().manual_seed(0))
    data = Comparisons.of(history)
    return np.array(
        [
            seconds(partial(fit_batch, network, initial, data)),
            seconds(*(partial(fit_batch, network, row, data) for row in initial.split(1))),
            seconds(*(partial(fit_by_autograd, network, row, data) for row in initial.split(1))),
            seconds(partial(fit, history, 0)),
        ]
    )


def main() -> None:
    torch.set_num_threads(1)
    timings("dtlz2-linear")  # The first calls load code.
    rows = {name: timings(name) for name in PAPER_PROBLEMS}
    rows["total"] = np.sum([*rows.values()], axis=0)
    rows["times the batched fit"] = rows["total"] / rows["total"][0]
    titles = "batched", "in turn, same code", "in turn, autograd", "PairwiseGP"
    print(" " * 24, *(f"{title:>19}" for title in titles))
    for name, row in rows.items():
        print(f"{name:24}", *(f"{value:19.3f}" for value in row))


if __name__ == "__main__":
    main()
