"""Following a change of mind, with any strategy: it is told only the answers since the change.

The change is found by a model small enough to try every moment at once. Each answer, as +1, 0 or
-1, is a noisy reading of the utility gap under a fixed Gaussian process. One Cholesky factor gives
the evidence of every beginning of the history, and another that of every end.
"""

from collections import Counter

import numpy as np

from pabbo.strategy import Array, History

WINDOW = 300
"""How many of the latest pairs are searched for a change, since the algebra is cubic."""
LENGTHSCALES = (0.15, 0.5)
"""Of the kernel's two parts, on the root mean square distance."""
NOISE = 0.6
"""An answer's variance about its gap, whose own is 1."""
ODDS = 4.0
"""The log of how much likelier two tastes must make the answers than one."""
FEWEST_ANSWERS = 4
"""Fewer than these are a slip, not a change."""
MEETINGS = 5
"""Of the answers about one pair, only so many of the latest count."""


def since_last_change(history: History) -> History:
    """The same object if nothing has changed."""
    rows = np.arange(len(history))
    while start := _change_point(history.take(rows[-WINDOW:])):
        rows = rows[-WINDOW:][start:]
    meetings: Counter[frozenset[int]] = Counter()
    pairs, kept = history.indexed()[1], []
    for row in rows[::-1].tolist():
        meetings[pair := frozenset(pairs[row].tolist())] += 1
        kept += [row] if meetings[pair] <= MEETINGS else []
    return history if len(kept) == len(history) else history.take(np.array(kept[::-1]))


def _change_point(history: History) -> int:
    """The first row that follows the likeliest change, or 0 if none is likely."""
    questions = history.questions()
    starts = np.flatnonzero(np.diff(questions)) + 1
    if not len(starts := starts[: 1 - FEWEST_ANSWERS]):
        return 0
    # The pairs of a gallery share their noise, so together they weigh less than as many duels.
    noise = NOISE * np.sqrt(np.bincount(questions)[questions])
    covariance, signs = _gap_correlations(history) + np.diag(noise), 2 * history.outcome - 1
    before = _log_evidences(covariance, signs)
    after = _log_evidences(covariance[::-1, ::-1], signs[::-1])[::-1]
    gains = before[starts - 1] + after[starts] - before[-1]
    return int(starts[gains.argmax()]) if gains.max() > ODDS else 0


def _gap_correlations(history: History) -> Array:
    """Scaled to 1, since an answer tells the sign of a gap however close the two options are."""
    points, pairs = history.indexed()
    lengths = np.square(points).sum(axis=1)
    squared = (lengths[:, None] + lengths - 2 * points @ points.T).clip(0) / points.shape[1]
    kernel = sum(np.exp(-0.5 * squared / scale**2) for scale in LENGTHSCALES)
    kernel += 1e-9 * np.eye(len(points))
    with_gaps = kernel[pairs[:, 0]] - kernel[pairs[:, 1]]
    gaps = with_gaps[:, pairs[:, 0]] - with_gaps[:, pairs[:, 1]]
    deviations = np.sqrt(gaps.diagonal().clip(1e-9))
    return gaps / np.outer(deviations, deviations)


def _log_evidences(covariance: Array, signs: Array) -> Array:
    """Up to a constant a row, that of the first row, of the first two, and so on."""
    factor = np.linalg.cholesky(covariance)
    return np.cumsum(-0.5 * np.linalg.solve(factor, signs) ** 2 - np.log(factor.diagonal()))
