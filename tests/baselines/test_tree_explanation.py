import io

import numpy as np
import pytest

from pabbo.baselines.tree import describe_tree, explain
from pabbo.baselines.tree.partition import Limits
from pabbo.baselines.tree.surrogate import TreeModel, fit_tree
from pabbo.space import Choice, Float, Int, Items, make_space
from pabbo.strategy import History

PARAMETERS = make_space(
    {
        "gain": Float(1000, 1001),
        "rate": Float(1e-5, 1e-1, log=True),
        "taps": Int(1, 8),
        "size": Int(1, 500, log=True),
        "mix": Float(0, 1, step=0.1),
        "mode": Choice(["soft", "hard", None]),
        "on": Choice([True, False]),
    }
)
ITEMS = Items(
    [{"id": n, "price": n * n % 17 - 3, "origin": "abcd"[n % 4]} for n in range(30)], id="id"
)


def history_of(space, duels):
    first, second = ([space.encode(option) for option in side] for side in zip(*duels, strict=True))
    return History(np.array(first), np.array(second), np.ones(len(duels)))


def holds(condition, option):
    value = option[condition.name]
    if condition.categories:
        return value in condition.categories
    return condition.low <= value < condition.high


@pytest.mark.parametrize("space", [PARAMETERS, ITEMS])
@pytest.mark.parametrize("seed", range(5))
def test_the_rules_as_written_sort_options_as_the_tree_does(space, seed):
    rng = np.random.default_rng(seed)
    duels = [[space.decode(point) for point in space.domain.sample(2, rng)] for _ in range(80)]
    history = history_of(space, duels)
    tree = fit_tree(history, space.domain, TreeModel(Limits(max_depth=6)))
    rules = describe_tree(tree, history, space).leaves
    assert len(rules) > 4
    for option in (option for duel in duels for option in duel):
        if "id" in option:  # identical rows are told apart by a feature that the table lacks
            point = space.encode(option)
            option |= {n: point[c][0] for n, c in space.columns.items() if n not in option}
        met = [n for n, rule in enumerate(rules) if all(holds(c, option) for c in rule.conditions)]
        assert met == tree.partition.locate(space.encode(option)[None]).tolist()


def test_rules_read_in_the_users_units_best_first():
    space = make_space({"grams": Float(10, 30), "roast": Choice(["light", "medium", "dark"])})
    duels = [((18, "dark"), (22.2, "dark")), ((12, "dark"), (12, "light"))]
    duels += [((25, "medium"), (25, "light"))]
    options = [[dict(zip(space.parameters, side, strict=True)) for side in duel] for duel in duels]
    rules = explain(history_of(space, options), space).rules
    assert rules[0].text == "roast is medium or dark, and grams < 20"
    assert (rules[0].wins, rules[0].losses) == (2, 0)
    assert rules[0].chance > 0.5 > rules[-1].chance


def test_an_empty_history_says_that_nothing_is_known():
    explanation = explain(History.empty(PARAMETERS.dimensions), PARAMETERS)
    assert "do not favour" in str(explanation)
    assert explanation.figure().axes


def test_labels_stay_plain_text():
    space = make_space({"$\\frac{$": Choice(["\x1b[2J", "$x^$"])})
    duel = [{"$\\frac{$": label} for label in ("\x1b[2J", "$x^$")]
    explanation = explain(history_of(space, [duel]), space)
    assert "\x1b" not in str(explanation)
    figure = explanation.figure()
    figure.savefig(io.BytesIO(), format="png")
    assert "$\\frac{$ is $x^$" in [text.get_text() for text in figure.axes[0].texts]
