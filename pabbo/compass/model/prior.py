"""The Gaussian process that the tokens describe: one peak, and whatever departs from it.

The peak is an ideal-point model, -log(1 + warp * distance) / warp, where distance is the weighted
squared distance to the ideal. It is linearised in the ideal and the weights, about the network's
present estimate. To it are added waves along each input, a broad and a narrow rational quadratic
kernel, and an effect for each option.
"""

import math
from typing import NamedTuple

from pabbo.compass.model.layers import Layers
from pabbo.compass.model.options import WIDEST_SPREAD, Options, Outline, waves
from pabbo.strategy import Array


class Embedded(NamedTuple):
    """Options, as the prior sees them."""

    options: Options
    distance: Array
    """(batch, count): the weighted squared distance to the centre."""
    mean: Array
    """(batch, count)."""
    features: Array
    """(batch, count, 6 * dimensions), with standard normal weights: slopes, curvatures, waves."""
    scaled: Array
    """(batch, 2, count, dimensions): in lengthscales of each kernel."""


class Prior:
    """Each constant below is what an untrained network believes. The tokens scale it."""

    def __init__(self, layers: Layers, centre: Array, task: Array, inputs: Array, outline: Outline):
        """`centre` is (batch, dimensions), `task` (batch, 7), `inputs` (batch, dimensions, 6)."""
        self.layers, self.centre = layers, centre
        size, pool, hint = centre.shape[-1], outline.items > 0, outline.hint
        self.task_logs = layers.bounded(task, 3.0)
        self.input_logs = layers.bounded(inputs, 3.0)
        overall, each = layers.exp(self.task_logs), layers.exp(self.input_logs)

        self.warp = 0.7 * overall[:, :1]
        self.curvature = (4.0 if pool else 7.0) / size * each[..., 0]
        self.trust = layers.sigmoid(1 + 2 * self.task_logs[:, 6:])
        """(batch, 1): in the hint."""
        self.expected = 0.5 + self.trust * hint.offset
        self.slope = 2 * self.curvature * (self.expected - centre) * (1 + self.input_logs[..., 1])
        """The mean slope at the centre, which points to where the ideal was expected."""
        self.slope = self.slope + self.trust * hint.rise
        spread = WIDEST_SPREAD * layers.exp(self.trust * hint.narrowing) * each[..., 2]
        self.slope_scale = 2 * self.curvature * spread + 0.5 * abs(hint.rise)
        self.curvature_scale = 0.5 * self.curvature * each[..., 3]
        self.wave_scale = 0.06 / math.sqrt(size) * each[..., 4]

        rates = layers.constant((1.5, 5.0)) / math.sqrt(size) * overall[:, 1:3]
        self.rates = (rates[:, :, None] * each[:, None, :, 5] ** 0.5)[:, :, None]
        """(batch, 2, 1, dimensions): inverse lengthscales."""
        self.variances = (layers.constant((0.1, 0.02)) * overall[:, 3:5] ** 2)[..., None, None]
        self.item_variance = ((0.05 if pool else 0.0005) * overall[:, 5:6] ** 2)[..., None]

    def embed(self, options: Options) -> Embedded:
        layers, points = self.layers, options.points
        offset = points - self.centre[:, None]
        square = offset * offset
        distance = (square @ self.curvature[..., None])[..., 0]
        gain = 1 / (1 + self.warp * distance)
        mean = gain * (offset @ self.slope[..., None])[..., 0] + layers.log(gain) / self.warp
        ripples = waves(layers, points) * self.wave_scale[:, None, None]
        features = [
            gain[..., None] * offset * self.slope_scale[:, None],
            gain[..., None] * square * self.curvature_scale[:, None],
            ripples.reshape(*points.shape[:2], ripples.shape[2] * ripples.shape[3]),
        ]
        return Embedded(
            options, distance, mean, layers.join(features), offset[:, None] * self.rates
        )

    def kernels(self, one: Embedded, other: Embedded) -> Array:
        """(batch, 2, count, other's count): the broad and the narrow kernel, at unit variance."""
        rows = (one.scaled * one.scaled).sum(-1, keepdims=True)
        columns = (other.scaled * other.scaled).sum(-1, keepdims=True)
        # One product gives 1 + |x - y|^2, with no pass over the large result.
        left = self.layers.join([-2 * one.scaled, 1 + rows, 1 + 0 * rows])
        right = self.layers.join([other.scaled, 1 + 0 * columns, columns])
        spread = left @ right.mT
        return 1 / (spread * spread)  # NumPy's general power is several times as slow

    def covariance(self, one: Embedded, other: Embedded) -> Array:
        """(batch, count, other's count)."""
        kernels = self.kernels(one, other)
        return (
            one.features @ other.features.mT
            + self.variances[:, 0] * kernels[:, 0]
            + self.variances[:, 1] * kernels[:, 1]
            + self.item_variance * one.options.matches(self.layers, other.options)
        )

    def variance(self, at: Embedded) -> Array:
        """(batch, count)."""
        rest = self.variances.sum(1) + self.item_variance
        return (at.features * at.features).sum(-1) + rest[:, 0]
