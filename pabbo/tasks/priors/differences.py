"""How real people differ from a simulator's, in words, in the space's units and as a plot."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pabbo.files.text import FilePath, as_path
from pabbo.space import Choice, Items, Option
from pabbo.space.features import is_added
from pabbo.storage import atomic_path
from pabbo.strategy import Array
from pabbo.tasks.priors.departing import Axes

INTERVAL = np.array([0, -1.96, 1.96])
"""An estimate, and the ends of its 95% interval, in standard errors."""
NOTABLE_SPREAD, NOTABLE_SHIFT = 0.05, 0.02


class Move(NamedTuple):
    """The mean difference along one axis."""

    name: str
    share: float
    """As a share of a range, or of what is about as noticeable."""
    error: float
    sentence: str

    @property
    def clear(self) -> bool:
        return abs(self.share) > max(INTERVAL[-1] * self.error, NOTABLE_SHIFT)


class Kind(NamedTuple):
    """A kind of people, and its share of the simulated and of the real ones."""

    favourite: Option
    simulated: float
    real: float


@dataclass(frozen=True)
class Calibration:
    """What `TaskPrior.calibrate` found. Print it, or `plot` it."""

    people: int
    answers: int
    moves: list[Move]
    spread: float
    """The deviation of each person's own further difference, as a share of each range."""
    kinds: list[Kind]

    @property
    def differs(self) -> bool:
        return bool(self.moves or self.kinds)

    def __str__(self) -> str:
        source = f"From {self.answers:,} answers of {self.people:,} people"
        if not self.differs:
            return (
                f"{source}: no difference from the simulated people, beyond what chance explains."
            )
        lines = [move.sentence for move in self.moves if move.clear]
        if self.spread >= NOTABLE_SPREAD:
            lines.append(
                f"Each has a taste of their own too, by about {self.spread:.0%} of a range."
            )
        lines += [
            f"{kind.real:.0%} are of the kind that likes {_option(kind.favourite)}, "
            f"against {kind.simulated:.0%} of the simulated people."
            for kind in self.kinds
            if abs(kind.real - kind.simulated) > NOTABLE_SHIFT
        ]
        lines = lines or ["The difference is small, and lies in no one parameter."]
        return "\n  ".join([f"{source}: they differ from the simulated people.", *lines])

    def plot(self, path: FilePath) -> None:
        """Save a picture of each difference, with its 95% interval."""
        from matplotlib.figure import Figure

        rows = [(move.name, move.share, move.error, move.clear) for move in self.moves]
        rows += [
            (f"share who like {_option(k.favourite)}"[:48], k.real - k.simulated, 0, True)
            for k in self.kinds
        ]
        figure = Figure(figsize=(6.4, 1.4 + 0.28 * len(rows)), layout="constrained")
        axes = figure.subplots()
        axes.axvline(0, color="#94a3b8", linewidth=1)
        for place, (_, share, error, clear) in enumerate(rows):
            colour = "#c2410c" if clear else "#475569"
            axes.errorbar(100 * share, -place, xerr=100 * INTERVAL[-1] * error, fmt="o", c=colour)
        axes.set_yticks(-np.arange(len(rows)), [row[0] for row in rows], parse_math=False)
        axes.set_xlabel("real less simulated people, in percent of a range or of the people")
        axes.set_title(f"{self.people:,} people" + ": no difference" * (not rows), loc="left")
        axes.spines[["top", "right"]].set_visible(False)
        with atomic_path(as_path(path)) as scratch:
            figure.savefig(scratch, dpi=130)


def described_moves(axes: Axes, shift: Array, errors: Array) -> list[Move]:
    space, moves = axes.prior.space, []
    for name, parameter in space.parameters.items():
        columns = range(len(axes.ranges))[space.columns[name]]
        for place, column in enumerate(columns):
            share, label = float(shift[column]), name
            more = "more" if share > 0 else "less"
            if isinstance(parameter, Choice) and not parameter.ordered:
                option = parameter.options[place + parameter.count - parameter.width]
                label = str(option) if is_added(name) else f"{name} = {option}"
                sentence = f"They like {label} {more}."
            elif isinstance(space, Items) or isinstance(parameter, Choice):
                sentence = f"They like a {'higher' if share > 0 else 'lower'} {name} more."
            else:
                ends = parameter.from_unit(0.5 + share + INTERVAL * errors[column])
                middle, way = parameter.from_unit(0.5), "higher" if share > 0 else "lower"
                value, low, high = ends / middle if parameter.log else ends - middle
                sentence = (
                    f"Their best {name} is {value:.3g} times as high ({low:.3g} to {high:.3g})."
                    if parameter.log
                    else f"Their best {name} is {abs(value):.3g} {way} ({low:+.3g} to {high:+.3g})."
                )
            moves.append(Move(label, share, float(errors[column]), sentence))
    for column, item in enumerate(axes.items, start=len(axes.ranges)):
        label = _option(space.identify(space.decode(item)))
        sentence = f"They like {label} {'more' if shift[column] > 0 else 'less'}."
        moves.append(Move(label, float(shift[column]), float(errors[column]), sentence))
    return moves


def _option(option: Option) -> str:
    return ", ".join(
        f"{n} {x:.4g}" if isinstance(x, float) else f"{n} {x}" for n, x in option.items()
    )
