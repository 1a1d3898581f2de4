"""Random points that suit the belief: straddles of the estimate, and a field of challengers."""

from pabbo.compass.model.encoder import Belief
from pabbo.compass.model.layers import Array, Layers

STRADDLES = 12
"""A straddle is a pair of options on either side of the estimated ideal."""
SPARSE_CUTOFFS = (-0.6, 1.0)
"""A straddle drops the inputs that it moves by less than a share, drawn from this range, of its
largest move. Its answer then says which inputs matter. A share below 0 keeps them all."""
LOG_LENGTHS = (-1.7, 0.9)
"""The range of the logarithm of a straddle's length, about the length that the belief suggests."""
LEAST_REACH = 0.05
"""However sure the belief is, a straddle must be wide enough for a person to see a difference."""
OVERHANG, OVERHANG_DEVIATIONS = 0.02, 3.0
"""A straddle may pass a face of the cube by this much, and this many deviations of the ideal."""

FIELD = 48
"""The number of points in a box among which challengers are sought."""
ORIGINS = (0, 1, 0, 1, 2, 3) * (FIELD // 6)
"""What each of them starts from: 0 is the estimate, and 1 to 3 are the first three leaders."""
REDRAWN = tuple(max(0.0, 2.2 * row / FIELD - 0.6) for row in range(FIELD))
"""The share of each one's inputs that is drawn anew: none at first, and all in the last quarter."""
LONGEST_NUDGE, LOG_NUDGE_RANGE = 0.3, 3.5
"""The other inputs are nudged, at a scale from the longest down to a thirtieth of it."""
BEYOND_FACES = 0.05
"""New inputs are drawn from a range that is wider by this much, so that some land on a face."""

LOGISTIC_SCALE = 0.55
"""This is sqrt(3) / pi, which gives logistic noise a variance of 1."""
LOGISTIC_TAIL = 1e-4


def straddle_steps(layers: Layers, belief: Belief, shapes: Array, directions: Array) -> Array:
    """(batch, `STRADDLES`, dimensions): steps from the estimate, along which it is least certain.

    The uniform draws `shapes` set each step's sparsity, length and overhang. Those in `directions`
    become noise, which is multiplied by the posterior covariance of the slopes and so turns towards
    its widest axes. Lengths are measured with the root of the curvature, in units of equal regret.
    """
    posterior, ideal = belief.posterior, belief.estimates[-1][:, None]
    prior, deviation = posterior.prior, belief.ideal_deviation[:, None]
    sparsity, length, overhang = shapes[..., :1], shapes[..., 1:2], shapes[..., 2:]
    root = layers.sqrt(prior.curvature)[:, None]
    scale, slopes = prior.slope_scale[:, None] / root, posterior.basis[..., : ideal.shape[-1]]
    direction = _logistic_noise(layers, directions) * scale
    direction = (direction - direction @ slopes.mT @ posterior.inverse @ slopes) * scale
    size = abs(direction)
    direction = direction * (size >= _between(SPARSE_CUTOFFS, sparsity) * layers.highest(size))
    direction = direction / layers.sqrt(layers.dot(direction, direction) + 1e-20)[..., None]

    # A straddle of half-length l about an estimate with the error e has a gap of 4 l e. To keep
    # that gap visible, the length shrinks only with the root of the expected error.
    error = root * deviation
    reach = LEAST_REACH + layers.sqrt(layers.dot(error, error))[..., None]
    step = layers.sqrt(reach) * layers.exp(_between(LOG_LENGTHS, length)) * direction / root
    # Cutting one end at a face would unbalance the duel, so both ends stop near it.
    room = 0.5 - abs(ideal - 0.5) + (OVERHANG + OVERHANG_DEVIATIONS * deviation) * overhang**2
    return layers.maximum(layers.minimum(step, room), -room)


def field_points(
    layers: Layers,
    belief: Belief,
    leaders: Array,
    scales: Array,
    nudges: Array,
    choices: Array,
    values: Array,
) -> Array:
    """(batch, `FIELD`, dimensions): the estimate and the leaders, with ever more inputs redrawn.

    The uniform draws set the scale of each point's nudge, the nudge itself, which inputs are drawn
    anew, and their new values.
    """
    origins = layers.join([belief.estimates[-1][:, None], leaders], 1)
    longest = LONGEST_NUDGE * belief.space.dimensions[..., None] ** -0.25
    nudge = longest * layers.exp(-LOG_NUDGE_RANGE * scales) * _logistic_noise(layers, nudges)
    return layers.where(
        choices < layers.constant(REDRAWN)[:, None],
        _between((-BEYOND_FACES, 1 + BEYOND_FACES), values),
        layers.pick(origins, layers.constant(ORIGINS)) + nudge,
    )


def _between(bounds: tuple[float, float], uniform: Array) -> Array:
    return bounds[0] + (bounds[1] - bounds[0]) * uniform


def _logistic_noise(layers: Layers, uniform: Array) -> Array:
    """Bell-shaped noise of unit variance. The normal quantile function would need SciPy."""
    uniform = layers.clip(uniform, LOGISTIC_TAIL, 1 - LOGISTIC_TAIL)
    return LOGISTIC_SCALE * layers.log(uniform / (1 - uniform))
