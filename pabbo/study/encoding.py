"""Between the user's options and the points of the unit cube on which a search works."""

from pabbo.space import Items, Option
from pabbo.space.region import Region
from pabbo.strategy import Array
from pabbo.study.duels import OUTCOMES
from pabbo.study.evidence import Cube, Query
from pabbo.study.ledger import Asked, Step


class Encoding(Cube):
    """Remembers the option behind each point, so that one which is asked again keeps its values."""

    def __init__(self, region: Region) -> None:
        self.region = region
        self._points: dict[tuple[object, ...], Array] = {}
        self._allowed: dict[bytes, Option] = {}

    def point(self, option: Option) -> Array:
        """Return where an option lies. A long study repeats options, and each is checked once."""
        identity = tuple(self.region.known.identify(option).items())
        if (point := self._points.get(identity)) is None:
            allowed = self.region.allowed(option)
            point = self._points[identity] = self.region.point(allowed or option)
            if allowed is not None:
                self._allowed.setdefault(point.tobytes(), allowed)
        return point

    def allows(self, option: Option) -> bool:
        return self.point(option).tobytes() in self._allowed

    def option(self, point: Array) -> Option:
        """Return the option at a point that is `legal`."""
        return self._allowed[point.tobytes()]

    def legal(self, point: Array) -> Array | None:
        if point.tobytes() in self._allowed:
            return point
        nearest = self.point(self.region.option_at(point))
        return nearest if nearest.tobytes() in self._allowed else None

    def safest(self, point: Array) -> Array:
        return self.region.safest(point)

    def are_near_duplicates(self, first: Array, second: Array) -> bool:
        items = self.region.known
        return isinstance(items, Items) and items.are_near_duplicates(
            self.option(first), self.option(second)
        )

    def query(self, question: Asked | Step) -> Query:
        points = [self.point(option) for option in question.options]
        ruled_out = [n for n, point in enumerate(points) if point.tobytes() not in self._allowed]
        shared = question.rater, question.time, ruled_out
        if isinstance(question, Asked):
            return Query(points, (), *shared, against=question.against)
        pairs = [(a, b, OUTCOMES[word]) for a, b, word in question.pairs]
        return Query(points, pairs, *shared, shuffled=question.number is not None)
