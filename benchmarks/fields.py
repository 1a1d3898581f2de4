"""Six simulated fields, on which a specialist policy is measured. None is a model of real people.

The specialist was designed on `hearing`, `milling` and `bread`. The other three were kept for the
final measurement. `PEOPLE` has the ways in which a field's real people might differ from it.
"""

from collections.abc import Callable

import numpy as np

from pabbo import Choice, Float, Int, Task, TaskPrior
from pabbo.priors import Utility
from pabbo.space.arrays import Columns
from pabbo.strategy import Array
from pabbo.tasks.priors.optima import Effort, find_optima, scouted_optima
from pabbo.tasks.priors.task import DrawnTask

DESIGN = ("hearing", "milling", "bread")
HELD_OUT = ("lamp", "controller", "gait")


def _matrix(options: Columns) -> Array:
    return np.stack(list(options.values()), axis=1)


def _bump(points: Array, centre: Array, width: Array | float) -> Array:
    return np.exp(-0.5 * np.square((points - centre) / width).sum(axis=1))


def _listener(rng: np.random.Generator) -> Utility:
    return _patient(rng).utility


def _patient(rng: np.random.Generator) -> Task:
    """Twelve gains of a hearing aid. Losses differ in level, slope and a notch, and a bit more.

    An audiogram measures the first two roughly, and a prescription follows from it.
    """
    bands = np.linspace(-1, 1, 12)
    notch = np.exp(-0.5 * np.square((bands - rng.normal(0.45, 0.1)) / 0.2))
    level, slope = rng.normal(17, 4.5), rng.normal(6, 4)
    wanted = level + slope * bands + rng.exponential(4) * notch
    wanted += rng.normal(0, 0.7, len(bands))
    importance = np.exp(-np.square(bands - 0.1)) * rng.lognormal(0, 0.2, len(bands))
    too_loud = rng.uniform(1, 2.5)

    def utility(options: Columns) -> Array:
        excess = _matrix(options) - wanted
        return -(np.where(excess > 0, too_loud, 1) * np.square(excess)) @ importance

    level, slope, height = rng.spawn(1)[0].normal([level, slope, 170], [1, 1, 10])
    start = {f"band{n}": gain for n, gain in enumerate(level + slope * bands)}
    return Task(utility, {"level": level, "slope": slope, "height": height}, start)


def _machine(rng: np.random.Generator) -> Utility:
    """Five settings of a mill: a narrow sweet spot at one of four places, and a broad safe one."""
    spots = np.array(
        [
            [0.2, 0.8, 0.3, 0.7, 0.25],
            [0.8, 0.75, 0.7, 0.2, 0.3],
            [0.75, 0.2, 0.2, 0.75, 0.8],
            [0.25, 0.3, 0.85, 0.25, 0.75],
        ]
    )
    spot = spots[rng.choice(4, p=[0.4, 0.3, 0.2, 0.1])] + rng.normal(0, 0.035, 5)
    width, safe, height = rng.uniform(0.09, 0.13), rng.normal(0.5, 0.06, 5), rng.uniform(0.3, 0.5)

    def utility(options: Columns) -> Array:
        settings = _matrix(options)
        return _bump(settings, spot, width) + height * _bump(settings, safe, 0.35)

    return utility


def _baker(rng: np.random.Generator) -> Utility:
    """A loaf, for three kinds of taster. Coarse flours need more water, and sourdough more time."""
    kind = rng.choice(3, p=[0.45, 0.35, 0.2])
    rye = rng.normal([5, 15, 50][kind], 7)
    wholemeal = rng.normal([10, 45, 25][kind], 9)
    wetness, sourness, salt = rng.normal(66, 3), rng.normal([0, 3, 6][kind], 2), rng.normal(2, 0.25)
    leavens = rng.normal([[0.6, 0.3, -0.5], [0, 0.4, 0.2], [-0.6, 0, 0.7]][kind], 0.4)
    seeds = rng.normal([-0.4, 0.5, 0.2][kind], 0.5)

    def utility(options: Columns) -> Array:
        leaven = (options["leaven"] == "poolish") + 2 * (options["leaven"] == "sourdough")
        water = wetness + 0.15 * options["rye"] + 0.12 * options["wholemeal"]
        misses = [
            (options["rye"] - rye) / 25,
            (options["wholemeal"] - wholemeal) / 30,
            (options["water"] - water) / 10,
            (options["salt"] - salt) / 0.9,
            (options["hours"] - 4 - 4 * leaven - sourness) / 9,
        ]
        return leavens[leaven] + seeds * options["seeds"] - np.square(misses).sum(axis=0)

    return utility


