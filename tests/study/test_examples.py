import runpy
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_tuned_controller_settles():
    example = runpy.run_path(str(EXAMPLES / "tune_pid.py"))
    study, flaws = example["study"], example["flaws"]
    assert flaws(study.best()) < min(flaws(study.history[0].a), flaws(study.history[0].b))
    assert abs(example["step_response"](study.best())[-1] - 1) < 0.05


def test_the_chosen_coffee_is_among_the_favourites():
    example = runpy.run_path(str(EXAMPLES / "choose_from_table.py"))
    assert example["study"].best() in sorted(example["coffees"], key=example["liking"])[-3:]
