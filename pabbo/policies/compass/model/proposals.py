"""Random points that suit the belief: straddles of the estimate, and a field of challengers."""

from pabbo.policies.compass.model.encoder import Belief
from pabbo.policies.compass.model.layers import Array, Layers
from pabbo.policies.compass.model.observations import PADDING_ID, Options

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

MIRRORING = 2.0
"""With reuse, the new end of a straddle may lean this much towards the old one's mirror image."""
LOG_BALANCE = (-0.35, 0.25)
"""The range of the logarithm of the new end's distance from the estimate, over the old one's."""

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


def anchored_straddles(
    layers: Layers, belief: Belief, steps: Array, draws: Array
) -> tuple[Options, Array]:
    """Straddles that need one new option: some options that were shown, and a point for each.

    The point lies about as far from the estimate, on its other side, along one of the `steps`. The
    uniform draws choose a duel, mostly a late one, and one of its sides, and set the two above.
    """
    posterior, ideal = belief.posterior, belief.estimates[-1][:, None]
    shown = posterior.shown.options.part(0, -1)
    duels = shown.ids.shape[1] // 2
    answered = layers.total(layers.real(shown.ids != PADDING_ID))[:, None] / 2
    rows = duels - 1 - layers.whole(answered * draws[..., 0] ** 2)
    anchors = shown.take(layers, layers.at_least(rows, 0) + duels * (draws[..., 1] < 0.5))

    def length(vectors: Array) -> Array:
        return layers.sqrt(layers.dot(vectors, vectors) + 1e-12)[..., None]

    root = layers.sqrt(posterior.prior.curvature)[:, None]
    away, step = (anchors.points - ideal) * root, steps * root
    across = layers.where(layers.dot(away, step)[..., None] > 0, -step, step) / length(step)
    heading = across - MIRRORING * draws[..., 2:3] ** 2 * away / length(away)
    reach = length(away) * layers.exp(_between(LOG_BALANCE, draws[..., 3:]))
    return anchors, ideal + reach * heading / length(heading) / root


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
