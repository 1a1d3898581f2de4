"""The Gaussian process that the tokens describe: one peak, and whatever departs from it.

With z = x - centre, the distance is D(x) = sum_j curvature_j z_j^2, and the peak is the ideal-point
model -log(1 + warp D) / warp. Its slope in D is -g, with g = 1 / (1 + warp D). Linearising it in
the ideal and in the curvatures, about the network's present estimate, gives

    u(x) = -log(1 + warp D) / warp
           + g sum_j (slope_j + slope_scale_j a_j) z_j          where the ideal lies
           + g sum_j curvature_scale_j b_j z_j^2                how much each input matters
           + sum_jk wave_scale_jk c_jk cos(pi k x_j)            ripples along each input
           + f_broad(x) + f_narrow(x) + e(x)

The weights a, b and c are standard normal. Each f has the rational quadratic kernel
variance / (1 + |rates (x - y)|^2)^2, and e is an independent effect for each option. What the user
knows moves the mean, as knowledge.py says.
"""

import math
from typing import NamedTuple, Self

from pabbo.policies.compass.model.features import INPUT_FACTORS, TASK_FACTORS
from pabbo.policies.compass.model.knowledge import Trust
from pabbo.policies.compass.model.layers import Array, Layers
from pabbo.policies.compass.model.observations import WIDEST_SPREAD, Hint, Options, SpaceSummary

WAVES = (3, 4, 5, 6)
"""The half-periods k across an input. A slope and a curvature stand for the first two."""
WAVE_RATES = tuple(math.pi * half_periods for half_periods in WAVES)
SLOPE, CURVATURE, FIRST_WAVE = range(3)
BASIS_FUNCTIONS = FIRST_WAVE + len(WAVES)
"""Each input has this many, in the order of the line above."""

# What an untrained network believes. The tokens multiply each by a factor of their own.
WARP = 0.7
BOX_CURVATURE, POOL_CURVATURE = 7.0, 4.0
"""Summed over the inputs. Two random points of a box are then about one felt unit apart."""
CURVATURE_SPREAD = 0.5
"""The standard deviation of a curvature, as a share of it."""
WAVE_HEIGHTS = tuple(0.06 * WAVES[0] / half_periods for half_periods in WAVES)
KERNEL_RATES = (1.5, 5.0)
"""The inverse lengthscales of the broad and the narrow kernel, in one dimension."""
KERNEL_VARIANCES = (0.1, 0.02)
BOX_ITEM_VARIANCE, POOL_ITEM_VARIANCE = 0.0005, 0.05
"""A table's features leave much of an item's worth unexplained, and a box's inputs do not."""
HINT_TRUST_LOGIT = 1.0
HINT_SLOPE_SPREAD, DIRECTION_SPREAD = 0.5, 0.3
"""The standard deviations of a crowd's and of a user's hinted slope, as shares of them."""
LARGEST_LOG_FACTOR = 3.0
"""No token changes a default by more than twentyfold."""


def waves(layers: Layers, points: Array) -> Array:
    """(..., dimensions) gives (..., waves, dimensions): the cosines cos(pi k x)."""
    return layers.cos(layers.constant(WAVE_RATES)[:, None] * points[..., None, :])


class Defaults(NamedTuple):
    """The defaults that depend on the space. They keep the variance alike in any dimension."""

    curvature: Array
    """(batch, 1)."""
    wave_heights: Array
    """(batch, waves, 1)."""
    kernel_rates: Array
    """(batch, 1, 2)."""
    item_variance: float
    hint: Hint
    hint_slope_spread: Array
    """(batch, dimensions)."""

    @classmethod
    def of(cls, layers: Layers, space: SpaceSummary) -> Self:
        root = layers.sqrt(space.dimensions)
        return cls(
            curvature=(POOL_CURVATURE if space.is_pool else BOX_CURVATURE) / space.dimensions,
            wave_heights=layers.constant(WAVE_HEIGHTS)[:, None] / root[..., None],
            kernel_rates=layers.constant(KERNEL_RATES) / root[..., None],
            item_variance=POOL_ITEM_VARIANCE if space.is_pool else BOX_ITEM_VARIANCE,
            hint=space.hint,
            hint_slope_spread=HINT_SLOPE_SPREAD * abs(space.hint.slope),
        )


class Embedded(NamedTuple):
    """Options, as the prior sees them."""

    options: Options
    distance: Array
    """(batch, count): the distance D from the centre."""
    mean: Array
    """(batch, count)."""
    basis: Array
    """(batch, count, `BASIS_FUNCTIONS` * dimensions): what multiplies the weights a, b and c."""
    scaled: Array
    """(batch, 2, count, dimensions): the offset from the centre, in each kernel's lengthscales."""
    squared_length: Array
    """(batch, 2, count): that of `scaled`."""

    def part(self, start: int, stop: int | None = None) -> "Embedded":
        rows = slice(start, stop)
        return Embedded(
            self.options.part(start, stop),
            self.distance[:, rows],
            self.mean[:, rows],
            self.basis[:, rows],
            self.scaled[:, :, rows],
            self.squared_length[:, :, rows],
        )


