"""The group `people`: functions on which no place is special, since the seed moves the optimum.

Half are classic test functions whose box is shifted, flipped and shuffled. The others are tastes,
shapes that a person's liking may take about an ideal point. All are written as losses.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pabbo.problems.duel import DuelProblem
from pabbo.seeding import named_stream
from pabbo.strategy import Array, Domain

EDGE = 0.08
"""An optimum that is not meant to lie on a face keeps this far from them."""

Loss = Callable[[Array], Array]


def forrester(x: Array) -> Array:
    return (6 * x[:, 0] - 2) ** 2 * np.sin(12 * x[:, 0] - 4)


def branin(x: Array) -> Array:
    a, b = x.T
    valley = b - 5.1 / (4 * np.pi**2) * a**2 + 5 / np.pi * a - 6
    return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10


def beale(x: Array) -> Array:
    a, b = x[:, :1], x[:, 1:]
    return np.square([1.5, 2.25, 2.625] - a + a * b ** [1, 2, 3]).sum(axis=1)


def hartmann(rates: Array, centres: Array, x: Array) -> Array:
    return -np.exp(-(rates * (x[:, None] - centres / 1e4) ** 2).sum(axis=2)) @ [1, 1.2, 3, 3.2]


hartmann3 = partial(
    hartmann,
    np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]]),
    np.array([[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]),
)
hartmann6 = partial(
    hartmann,
    np.array(
        [
            [10, 3, 17, 3.5, 1.7, 8],
            [0.05, 10, 17, 0.1, 8, 14],
            [3, 3.5, 1.7, 10, 17, 8],
            [17, 8, 0.05, 10, 0.1, 14],
        ]
    ),
    np.array(
        [
            [1312, 1696, 5569, 124, 8283, 5886],
            [2329, 4135, 8307, 3736, 1004, 9991],
            [2348, 1451, 3522, 2883, 3047, 6650],
            [4047, 8828, 8732, 5743, 1091, 381],
        ]
    ),
)


def styblinski_tang(x: Array) -> Array:
    return (x**4 - 16 * x**2 + 5 * x).sum(axis=1) / 2


def levy(x: Array) -> Array:
    w = 1 + (x - 1) / 4
    inner = (w[:, :-1] - 1) ** 2 * (1 + 10 * np.sin(np.pi * w[:, :-1] + 1) ** 2)
    last = (w[:, -1] - 1) ** 2 * (1 + np.sin(2 * np.pi * w[:, -1]) ** 2)
    return np.sin(np.pi * w[:, 0]) ** 2 + inner.sum(axis=1) + last


def rosenbrock(x: Array) -> Array:
    return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (x[:, :-1] - 1) ** 2).sum(axis=1)


def powell(x: Array) -> Array:
    a, b, c, d = (x[:, start::4] for start in range(4))
    return ((a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4).sum(axis=1)


class Classic(NamedTuple):
    loss: Loss
    best: list[float]
    low: float | list[float]
    width: float
    slack: float = 1.0
    """How far the box may move, in its own widths.

    Further out, some functions are flat, and Forrester falls below its known minimum.
    """


CLASSICS = {
    "moved-forrester1": Classic(forrester, [0.75724876], 0, 1, slack=0.1),
    "moved-beale2": Classic(beale, [3, 0.5], -4.5, 9, slack=0.25),
    "moved-branin2": Classic(branin, [np.pi, 2.275], [-5, 0], 15, slack=0.25),
    "moved-hartmann3": Classic(hartmann3, [0.11458888, 0.55564889, 0.85254698], 0, 1, slack=0.25),
    "moved-styblinski4": Classic(styblinski_tang, [-2.90353403] * 4, -5, 10, slack=0.15),
    "moved-hartmann6": Classic(
        hartmann6,
        [0.20168951, 0.15001069, 0.47687397, 0.27533243, 0.31165162, 0.65730053],
        0,
        1,
        slack=0.25,
    ),
    "moved-levy8": Classic(levy, [1] * 8, -10, 20),
    "moved-rosenbrock10": Classic(rosenbrock, [1] * 10, -5, 15),
    "moved-powell12": Classic(powell, [0] * 12, -4, 9),
}


def moved(name: str, seed: int) -> DuelProblem:
    """The classic on a box of its usual size, which still holds its global optimum."""
    classic, rng = CLASSICS[name], named_stream(seed, name)
    best = np.array(classic.best, dtype=float)
    usual = (best - classic.low) / classic.width
    place = rng.uniform(*np.clip([usual - classic.slack, usual + classic.slack], EDGE, 1 - EDGE))
    flipped, order = rng.random(len(best)) < 0.5, rng.permutation(len(best))

    def utility(points: Array) -> Array:
        turned = np.where(flipped, 1 - points[:, order], points[:, order])
        return -classic.loss(best + classic.width * (turned - place))

    return DuelProblem(Domain(len(best)), utility, -float(classic.loss(best[None])[0]))


def dose(offsets: Array, rng: np.random.Generator) -> Array:
    """Too much is far worse than too little."""
    return (np.expm1(5 * offsets) - 5 * offsets).sum(axis=1)


def island(offsets: Array, rng: np.random.Generator) -> Array:
    """Beyond some distance, which is most of the box, all is equally bad."""
    return np.minimum(np.linalg.norm(offsets, axis=1), 0.5) ** 2


def enough(offsets: Array, rng: np.random.Generator) -> Array:
    """Each input has a range in which it is good enough, so the top is flat."""
    return np.maximum(np.abs(offsets) - 0.06, 0) @ rng.uniform(0.5, 1.5, offsets.shape[1])


def bump(offsets: Array, rng: np.random.Generator) -> Array:
    """Liking fades smoothly with the distance."""
    return -np.expm1(-np.square(offsets) @ rng.uniform(0.5, 2, offsets.shape[1]))


def ridge(offsets: Array, rng: np.random.Generator) -> Array:
    """Inputs make up for one another: a bowl ten times as long as wide, and askew to the axes."""
    rotation = np.linalg.qr(rng.standard_normal((offsets.shape[1],) * 2))[0]
    return np.square(offsets @ rotation) @ np.geomspace(1, 0.01, offsets.shape[1])


def weakest(offsets: Array, rng: np.random.Generator) -> Array:
    """Only the worst fault is noticed."""
    return (np.abs(offsets) * rng.uniform(0.5, 1.5, offsets.shape[1])).max(axis=1)


def more(offsets: Array, rng: np.random.Generator) -> Array:
    """More of everything is better, with diminishing returns."""
    return -np.log1p(-0.75 * np.abs(offsets)) @ rng.uniform(0.3, 1.7, offsets.shape[1])


def sparse(offsets: Array, rng: np.random.Generator) -> Array:
    """Three inputs matter, and the others not at all."""
    return np.linalg.norm(offsets[:, :3] * [1, 0.8, 0.6], axis=1)


def bowl(offsets: Array, rng: np.random.Generator) -> Array:
    """Every input matters, the last a twentieth as much as the first."""
    return np.square(offsets) @ (1 / np.arange(1, offsets.shape[1] + 1))


class SimulatedTaste(NamedTuple):
    loss: Callable[[Array, np.random.Generator], Array]
    """The loss as a function of the offsets from the ideal, at which it is 0.

    It is given the same generator in every call.
    """
    dimensions: int
    on_faces: int = 0
    """How many inputs are best at one end of their range."""


TASTES = {
    "taste-dose1": SimulatedTaste(dose, 1),
    "taste-island3": SimulatedTaste(island, 3),
    "taste-enough4": SimulatedTaste(enough, 4),
    "taste-face5": SimulatedTaste(bump, 5, on_faces=2),
    "taste-ridge6": SimulatedTaste(ridge, 6),
    "taste-weakest7": SimulatedTaste(weakest, 7),
    "taste-corner8": SimulatedTaste(more, 8, on_faces=8),
    "taste-sparse16": SimulatedTaste(sparse, 16),
    "taste-bowl20": SimulatedTaste(bowl, 20),
}


def taste(name: str, seed: int) -> DuelProblem:
    """The seed picks the ideal point, the weights, and the order and direction of the inputs."""
    (loss, dimensions, on_faces), rng = TASTES[name], named_stream(seed, name)
    ideal = rng.uniform(EDGE, 1 - EDGE, dimensions)
    ideal[:on_faces] = ideal[:on_faces].round()
    signs, order = rng.choice([-1, 1], dimensions), rng.permutation(dimensions)

    def utility(points: Array) -> Array:
        return -loss(signs * (points[:, order] - ideal), named_stream(seed, name, "weights"))

    return DuelProblem(Domain(dimensions), utility, 0.0)


PROBLEMS = {name: partial(moved, name) for name in CLASSICS} | {
    name: partial(taste, name) for name in TASTES
}
_SEVERAL_PEAKS = [
    "moved-forrester1",
    "moved-branin2",
    "moved-hartmann3",
    "moved-styblinski4",
    "moved-hartmann6",
    "moved-levy8",
]
GROUPS = {
    "people": ["people-one-peak", "people-several-peaks"],
    "people-one-peak": [name for name in PROBLEMS if name not in _SEVERAL_PEAKS],
    "people-several-peaks": _SEVERAL_PEAKS,
}