def _reader(rng: np.random.Generator) -> Utility:
    """A lamp with a cosy setting and one for work. Which of the two is the better differs."""
    cosy = rng.normal([2800, 0.3], [220, 0.08])
    work = rng.normal([5000, 0.75], [450, 0.09])
    heights = np.array([1, rng.uniform(0.4, 0.9)])[:: rng.choice([1, -1], p=[0.6, 0.4])]
    width = np.array([450, 0.13]) * rng.lognormal(0, 0.2, 2)

    def utility(options: Columns) -> Array:
        light = _matrix(options)
        return heights[0] * _bump(light, cosy, width) + heights[1] * _bump(light, work, 1.3 * width)

    return utility


def _operator(rng: np.random.Generator) -> Utility:
    """The step response of a PID loop. Plants differ, and so does the dislike of overshoot."""
    gain, slow, fast = rng.lognormal([0, 0.7, -0.7], [0.45, 0.4, 0.3])
    dislike, thrift = rng.lognormal([1, -4], 0.7)
    tick, ticks, delay = 0.2, 50, rng.integers(1, 4)

    def utility(options: Columns) -> Array:
        inner, output, before, integral, missed, peak, effort = np.zeros((7, len(options["p"])))
        drives = [np.zeros_like(output)] * delay
        for _ in range(ticks):
            error = 1 - output
            integral = integral + tick * error
            slope = (output - before) / tick
            drive = options["p"] * error + options["i"] * integral - options["d"] * slope
            drives.append(drive.clip(-8, 8))
            inner = inner + (1 - np.exp(-tick / fast)) * (gain * drives[-1 - delay] - inner)
            before, output = output, output + (1 - np.exp(-tick / slow)) * (inner - output)
            missed, peak = missed + tick * np.abs(error), np.maximum(peak, output - 1)
            effort = effort + np.abs(drives[-1] - drives[-2])
        return -np.log(missed + dislike * peak + thrift * effort)

    return utility


def _walker(rng: np.random.Generator) -> Utility:
    """Sixteen knots of an exoskeleton's torque. Help comes early or late, and each has a basin."""
    phases = np.linspace(0, 1, 16)
    size, length = rng.uniform(0.45, 0.9), rng.uniform(0.08, 0.16)
    peaks = rng.normal([0.25, 0.65], 0.06)[:: rng.choice([1, -1], p=[0.35, 0.65])]
    wanted = rng.uniform(0.05, 0.2) + size * np.exp(
        -0.5 * ((phases - peaks[:, None]) / length) ** 2
    )
    second_best = rng.uniform(0.3, 0.8)

    def utility(options: Columns) -> Array:
        torque = _matrix(options)
        first, second = (np.square(torque - profile).sum(axis=1) for profile in wanted)
        return -np.minimum(first, second + second_best) - 0.1 * np.square(np.diff(torque)).sum(1)

    return utility


