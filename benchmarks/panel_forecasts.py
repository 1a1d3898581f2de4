"""Log loss of `Study.prob` on each real rater's held-out answers: personal against pooled.

python -m benchmarks.panel_forecasts [MOST_TOLD]

Each person's answers are shuffled. Two thirds are told, or at most MOST_TOLD, and up to 60 of the
wins among the rest are foretold. The pooled study gets the same answers without the raters' names.
"""

import sys

import numpy as np

from benchmarks.simulated import WORDS
from pabbo import Study
from pabbo.problems.data import data_root
from pabbo.problems.recorded import listed_names, read_items, read_recording
from pabbo.strategy import TIE

MOST_FORETOLD = 60


def log_losses(name: str, most_told: int) -> tuple[float, float]:
    folder, rng = data_root() / "answers" / name, np.random.default_rng(1)
    items, people = read_items(folder), read_recording(folder).people
    rows, personal, pooled, held = list(items), Study(items), Study(items), []
    for rater, (pairs, outcomes) in enumerate(people):
        order = rng.permutation(len(outcomes))
        told, rest = np.split(order, [min(2 * len(order) // 3, most_told)])
        for (a, b), outcome in zip(pairs[told], outcomes[told], strict=True):
            personal.add(rows[a], rows[b], WORDS[outcome], rater=str(rater))
            pooled.add(rows[a], rows[b], WORDS[outcome])
        for row in rest[outcomes[rest] != TIE][:MOST_FORETOLD]:
            winner, loser = pairs[row] if outcomes[row] > TIE else pairs[row, ::-1]
            held.append((rows[winner], rows[loser], str(rater)))
    chances = [(personal.prob(a, b, rater=rater), pooled.prob(a, b)) for a, b, rater in held]
    own, common = -np.log(chances).mean(axis=0)
    return own, common


if __name__ == "__main__":
    most = int(sys.argv[1]) if sys.argv[1:] else sys.maxsize
    print("| Set | Personal | Pooled | Ratio |\n|---|--:|--:|--:|")
    losses = {name: log_losses(name, most) for name in listed_names("answers")}
    losses["mean"] = tuple(np.mean(list(losses.values()), axis=0))
    for name, (own, common) in losses.items():
        print(f"| {name} | {own:.3f} | {common:.3f} | {own / common:.2f} |")
