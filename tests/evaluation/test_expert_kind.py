import numpy as np
import pytest

from pabbo.errors import PabboError
from pabbo.evaluation.kinds.expert import KIND
from pabbo.evaluation.trial import Conditions, Method, Trial
from pabbo.problems.expert import PROBLEMS, Elicitation

BRANIN = PROBLEMS["expert-branin"](0)
FEATURES = np.random.default_rng(0).random((60, 3))
TABLE = Elicitation.split(FEATURES, FEATURES @ [1, -2, 0], np.random.default_rng(0))


def trial(name, budget=3, **options):
    return Trial("problem", Method(name, name, options), 0, Conditions(budget=budget))


def test_optimizers_share_their_start_and_repeat_exactly():
    trials = [trial("pbnn-bo", duels=3, steps=2)] * 2 + [trial("bnn-bo", steps=2)]
    helped, again, plain = (KIND.run(BRANIN, each).metrics["simple_regret"] for each in trials)
    assert helped == again != plain
    assert helped[0] == plain[0]
    assert len(plain) == 4
    assert plain == sorted(plain, reverse=True)


@pytest.mark.parametrize("name", ["pbnn", "gp-bald"])
def test_elicitation_learns_a_linear_order(name):
    assert KIND.run(TABLE, trial(name, budget=15)).metrics["accuracy"][-1] > 0.8


@pytest.mark.parametrize(
    ("problem", "bad", "cause"),
    [
        (BRANIN, trial("gp-bald"), "takes pbnn-bo and bnn-bo"),
        (BRANIN, trial("pbnn-bo", accuracy=90), "accuracy"),
        (BRANIN, trial("bnn-bo", duels=5), "duels"),
        (TABLE, trial("bnn-bo"), "takes pbnn and gp-bald"),
        (TABLE, trial("pbnn", budget=5000), "not 5001"),
    ],
)
def test_mistakes_are_refused_before_any_work(problem, bad, cause):
    with pytest.raises(PabboError, match=cause):
        KIND.check(problem, bad)
