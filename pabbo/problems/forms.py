"""The group `forms`: the same tastes, offered as a box, as dials with steps and as tables.

A seed picks one taste for all forms. Regret counts from the best option that a form has, so a
method that is indifferent to the form has about the same regret on each.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from pabbo.problems.duel import DuelProblem
from pabbo.problems.people import EDGE, Loss
from pabbo.seeding import named_stream
from pabbo.space import Choice, Float, Int, Items, Parameters
from pabbo.space.arrays import column_reader
from pabbo.strategy import Array

DIMENSIONS = (2, 4)
COARSE, FINE = 6, 40
"""The levels of each dial."""
ROWS = (100, 1_000, 5_000)
ITEM_NOISE = 0.5
"""In a noisy table each item has a worth of its own, with this share of the taste's deviation."""
STYLES = ("plain", "warm", "bright")
STYLE_COST = 0.3
"""A style that is not the favourite costs up to this share of a middling option's loss."""


def _taste(dimensions: int, seed: int) -> tuple[Array, Loss]:
    """Return an ideal and the loss about it, whose one smooth peak is askew to the axes."""
    rng = named_stream(seed, "forms", str(dimensions))
    ideal = rng.uniform(EDGE, 1 - EDGE, dimensions)
    rotation = np.linalg.qr(rng.standard_normal((dimensions, dimensions)))[0]
    weights, fading = rng.uniform(0.5, 2, dimensions), rng.uniform(0.1, 2)

    def loss(points: Array) -> Array:
        return -np.expm1(-fading * np.square((points - ideal) @ rotation) @ weights)

    return ideal, loss


def _dials(levels: int | None, dimensions: int, seed: int, styled: bool = False) -> DuelProblem:
    """`levels` is None for floats. A `styled` space has a choice beside its numbers."""
    ideal, loss = _taste(dimensions, seed)
    names = [f"x{place + 1}" for place in range(dimensions)]
    dial, top = (Float(0, 1), 1) if levels is None else (Int(0, levels - 1), levels - 1)
    space = Parameters(dict.fromkeys(names, dial) | ({"style": Choice(STYLES)} if styled else {}))
    rng, read = named_stream(seed, "forms", "styles"), column_reader(space)
    middling = np.median(loss(rng.random((256, dimensions))))
    costs = rng.permutation([0, 0.5, 1]) * STYLE_COST * middling

    def utility(points: Array) -> Array:
        columns = read(points)
        losses = loss(np.column_stack([columns[name] for name in names]) / top)
        return -losses - (columns["style"][:, None] == STYLES) @ costs if styled else -losses

    if levels is None:
        return DuelProblem(space.domain, utility, 0.0, space=space)
    # The peak is at most twice as long as wide, so the best steps lie within two of the ideal.
    around = np.stack(np.meshgrid(*[np.arange(-2, 3)] * dimensions), -1).reshape(-1, dimensions)
    nearby = (np.rint(ideal * top) + around).clip(0, top) / top
    return DuelProblem(space.domain, utility, -float(loss(nearby).min()), space=space)


def _table(rows: int, noise: float, dimensions: int, seed: int) -> DuelProblem:
    rng = named_stream(seed, "forms", "rows", str(rows), str(dimensions))
    values = rng.random((rows, dimensions))
    worth = -_taste(dimensions, seed)[1](values)
    worth += noise * worth.std() * rng.standard_normal(rows)
    names = ["item", *(f"x{place + 1}" for place in range(dimensions))]
    records = ([row, *cells] for row, cells in enumerate(values.tolist()))
    items = Items([dict(zip(names, record, strict=True)) for record in records], id="item")

    def utility(points: Array) -> Array:
        return worth[[items.decode(point)["item"] for point in points]]

    return DuelProblem(items.domain, utility, float(worth.max()), space=items)


FORMS: dict[str, Callable[[int, int], DuelProblem]] = {
    "box": partial(_dials, None),
    "coarse": partial(_dials, COARSE),
    "fine": partial(_dials, FINE),
    "choices": partial(_dials, FINE, styled=True),
    **{f"smooth{rows}": partial(_table, rows, 0.0) for rows in ROWS},
    **{f"noisy{rows}": partial(_table, rows, ITEM_NOISE) for rows in ROWS},
}
PROBLEMS = {
    f"{form}-{dimensions}d": partial(make, dimensions)
    for form, make in FORMS.items()
    for dimensions in DIMENSIONS
}
_KINDS = {"box": ("box",), "steps": ("coarse", "fine", "choices")}
_KINDS |= {"smooth": ("smooth",), "noisy": ("noisy",)}
GROUPS = {"forms": [f"forms-{kind}" for kind in _KINDS]} | {
    f"forms-{kind}": [name for name in PROBLEMS if name.startswith(forms)]
    for kind, forms in _KINDS.items()
}