hearing = TaskPrior({f"band{n}": Float(0, 40) for n in range(12)}, _listener)
fitting = TaskPrior(
    hearing.space,
    _patient,
    facts={"level": Float(0, 40), "slope": Float(-10, 25), "height": Float(130, 210)},
)
"""The same listeners, with what is known of them beforehand."""
milling = TaskPrior(
    {name: Float(0, 1) for name in ("speed", "feed", "depth", "width", "coolant")}, _machine
)
bread = TaskPrior(
    {
        "rye": Float(0, 70),
        "wholemeal": Float(0, 70),
        "water": Float(55, 90),
        "salt": Float(1, 3),
        "hours": Int(2, 24),
        "leaven": Choice(["yeast", "poolish", "sourdough"]),
        "seeds": Choice([False, True]),
    },
    _baker,
    constraints=["rye + wholemeal <= 80"],
)
lamp = TaskPrior({"warmth": Float(2200, 6500), "level": Float(0, 1)}, _reader)
controller = TaskPrior(
    {"p": Float(0.1, 20, log=True), "i": Float(0.02, 10, log=True), "d": Float(0.02, 10, log=True)},
    _operator,
)
gait = TaskPrior({f"knot{n}": Float(0, 1) for n in range(16)}, _walker)


def _ranges(field: TaskPrior) -> dict[str, Float | Int]:
    return {n: p for n, p in field.space.parameters.items() if not isinstance(p, Choice)}


def _shares(field: TaskPrior, options: Columns) -> Array:
    """(options, ranges): each number as a share of its range."""
    return _matrix({name: p.to_unit(options[name]) for name, p in _ranges(field).items()})


def _seen_through(field: TaskPrior, utility: Utility, move: Callable[[Array], Array]) -> Utility:
    def moved(options: Columns) -> Array:
        pairs = zip(_ranges(field).items(), move(_shares(field, options)).T, strict=True)
        return np.asarray(utility(options | {name: p.from_unit(x) for (name, p), x in pairs}))

    return moved


def _shifted(field: TaskPrior, rng: np.random.Generator) -> Utility:
    """Everybody is off by the same 0.12 of each range."""
    shift = np.random.default_rng(0).choice([-0.12, 0.12], len(_ranges(field)))
    return _seen_through(field, field.draw(rng), lambda shares: shares - shift)


def _wider(field: TaskPrior, rng: np.random.Generator) -> Utility:
    """Each is off in a way of their own, by about 0.12 of each range."""
    shift = rng.normal(0, 0.12, len(_ranges(field)))
    return _seen_through(field, field.draw(rng), lambda shares: shares - shift)


def _reshaped(field: TaskPrior, rng: np.random.Generator) -> Utility:
    """Each is off by about 0.07, and an input matters about e times more or less to them."""
    utility, count = field.draw(rng), len(_ranges(field))
    task = DrawnTask(field, utility, "a reshaped draw")
    best, _ = find_optima([task], scouted_optima(field), Effort(64, 8, 24), rng)
    ideal = _shares(field, field.columns(best))
    shift, stretch = rng.normal(0, 0.07, count), rng.lognormal(0, 0.5, count)
    return _seen_through(field, utility, lambda x: ideal + stretch * (x - ideal - shift))


def _stranger(field: TaskPrior, rng: np.random.Generator) -> Utility:
    """An ideal anywhere, and nothing of the field."""
    count, parameters = len(_ranges(field)), field.space.parameters
    ideal, weights = rng.uniform(0.1, 0.9, count), rng.lognormal(0, 0.5, count)
    choices = {name: p for name, p in parameters.items() if isinstance(p, Choice)}
    liked = {name: p.options[rng.integers(p.count)] for name, p in choices.items()}

    def utility(options: Columns) -> Array:
        bonus = sum(0.1 * (options[name] == option) for name, option in liked.items())
        return bonus - np.square(_shares(field, options) - ideal) @ weights

    return utility


PEOPLE: dict[str, Callable[[TaskPrior, np.random.Generator], Utility]] = {
    "simulated": lambda field, rng: field.draw(rng),
    "shifted": _shifted,
    "wider": _wider,
    "reshaped": _reshaped,
    "strangers": _stranger,
}


def people(field: TaskPrior, kind: str) -> TaskPrior:
    """The people of one kind in a field's space."""
    return TaskPrior(field.space, lambda rng: PEOPLE[kind](field, rng), field.constraints)
