"""Finished studies and logs, read as people."""

import numpy as np
import pandas as pd
import pytest

from pabbo import Choice, Float, PabboError, Study
from pabbo.space import make_space
from pabbo.study.past import past_people

SPACE = {
    "effect": Choice(["off", "echo"]),
    "delay": Float(50, 500, when={"effect": "echo"}),
    "gain": Float(0, 10),
}
START = {"effect": "off", "gain": 2.0}


@pytest.fixture
def study(tmp_path):
    study = Study(SPACE, "random", path=tmp_path / "one.db", facts={"age": 30}, start=START)
    for rater in ("Ann", "Bo"):
        for answer in ("a", "tie", "skip", "b"):
            study.tell(study.ask(rater=rater), answer)
        study.tell(study.ask_gallery(3, rater=rater), 1)
    return study


def test_a_log_reads_like_its_study(study, tmp_path):
    study.export_csv(log := tmp_path / "log.csv")
    known = {"facts.age": 30, "facts.mass": None, "start.effect": "off", "start.gain": 2}
    pd.read_csv(log).assign(**known).to_csv(log, index=False)
    space = make_space(dict(reversed(SPACE.items())))
    stored, logged = (past_people(tmp_path / pattern, space) for pattern in ("*.db", "*.csv"))
    assert len(stored) == 2
    for one, other in zip(stored, logged, strict=True):
        assert (one.facts, one.start) == (other.facts, other.start) == ({"age": 30}, START)
        assert one.history.questions().tolist() == [0, 1, 2, 3, 3]
        for part in ("first", "second", "outcome", "question"):
            np.testing.assert_allclose(getattr(one.history, part), getattr(other.history, part))


@pytest.mark.parametrize("name", ["one.db", "log.csv"])
@pytest.mark.parametrize(
    ("space", "message"),
    [
        (SPACE | {"tilt": Float(0, 1)}, "tilt"),
        ({"effect": SPACE["effect"], "delay": SPACE["delay"]}, "further parameter 'gain'"),
        (SPACE | {"gain": Float(0, 1)}, "another space: .* outside"),
    ],
)
def test_another_space_is_refused(study, tmp_path, name, space, message):
    study.export_csv(tmp_path / "log.csv")
    with pytest.raises(PabboError, match=message):
        past_people(tmp_path / name, make_space(space), beyond=False)


def test_a_pattern_must_match(tmp_path):
    with pytest.raises(PabboError, match="No file matches"):
        past_people(tmp_path / "*.db", make_space(SPACE))
