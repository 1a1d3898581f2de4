"""A column's scale follows the bulk of its values."""

import numpy as np
import pytest

from pabbo import PabboError
from pabbo.space.scales import ColumnScale

SHAPES = {
    "even": lambda rng, count: rng.uniform(0.01, 1, count),
    "bell": lambda rng, count: rng.normal(1.7, 1, count),
    "decades": lambda rng, count: 10 ** rng.uniform(-4, 1, count),
    "mostly zero": lambda rng, count: rng.random(count) * (rng.random(count) < 0.3),
}


def places(column, scale=None):
    return ColumnScale.of("x", column, scale).to_unit(column)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("odd", [1e-9, 0.0, -999.0, 1e9])
def test_one_odd_row_leaves_the_others_spread_as_they_were(shape, odd):
    for seed in range(5):
        column = SHAPES[shape](np.random.default_rng(seed), 200)
        before, after = places(column), places(np.append(column, odd))[:-1]
        assert np.corrcoef(before, after)[0, 1] > 0.99 and np.ptp(after) > 0.55


@pytest.mark.parametrize("shape", SHAPES)
def test_units_change_nothing_and_the_order_is_kept(shape):
    column = np.append(SHAPES[shape](np.random.default_rng(0), 50), [1e5, 1e6])
    found = places(column)
    assert found == pytest.approx(places(1000 * column))
    assert (np.sign(np.diff(found)) == np.sign(np.diff(column))).all()
    assert ColumnScale.of("x", column).from_unit(found) == pytest.approx(column)


def test_even_values_are_linear_and_decades_logarithmic():
    even = np.linspace(0, 1, 101)
    assert places(even + 1e-6) == pytest.approx(even)
    assert places(10 ** (5 * even)) == pytest.approx(even)


def test_the_users_scale_is_followed():
    column = np.array([1.0, 10, 100])
    assert places(column, "log") == pytest.approx([0, 0.5, 1])
    assert places(column, "linear") == pytest.approx([0, 1 / 11, 1])
    with pytest.raises(PabboError, match="'x' cannot have a log scale, since it holds 0"):
        places(column - 1, "log")
