"""Simulated crowds: people whose ideal points lie about a common one."""

from dataclasses import replace
from functools import partial

import numpy as np

from pabbo.problems.duel import DuelProblem
from pabbo.problems.people import EDGE
from pabbo.seeding import named_stream
from pabbo.strategy import Array, Domain

SPREAD = 0.15
"""The standard deviation, in each input, of a person's ideal about their crowd's."""


def member(centre: Array, rng: np.random.Generator) -> DuelProblem:
    """A bowl with an ideal and weights of its own."""
    ideal = rng.normal(centre, SPREAD).clip(0, 1)
    weights = rng.uniform(0.5, 1.5, len(centre))
    return DuelProblem(
        Domain(len(centre)), lambda points: -np.square(points - ideal) @ weights, 0.0
    )


def newcomer(dimensions: int, related: bool, seed: int) -> DuelProblem:
    """Make the problem of a new person, who has a crowd of earlier people.

    A seed gives the same person whether or not that crowd is `related` to them.
    """
    rng = named_stream(seed, f"crowd{dimensions}")
    own, other = rng.uniform(EDGE, 1 - EDGE, (2, dimensions))

    def crowd(count: int) -> list[DuelProblem]:
        draws = named_stream(seed, f"crowd{dimensions}", "earlier")
        return [member(own if related else other, draws) for _ in range(count)]

    return replace(member(own, rng), crowd=crowd)


PROBLEMS = {
    f"{name}{dimensions}": partial(newcomer, dimensions, name == "related")
    for name in ("related", "unrelated")
    for dimensions in (6, 10)
}
GROUPS = {
    "crowds": ["crowds-related", "crowds-unrelated"],
    "crowds-related": ["related6", "related10"],
    "crowds-unrelated": ["unrelated6", "unrelated10"],
}
