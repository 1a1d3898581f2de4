"""What every duel method sees and does. `Study` and the evaluation runner both drive this protocol.

Everything here lives on the unit cube, in float64 NumPy arrays. A point has the shape (dimensions,)
and a set of points the shape (count, dimensions). Nothing here carries a true utility.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from pabbo.space import Space

Array: TypeAlias = NDArray[np.float64]

FIRST_WINS, TIE, SECOND_WINS = 1.0, 0.5, 0.0
SMALLEST_GALLERY, LARGEST_GALLERY = 3, 9

Verdict: TypeAlias = int | Sequence[int] | Literal["tie"]
"""A gallery's answer: the position of the best, or some positions with the best first, or a tie."""


@dataclass(frozen=True, eq=False)
class Domain:
    """The points that may be proposed: the unit cube, a rounded cube, or a finite pool."""

    dimensions: int
    pool: Array | None = None
    """The rows that are the only options, if the domain is finite. There are at least two."""
    rounding: Callable[[Array], Array] | None = None
    """Moves points of the cube to the nearest legal ones (steps, choices, constraints)."""
    categories: tuple[tuple[int, ...], ...] = ()
    """For each categorical input, the columns that encode it."""
    identifiers: tuple[int, ...] = ()
    """The columns that only tell the items of a pool apart, and say nothing of their likeness."""
    sampling: Callable[[int, np.random.Generator], Array] | None = None
    """Draws legal points, where snapping random ones would crowd them on a constraint's edge."""

    @property
    def is_table(self) -> bool:
        """Whether the options are a list of items or choices, and not numbers with steps."""
        unordered = sum(map(len, self.categories)) == self.dimensions
        return self.pool is not None and (self.rounding is None or unordered)

    def snap(self, points: Array) -> Array:
        """The legal point nearest to each row of `points`."""
        if self.pool is not None:
            lengths = np.einsum("nd,nd->n", self.pool, self.pool)
            return self.pool[(lengths - 2 * points @ self.pool.T).argmin(axis=1)]
        inside = np.clip(points, 0.0, 1.0)
        return inside if self.rounding is None else self.rounding(inside)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Random legal points. A pool repeats rows only if it has fewer than `count`."""
        if self.pool is not None:
            return self.pool[rng.choice(len(self.pool), count, replace=count > len(self.pool))]
        if self.sampling is not None:
            return self.sampling(count, rng)
        return self.snap(rng.random((count, self.dimensions)))


@dataclass(frozen=True, eq=False)
class History:
    """The answered duels, oldest first. Immutable, so a strategy may cache a fit by identity."""

    first: Array
    second: Array
    outcome: Array
    """The outcome of each duel: `FIRST_WINS`, `TIE` or `SECOND_WINS`."""
    question: NDArray[np.int64] | None = None
    """A rising number for each pair, which is the same for the pairs that one gallery implies.

    It is None if every question was a duel.
    """

    @classmethod
    def empty(cls, dimensions: int) -> Self:
        return cls(np.empty((0, dimensions)), np.empty((0, dimensions)), np.empty(0))

    def __len__(self) -> int:
        return len(self.outcome)

    def plus(self, first: Array, second: Array, outcome: float) -> Self:
        """Return this history with one more duel."""
        numbers = self.question
        return type(self)(
            np.vstack([self.first, first]),
            np.vstack([self.second, second]),
            np.append(self.outcome, outcome),
            None if numbers is None else np.append(numbers, numbers.max(initial=-1) + 1),
        )

    def take(self, rows: NDArray[np.int64]) -> Self:
        """Return the history of the given rows, which must be in rising order."""
        numbers = None if self.question is None else self.question[rows]
        return type(self)(self.first[rows], self.second[rows], self.outcome[rows], numbers)

    def questions(self) -> NDArray[np.int64]:
        """Return, for each pair, the number of the question that it came from, counted from 0."""
        if self.question is None:
            return np.arange(len(self))
        return np.unique(self.question, return_inverse=True)[1]

    def question_ends(self) -> NDArray[np.int64]:
        """Return, for each question, the number of pairs up to and including its own."""
        if self.question is None:
            return np.arange(1, len(self) + 1)
        return np.flatnonzero(np.diff(self.question, append=np.inf)) + 1

    def shared_pairs(self, other: "History") -> int:
        """Return how many first pairs both have alike, counting only whole questions of both."""
        count = min(len(self), len(other))
        sides = (self.first[:count] != other.first[:count]) | (
            self.second[:count] != other.second[:count]
        )
        unlike = sides.any(axis=1) | (self.outcome[:count] != other.outcome[:count])
        if self.question is None and other.question is None:
            return int(unlike.argmax()) if unlike.any() else count
        unlike |= self.questions()[:count] != other.questions()[:count]
        ends = np.intersect1d(self.question_ends(), other.question_ends())
        return int(ends[ends <= (unlike.argmax() if unlike.any() else count)].max(initial=0))

    def indexed(self) -> tuple[Array, NDArray[np.int64]]:
        """Return the distinct points in order of appearance, and each duel's two rows in them."""
        shown = np.stack([self.first, self.second], axis=1).reshape(-1, self.first.shape[1])
        shown = shown + 0.0  # turns -0.0 into 0.0, whose bytes differ
        rows: dict[bytes, int] = {}
        pairs = np.array([rows.setdefault(x.tobytes(), len(rows)) for x in shown], dtype=np.int64)
        points = np.empty((len(rows), shown.shape[1]))
        points[pairs] = shown
        return points, pairs.reshape(-1, 2)


