"""What a stored compass policy's weights mean: they were trained with every constant of the code.

A failure here says that stored policies and studies would behave differently. A change to the
network is therefore a new architecture, and does not renew the stored values. To store a new case,
run this file as a script. Delete stored values first only for new shipped weights, or to mend a
fault in what the network is told, which belongs in the changelog.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from pabbo.methods import make_strategy
from pabbo.shipped import DEFAULT_POLICY
from pabbo.strategy import Domain, History, Setting

ROOT = Path(__file__).parents[3]
WEIGHTS = ROOT / "tests" / "fixtures" / "compass-policy-v1.safetensors"
STORED = ROOT / "tests" / "fixtures" / "compass-golden.json"
GOLDEN = {WEIGHTS: STORED, DEFAULT_POLICY: STORED.with_name("default-golden.json")}
"""A user's file without `carry` and `knowledge`, and the weights that ship."""
ROUNDING = 2e-4
"""The network computes in float32, whose rounding differs from one processor to the next."""

IDEAL = np.array([0.7, 0.25, 0.55, 0.4])
ITEMS = np.random.default_rng(1).random((40, 4))
ITEMS[:, 2:] = np.eye(2)[(ITEMS[:, 2] > 0.5).astype(int)]
BOX, TABLE = Domain(4), Domain(4, ITEMS, categories=((2, 3),))
BARE = Domain(8, np.eye(8), identifiers=tuple(range(8)))


def answers(domain, count, seed):
    """Random duels, answered by a simulated person who errs and calls close ones a tie."""
    rng = np.random.default_rng(seed)
    pairs = np.array([domain.sample(2, rng) for _ in range(count)]).reshape(count, 2, -1)
    ideal = np.resize(IDEAL, domain.dimensions) + 0.05 * rng.normal(size=domain.dimensions)
    first, second = np.square(pairs - ideal).sum(-1).T
    seen = second - first + 0.1 * rng.normal(size=count)
    return History(pairs[:, 0], pairs[:, 1], np.where(abs(seen) < 0.05, 0.5, 1.0 * (seen > 0)))


def galleries(domain, count, seed):
    """Galleries of three, each as the two duels that its pick implies."""
    rng = np.random.default_rng(seed)
    shown = np.array([domain.sample(3, rng) for _ in range(count)])
    order = np.square(shown - IDEAL).sum(-1).argsort(1)
    shown = np.take_along_axis(shown, order[..., None], 1)
    winners, losers = shown[:, 0].repeat(2, 0), shown[:, 1:].reshape(-1, domain.dimensions)
    return History(winners, losers, np.ones(2 * count), np.arange(count).repeat(2))


def crowd(domain):
    return tuple(answers(domain, 15, seed) for seed in range(10, 14))


CASES = {
    "box, no answers": (BOX, History.empty(4), ()),
    "box, early": (BOX, answers(BOX, 4, 0), ()),
    "box, last duel": (BOX, answers(BOX, 19, 1), ()),
    "box, past the budget": (BOX, answers(BOX, 33, 2), ()),
    "box of one input": (Domain(1), answers(Domain(1), 6, 3), ()),
    "box of twelve inputs": (Domain(12), answers(Domain(12), 10, 4), ()),
    "box, galleries": (BOX, galleries(BOX, 4, 5), ()),
    "box, earlier people": (BOX, answers(BOX, 3, 6), crowd(BOX)),
    "table, no answers": (TABLE, History.empty(4), ()),
    "table": (TABLE, answers(TABLE, 9, 7), ()),
    "table, galleries": (TABLE, galleries(TABLE, 4, 8), ()),
    "table, earlier people": (TABLE, answers(TABLE, 3, 9), crowd(TABLE)),
    "bare items": (BARE, answers(BARE, 18, 10), ()),
}


def behaviour(weights, domain, history, earlier):
    """The policy's questions, forecasts and recommendations after these answers."""
    policy = make_strategy("pabbo", Setting(domain, 20, checkpoint=weights, earlier=earlier))
    probes = domain.sample(6, np.random.default_rng(99))
    found = {
        "duel": policy.propose(history, np.random.default_rng(0)),
        "challenge": policy.propose(history, np.random.default_rng(1), against=probes[0]),
        "gallery": policy.propose_gallery(history, np.random.default_rng(2), 4),
        "utilities": policy.predict(history, probes),
        "probabilities": policy.probability(history, probes[:3], probes[3:]),
        "expected regret": policy.expected_regret(history),
    }
    if len(history):
        found |= {"best": policy.recommend(history), "untried": policy.recommend_untried(history)}
    return {name: np.array(value, dtype=float) for name, value in found.items()}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("weights", GOLDEN, ids=lambda path: path.stem)
def test_the_policy_asks_forecasts_and_recommends_as_it_did(weights, case):
    stored, found = json.loads(GOLDEN[weights].read_text())[case], behaviour(weights, *CASES[case])
    assert found.keys() == stored.keys()
    for name, value in stored.items():
        if name in ("duel", "gallery"):  # Rounding orders their options, and a study shuffles them.
            found[name], value = (sorted(np.round(x, 6).tolist()) for x in (found[name], value))
        np.testing.assert_allclose(found[name], value, atol=ROUNDING, err_msg=name)


if __name__ == "__main__":
    for weights, file in GOLDEN.items():
        kept = json.loads(file.read_text()) if file.exists() else {}
        for case in sorted(CASES.keys() - kept.keys()):
            found = behaviour(weights, *CASES[case])
            kept[case] = {name: x.round(6).tolist() for name, x in found.items()}
        lines = (f"{json.dumps(case)}: {json.dumps(values)}" for case, values in kept.items())
        file.write_text("{\n" + ",\n".join(lines) + "\n}\n")
