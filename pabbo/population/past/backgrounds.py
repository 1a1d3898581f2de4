"""The facts and the start of a new person, given their taste.

Along the leading components of a departure, the past people's places are regressed on what was
known of them:

    z = shift(background) + noise

A regressor enters only if the evidence for it is clear. A new person's taste is drawn as ever, and
then a background from many like the past ones, by Bayes' rule. So facts never change which tastes
are drawn, and one that did not enter says nothing of its own.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.special import eval_legendre, ndtri, softmax
from scipy.stats import rankdata

from pabbo.population.past.facts import Background
from pabbo.population.past.hierarchy import square_root
from pabbo.population.past.regression import Regressor, regress
from pabbo.population.past.smoothing import Places
from pabbo.space import Choice, Float, Items
from pabbo.space.region import Region
from pabbo.strategy import Array

CANDIDATES = 2_048
"""The backgrounds among which a new person's is drawn."""
LIKENESS = 0.8
"""The correlation of a candidate's numbers with those of the past person whom it is made from."""
DEGREES = 3
"""Of the polynomials in a number's rank."""
MOST_CATEGORIES = 12
"""Only the commonest values of a choice can have an effect."""


class Backgrounds:
    """`loadings` gives the utility of some points along each component, (points, components).

    `past` and `places` are of the same people, and `drawn` holds the places of some new ones.
    """

    def __init__(
        self,
        region: Region,
        facts: Mapping[str, Float | Choice],
        past: Sequence[Background],
        places: Places,
        drawn: Array,
        loadings: Callable[[Array], Array],
        rng: np.random.Generator,
    ) -> None:
        self._codec = codec = _Codec(region, facts)
        rows = np.array([*map(codec.encode, past)])
        self._candidates = codec.legal(_more_like(rows, codec.numeric, rng))
        components = places.means.shape[1]
        regressors = _regressors(np.vstack([rows, self._candidates]), codec, components, loadings)
        self._fit = regress(places, regressors, CANDIDATES)
        # The drawn places are stretched to the spread of the past ones, lest rare facts vanish.
        spread = np.sqrt(np.mean(self._fit.shifts**2 + self._fit.variances, axis=0))
        stretch = spread / (drawn @ self._fit.directions).std(axis=0)
        self._directions = stretch * self._fit.directions
        self._constants = np.log(self._fit.variances).sum(axis=1)

    def __call__(self, place: Array, rng: np.random.Generator) -> Background:
        along = place[: len(self._directions)] @ self._directions
        squares = (np.square(along - self._fit.shifts) / self._fit.variances).sum(axis=1)
        row = rng.choice(CANDIDATES, p=softmax(-(squares + self._constants) / 2))
        return self._codec.decode(self._candidates[row])


class _Codec:
    """A background as a row: a number or a choice's position for each fact, then the start's point.

    What is unknown is NaN.
    """

    def __init__(self, region: Region, facts: Mapping[str, Float | Choice]) -> None:
        self._region, self.facts, domain = region, facts, region.domain
        of_start = np.full(domain.dimensions, not isinstance(region.space, Items))
        of_start[[column for columns in domain.categories for column in columns]] = False
        self.numeric = np.array([*(isinstance(x, Float) for x in facts.values()), *of_start])
        self.start = slice(len(facts), None)

    def encode(self, background: Background) -> Array:
        row = np.full(len(self.numeric), np.nan)
        for column, (name, kind) in enumerate(self.facts.items()):
            if (value := background.facts.get(name)) is not None:
                row[column] = kind.options.index(value) if isinstance(kind, Choice) else value
        if background.start is not None:
            row[self.start] = self._region.point(background.start)
        return row

    def decode(self, row: Array) -> Background:
        facts = {
            name: kind.options[int(value)] if isinstance(kind, Choice) else value
            for (name, kind), value in zip(self.facts.items(), row.tolist(), strict=False)
            if not np.isnan(value)
        }
        known = not np.isnan(row[-1])
        return Background(facts, self._region.option_at(row[self.start]) if known else None)

    def legal(self, rows: Array) -> Array:
        """With each start in a box moved to the nearest option that may be asked."""
        if self.numeric[self.start].any() and (known := ~np.isnan(rows[:, -1])).any():
            rows[known, self.start] = self._region.domain.snap(rows[known, self.start])
        return rows


def _more_like(rows: Array, numeric: np.ndarray, rng: np.random.Generator) -> Array:
    """A smoothed bootstrap, which keeps each number's distribution and their rank correlations."""
    sources = rng.integers(len(rows), size=CANDIDATES)
    columns = np.flatnonzero(numeric & ~np.isnan(rows).all(axis=0))
    more = rows[sources]
    if not len(columns):
        return more
    scores = np.nan_to_num(ndtri(_ranks(rows[:, columns])))
    noise = rng.standard_normal((CANDIDATES, len(columns)))
    noise = noise @ square_root(scores.T @ scores / len(rows)).T
    shares = _ranks(LIKENESS * scores[sources] + np.sqrt(1 - LIKENESS**2) * noise)
    for column, share in zip(columns, shares.T, strict=True):
        values = np.nanquantile(rows[:, column], share, method="inverted_cdf")
        more[:, column] = np.where(np.isnan(more[:, column]), np.nan, values)
    return more


def _ranks(columns: Array) -> Array:
    """From 0 to 1, in each column. NaN stays."""
    counts = (~np.isnan(columns)).sum(axis=0)
    return (rankdata(columns, axis=0, nan_policy="omit") - 0.5) / counts


def _regressors(
    rows: Array, codec: _Codec, components: int, loadings: Callable[[Array], Array]
) -> list[Regressor]:
    """Each fact, each number of the start, and the idea that people come with what they like."""
    found = []
    for column, values in enumerate(rows.T):
        known, is_fact = ~np.isnan(values), column < len(codec.facts)
        levels, counts = np.unique(values[known], return_counts=True)
        if codec.numeric[column] and len(levels) > 1:
            ranks = 2 * _ranks(values[known, None]) - 1
            for degree in range(1, min(len(levels) - 1, DEGREES if is_fact else 1) + 1):
                curve = eval_legendre(degree, ranks) * np.sqrt(2 * degree + 1)
                found.append(Regressor.of(known, curve, components))
        elif is_fact and len(levels) > 1:
            commonest = levels[np.argsort(-counts)[:MOST_CATEGORIES]]
            found.append(Regressor.of(known, 1.0 * (values[known, None] == commonest), components))
    if len(np.unique(starts := rows[(known := ~np.isnan(rows[:, -1])), codec.start], axis=0)) > 1:
        found.append(Regressor.along(known, loadings(starts)))
    return found