def implied_pairs(verdict: Verdict, size: int) -> list[tuple[int, int, float]]:
    """Return two positions and their outcome, winner first, for each pair that `verdict` decides.

    A ranked option beats those ranked after it and all that were left unranked.
    """
    if isinstance(verdict, str):
        return [(first, second, TIE) for first, second in combinations(range(size), 2)]
    ranked = [int(position) for position in np.atleast_1d(verdict)]
    order = ranked + [position for position in range(size) if position not in ranked]
    pairs = combinations(order, 2)
    return [(winner, loser, FIRST_WINS) for winner, loser in pairs if winner in ranked]


def plus_gallery(history: History, gallery: Array, verdict: Verdict) -> History:
    """Return `history` with the pairs that `verdict` implies, which share one question."""
    first, second, outcome = map(list, zip(*implied_pairs(verdict, len(gallery)), strict=True))
    questions = history.questions()
    return History(
        np.vstack([history.first, gallery[first]]),
        np.vstack([history.second, gallery[second]]),
        np.append(history.outcome, outcome),
        np.append(questions, [questions.max(initial=-1) + 1] * len(outcome)),
    )


@dataclass(frozen=True, eq=False)
class Knowledge:
    """What the user knows before the first answer. A strategy is free to ignore it.

    Any strategy is made to meet the start and to obey `reuse`, through `against`.
    """

    start: Array | None = None
    """The legal point that is in use: a hint about where the best lies, and the option to beat."""
    reuse: bool = False
    """Whether each question after the first holds at most one option that was never shown."""
    directions: Array | None = None
    """A belief for each column: positive if more is better, negative if less is, and else 0.

    Its size is at most 1.
    """
    exact: bool = False
    """Whether the judge is said never to err."""
    facts: Mapping[str, Any] = field(default_factory=dict)
    """What is known of the person, by name and in the user's units. What is unknown is absent."""

    def __bool__(self) -> bool:
        hinted = self.start is not None or self.directions is not None
        return hinted or self.reuse or self.exact or bool(self.facts)


@dataclass(frozen=True)
class Setting:
    """What a strategy is told when it is made."""

    domain: Domain
    budget: int = 30
    """How many questions the history is expected to hold at the end. It may be exceeded."""
    seed: int = 0
    checkpoint: Path | None = None
    """The weights of an amortized policy; None stands for the shipped ones."""
    earlier: tuple[History, ...] = ()
    """Other studies of this space. Their points lie outside the cube if their bounds were wider."""
    knowledge: Knowledge = field(default=Knowledge(), kw_only=True)
    space: "Space | None" = field(default=None, kw_only=True)
    """The user's space that the domain encodes, if there is one. Few strategies need it."""
    constraints: tuple[str, ...] = field(default=(), kw_only=True)
    """The constraints of `space`, which the domain already obeys."""


class Prediction(NamedTuple):
    """Latent utilities, on the strategy's own scale, and their standard deviations."""

    mean: Array
    deviation: Array


class Strategy(Protocol):
    """A duel method, made as `Method(setting, **options)`.

    Each result is a pure function of the setting and the arguments: it does not depend on earlier
    calls, and the global random generators are left as they were. That is what lets a study be
    reopened or undone. Histories may hold ties, contradictions and repeated options.

    A study asks a pair again if the strategy proposes it, unless `wants_rematches` is False.
    Only `propose` and `recommend` are needed: `pabbo.adapter` supplies the rest, and the abilities
    below.
    """

    def propose(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> tuple[Array, Array]:
        """Return two different legal points. If `against` is given, it must be the first."""

    def predict(self, history: History, points: Array) -> Prediction:
        """Return the mean and the standard deviation of each point's utility."""
        raise NotImplementedError

    def probability(self, history: History, first: Array, second: Array) -> Array:
        """Return, for each row, the probability that `first` is preferred to `second`.

        Swapping the two must turn a probability p into 1 - p.
        """
        raise NotImplementedError

    def recommend(self, history: History) -> Array:
        """Return the point believed best among those in the history, which is never empty."""


class RecommendsUntried(Protocol):
    """A strategy that can recommend what it has not shown. For others the belief is searched."""

    def recommend_untried(self, history: History) -> Array:
        """Return the legal point believed best, whether or not it was shown."""


class ProposesGalleries(Protocol):
    """A strategy that fills a gallery itself. For others one is put together from their duels."""

    def propose_gallery(self, history: History, rng: np.random.Generator, size: int) -> Array:
        """Return `size` different legal points, in the shape (size, dimensions)."""


class EstimatesRegret(Protocol):
    """A strategy that knows how much is left to gain. For others the population model judges."""

    def expected_regret(self, history: History) -> float:
        """Return the expected felt regret of `recommend`, which is 0 at the optimum."""


class KnowsItsField(Protocol):
    """A strategy that was trained for the people of one field, as a specialist is."""

    def in_field(self, history: History) -> float:
        """Return the probability that whoever gave these answers is like those people."""


class RanksDuels(Protocol):
    """A strategy that has further duels to offer, should its first choice be a repeat."""

    def rank_duels(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> Iterable[tuple[Array, Array]]:
        """Return duels as `propose` does, the most useful first."""