class UtilityPrior:
    """The process above. Its parameters are (batch, dimensions) unless they say otherwise."""

    def __init__(
        self,
        layers: Layers,
        defaults: Defaults,
        centre: Array,
        of_task: Array,
        of_inputs: Array,
        told: Trust | None = None,
    ) -> None:
        """The tokens' outputs have the columns of `TASK_FACTORS` and of `INPUT_FACTORS`."""
        self.layers, self.centre, self._told = layers, centre, told
        self.task_logs = layers.bounded(of_task, LARGEST_LOG_FACTOR)
        input_logs = layers.bounded(of_inputs, LARGEST_LOG_FACTOR)
        self.input_logs = layers.split(INPUT_FACTORS, input_logs)
        task = layers.split(TASK_FACTORS, layers.exp(self.task_logs))
        each = layers.split(INPUT_FACTORS, layers.exp(input_logs))
        hint = defaults.hint

        self.warp = WARP * task["warp"]
        """(batch, 1)."""
        self.curvature = defaults.curvature * each["curvature"]
        self.second_derivative = 2 * self.curvature
        """Dividing a slope by this gives the step to the top of the peak."""
        trust_logit = 2 * self.task_logs[..., TASK_FACTORS.places["hint_trust"]]
        trust = layers.sigmoid(HINT_TRUST_LOGIT + trust_logit)
        self.to_expected_ideal = 0.5 + trust * hint.offset - centre
        """The step to where the ideal was expected before any answer."""
        if told is not None:
            to_start = told.known.step_to_start(centre + self.to_expected_ideal)
            self.to_expected_ideal = self.to_expected_ideal + told.pull * to_start
        pull = self.second_derivative * self.to_expected_ideal * (1 + self.input_logs["pull"])
        self.slope = pull + trust * hint.slope
        spread = WIDEST_SPREAD * layers.exp(trust * hint.log_spread) * each["ideal_spread"]
        self.slope_scale = self.second_derivative * spread + defaults.hint_slope_spread
        if told is not None:
            self.slope = self.slope + told.slope
            self.slope_scale = self.slope_scale + DIRECTION_SPREAD * abs(told.slope)
        self.curvature_scale = CURVATURE_SPREAD * self.curvature * each["curvature_spread"]
        self.wave_scale = defaults.wave_heights * each["wave_height"][:, None]
        """(batch, waves, dimensions): the faster waves are weaker."""

        rates = (defaults.kernel_rates * task["kernel_rates"]).mT
        self.rates = (rates * layers.sqrt(each["kernel_relevance"])[:, None])[:, :, None]
        """(batch, 2, 1, dimensions): each kernel's inverse lengthscales."""
        variances = layers.constant(KERNEL_VARIANCES) * task["kernel_deviations"] ** 2
        self.variances = variances.mT[..., None]
        """(batch, 2, 1, 1)."""
        self.item_variance = (defaults.item_variance * task["item_deviation"] ** 2)[..., None]
        """(batch, 1, 1)."""

    def embed(self, options: Options, their_waves: Array | None = None) -> Embedded:
        """The options' `waves` are the same in every round, so a caller may keep them."""
        layers, points = self.layers, options.points
        batch, count, dimensions = points.shape
        offset = points - self.centre[:, None]
        distance = layers.apply(offset * offset, self.curvature)
        stretch = 1 + self.warp * distance
        flattened = offset / stretch[..., None]
        mean = layers.apply(flattened, self.slope) - layers.log(stretch) / self.warp
        if (told := self._told) is not None:
            mean = mean + layers.apply(self._likeness(options, told.known.start), told.bumps)
        their_waves = waves(layers, points) if their_waves is None else their_waves
        ripples = their_waves * self.wave_scale[:, None]
        basis = [
            flattened * self.slope_scale[:, None],
            flattened * offset * self.curvature_scale[:, None],
            ripples.reshape(batch, count, len(WAVES) * dimensions),
        ]
        scaled = offset[:, None] * self.rates
        return Embedded(
            options, distance, mean, layers.join(basis), scaled, layers.dot(scaled, scaled)
        )

    def _likeness(self, options: Options, start: Options) -> Array:
        """(batch, count, 3): each option's two kernels with the start, and whether it is that."""
        squares = (options.points - start.points) ** 2 @ (self.rates[:, :, 0] ** 2).mT
        same = options.matches(self.layers, start)
        return self.layers.join([self.layers.inverse_square(1 + squares), same])

    def kernels(self, one: Embedded, other: Embedded) -> Array:
        """(batch, 2, count, other's count): the broad and the narrow kernel, at unit variance."""
        rows, columns = 1 + one.squared_length[..., None], other.squared_length[:, :, None]
        stretch = (-2 * one.scaled) @ other.scaled.mT
        stretch += rows  # In place, since these are the largest arrays that there are.
        stretch += columns
        return self.layers.inverse_square(stretch)

    def covariance(self, one: Embedded, other: Embedded) -> Array:
        """(batch, count, other's count)."""
        broad, narrow = self.layers.unbind(self.variances * self.kernels(one, other), 1)
        same = one.options.matches(self.layers, other.options)
        return one.basis @ other.basis.mT + broad + narrow + self.item_variance * same

    def variance(self, at: Embedded) -> Array:
        """(batch, count)."""
        stationary = self.variances[:, 0] + self.variances[:, 1] + self.item_variance
        return self.layers.dot(at.basis, at.basis) + stationary[:, 0]
