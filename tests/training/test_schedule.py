import math
from dataclasses import replace

import pytest

from pabbo.cli.train import parse
from pabbo.training.config import TrainConfig
from pabbo.training.schedule import Schedule

CONFIG = TrainConfig(steps=1000, warm_up=0.2)


def test_the_papers_schedule():
    schedule = Schedule(parse(["--config", "paper-2d", "--out", "unused"])[0])
    assert schedule.warming_up(2999) and not schedule.warming_up(3000)
    for step, peak in ((0, 1e-3), (2000, 1e-3), (4000, 3e-5), (6000, 3e-5)):
        expected = peak * (1 + math.cos(math.pi * step / 8000)) / 2
        assert schedule.rate(step) == pytest.approx(expected, rel=1e-3)


def test_each_phase_ramps_up_to_its_rate_and_decays():
    rates = [Schedule(CONFIG).rate(step) for step in range(1000)]
    for phase, peak in ((rates[:200], 1e-3), (rates[200:], 3e-5)):
        assert max(phase) == pytest.approx(peak, rel=0.01)
        assert 0 < phase[0] < peak / 4 and 0 < phase[-1] < peak / 1000


@pytest.mark.parametrize("steps", [700, 3000])
def test_another_length_goes_on_from_the_same_rate_and_ends_at_zero(steps):
    before = Schedule(CONFIG)
    after = before.resumed(400, replace(CONFIG, steps=steps))
    assert after.rate(400) == pytest.approx(before.rate(400), rel=0.01)
    assert after.rate(steps - 1) < 1e-8
    assert after.resumed(500, after.config) == after


def test_extending_a_finished_run_learns_again_and_never_returns_to_warm_up():
    for steps in (2000, 100_000):
        after = Schedule(CONFIG).resumed(1000, replace(CONFIG, steps=steps))
        assert not after.warming_up(1000)
        assert after.rate(1000 + steps // 10) > 1e-5
