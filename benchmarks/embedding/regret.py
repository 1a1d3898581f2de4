"""Felt regret after 30 duels among 500 items: bare, embedded, and by a linear model.

python -m benchmarks.embedding.regret DATA [--seeds N] [--shuffled]
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.special import ndtr

from benchmarks.embedding.person import ordinary_person, play
from benchmarks.embedding.rated import DESIGN, HELD_OUT, embedded, read_rated
from pabbo.evaluation.answers import Respondent
from pabbo.strategy import TIE, Array

DUELS, FIRST_SEED, RESAMPLES = 30, 1_000, 4_000
OWN_SHARE, NOISE_VARIANCE, LAPSE = 0.1, 0.25, 0.06
"""The linear model's prior: an item's own share of its variance, and how people err."""


def linear_model(vectors: Array, scores: Array, person: Respondent, seed: int) -> int:
    """The choice of a Gaussian process with a linear kernel on the whole embedding.

    The leader meets the challenger of highest EUBO, and each answer is taken in by moment matching.
    """
    centred, rng = vectors - vectors.mean(axis=0), np.random.default_rng(seed)
    kernel = centred @ centred.T
    covariance = (1 - OWN_SHARE) * kernel / kernel.diagonal().mean()
    covariance += OWN_SHARE * np.eye(len(scores))
    mean, leader, shown = np.zeros(len(scores)), int(rng.integers(len(scores))), []
    for _ in range(DUELS):
        spread = covariance.diagonal() + covariance[leader, leader] - 2 * covariance[leader]
        deviation = np.sqrt(spread.clip(1e-12))
        lead = (mean - mean[leader]) / deviation
        challenger = int(np.argmax(deviation * (lead * ndtr(lead) + _density(lead))))
        outcome = person.answer(scores[leader], scores[challenger])
        gap, variance = mean[leader] - mean[challenger], spread[challenger] + NOISE_VARIANCE
        if outcome == TIE:
            shift, shrinkage = -gap / variance**0.5, 1.0
        else:
            margin = (side := 2 * outcome - 1) * gap / variance**0.5
            hazard = (1 - LAPSE) * _density(margin) / (LAPSE / 2 + (1 - LAPSE) * ndtr(margin))
            shift, shrinkage = side * hazard, max(hazard * (hazard + margin), 0.0)
        direction = (covariance[leader] - covariance[challenger]) / variance**0.5
        mean += shift * direction
        covariance -= shrinkage * np.outer(direction, direction)
        shown += [leader, challenger]
        leader = shown[mean[shown].argmax()]
    return leader


def _density(value: Array) -> Array:
    return np.exp(-np.square(value) / 2) / np.sqrt(2 * np.pi)


def regrets(
    name: str, vectors: Array, scores: Array, seed: int, flags: argparse.Namespace
) -> Array:
    """Of each method, on one draw of the items and with the same person."""
    rng = np.random.default_rng([seed, *name.encode()])
    rows = rng.permutation(len(scores))[: flags.items]
    vectors, scores = vectors[rows], scores[rng.permutation(rows) if flags.shuffled else rows]
    chosen = [
        play(given, scores, ordinary_person(name, scores, seed), seed, DUELS).best()["row"]
        for given in (None, vectors)
    ]
    chosen.append(
        linear_model(vectors, scores, person := ordinary_person(name, scores, seed), seed)
    )
    return person.felt(scores[chosen])


def table_row(label: str, runs: Array) -> str:
    """`runs` is (sets, seeds, methods). The intervals are 95% ones, from resampling the seeds."""
    draws = np.random.default_rng(0).integers(runs.shape[1], size=(RESAMPLES, *runs.shape[:2]))
    resampled = runs[np.arange(len(runs))[:, None], draws].mean(axis=(1, 2))
    lows, highs = np.quantile(resampled / resampled[:, :1], [0.025, 0.975], axis=0)
    means = runs.mean(axis=(0, 1))
    ratios = [f"{means[m] / means[0]:.2f} ({lows[m]:.2f} to {highs[m]:.2f})" for m in (1, 2)]
    return f"| {label} | {means[0]:.3f} | {' | '.join(ratios)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds the clones")
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--items", type=int, default=500)
    parser.add_argument("--shuffled", action="store_true", help="content says nothing of a score")
    flags = parser.parse_args()
    print("| Set | Bare | Embedded / bare | Linear / bare |\n|---|---|---|---|")
    seeds, runs = range(FIRST_SEED, FIRST_SEED + flags.seeds), {}
    for name in (*DESIGN, *HELD_OUT):
        cells, scores = read_rated(flags.data, name)
        vectors = embedded(flags.data, cells)
        runs[name] = np.array([regrets(name, vectors, scores, seed, flags) for seed in seeds])
        print(table_row(name, runs[name][None]), flush=True)
    for label, names in {"design": DESIGN, "held out": HELD_OUT, "all": tuple(runs)}.items():
        print(table_row(label, np.array([runs[name] for name in names])))


if __name__ == "__main__":
    main()
