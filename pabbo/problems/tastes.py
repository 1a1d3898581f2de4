"""Candy and Sushi: people's votes on real items, made continuous as in section 5.3 of PABBO."""

import numpy as np
from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator

from pabbo.errors import PabboError
from pabbo.problems.data import data_file
from pabbo.problems.duel import DuelProblem, merge_repeats, unit_scaled
from pabbo.problems.sushi import read_items, read_ratings
from pabbo.space import read_table
from pabbo.strategy import Array, Domain


def interpolated(features: Array, scores: Array) -> DuelProblem:
    """Linear between the items, and the nearest item's utility outside their hull."""
    points, scores = merge_repeats(unit_scaled(features), scores)
    utilities = unit_scaled(scores)
    linear = LinearNDInterpolator(points, utilities)
    nearest = NearestNDInterpolator(points, utilities)

    def utility(points: Array) -> Array:
        inside = linear(points)
        return np.where(np.isnan(inside), nearest(points), inside)

    return DuelProblem(Domain(points.shape[1]), utility, 1.0)


def candy(seed: int) -> DuelProblem:
    table = read_table(data_file("candy", "candy-data.csv"))
    if len(table) != 85:
        raise PabboError(f"{table.path} does not hold 85 candies. Run `pabbo data candy --force`.")
    features = np.column_stack([table.numbers("sugarpercent"), table.numbers("pricepercent")])
    return interpolated(features, table.numbers("winpercent"))


def share_beaten(ratings: Array) -> Array:
    """For each item, the share of the others that it beats among the people who rated both."""
    margin = np.zeros((ratings.shape[1],) * 2)
    for person in ratings:
        rated = np.flatnonzero(person >= 0)
        margin[np.ix_(rated, rated)] += np.sign(person[rated, None] - person[rated])
    return (margin > 0).sum(axis=1) / (len(margin) - 1)


def sushi(seed: int) -> DuelProblem:
    return interpolated(read_items()[:, 3:], share_beaten(read_ratings()))


PROBLEMS = {"candy": candy, "sushi": sushi}
GROUPS = {"real": ["candy", "sushi", "hpob"]}
