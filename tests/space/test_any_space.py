"""Random spaces of every kind, whose options are judged without the code that chose them."""

import numpy as np
import pytest

from pabbo import Choice, Float, Int, Study

METHODS = ["pabbo-1", "random", "evolution", "gp-bank", "ideal-point", "tree", "qts", "skewgp"]


def random_parameter(rng, when):
    kinds = [
        Float(-2, 5, when=when),
        Float(0.01, 10, log=True, when=when),
        Float(0, 1, step=0.25, when=when),
        Float(1.5, 1.5, when=when),
        Int(1, 4, when=when),
        Choice([8, 16, 64, 256], ordered=True, when=when),
        Choice(["off", "on"], when=when),
        Choice(["soft", None, 3.5], when=when),
    ]
    return kinds[rng.integers(len(kinds))]


def random_space(seed):
    """Some parameters with nested conditions, and a blend whose parts are limited in some way."""
    rng, space = np.random.default_rng(seed), {"effect": Choice(["off", "echo", "reverb"])}
    for number in range(rng.integers(2, 6)):
        parent = rng.choice([name for name in space if (space[name].count or 0) > 1])
        values = space[parent].values()
        when = {str(parent): [values[n] for n in rng.permutation(len(values))[1:]]}
        space[f"p{number}"] = random_parameter(rng, when if rng.random() < 0.7 else None)
    parts = [f"part{number}" for number in range(rng.integers(3, 7))]
    amount = [Float(0, 100), Int(0, 100, step=5)][rng.integers(2)]
    total, count = f"{' + '.join(parts)} + extra == 100", f"nonzero({', '.join(parts)})"
    blend = dict.fromkeys(parts, amount) | {"extra": Int(10, 30, step=10, when={"effect": "echo"})}
    switches = {f"use_{part}": Int(0, 1) for part in parts}
    links = [f"10 * use_{part} <= {part} <= 100 * use_{part}" for part in parts]
    more, constraints = [
        ({}, []),
        (blend, [total, f"{count} <= 2"]),
        (blend, [total, f"{count} == 2", "part0 + 2 * part1 <= 60", "extra >= 20"]),
        (blend | switches, [total, f"{' + '.join(switches)} <= 2", *links]),
    ][seed % 4]
    space |= more
    return {str(name): space[name] for name in rng.permutation(list(space))}, constraints


def check_legal(option, space, constraints):
    for name, each in space.items():
        conditions = (each.when or {}).items()
        assert (name in option) == all(option.get(n, ...) in values for n, values in conditions)
        if name in option and each.count:
            assert option[name] in each.values()
        elif name in option:
            assert each.low <= option[name] <= each.high
    names = dict.fromkeys(space, 0) | option | {"nonzero": lambda *x: np.count_nonzero(x)}
    for text in constraints:
        left, equals, right = text.partition("==")
        if equals:
            assert eval(left, names) == pytest.approx(eval(right), abs=1e-8)
        elif text != "extra >= 20" or "extra" in option:
            assert eval(text, names)


def play(study, space, constraints, duels):
    for number in range(duels):
        duel = study.ask()
        assert duel.a != duel.b
        study.tell(duel, "ab"[number % 2])
    shown = [option for each in study.history for option in (each.a, each.b)]
    for option in [*shown, study.best(), study.best(untried=True)]:
        check_legal(option, space, constraints)


@pytest.mark.parametrize("seed", range(16))
def test_every_option_is_legal_and_survives_storage_export_and_import(seed, tmp_path):
    space, constraints = random_space(seed)
    study = Study(space, seed=seed, constraints=constraints, path=tmp_path / "s.db")
    play(study, space, constraints, 5)
    for option in study.ask_gallery(3).options:
        check_legal(option, space, constraints)
    study.export_csv(tmp_path / "answers.csv")
    imported = Study(space, constraints=constraints)
    imported.import_csv(tmp_path / "answers.csv", report=None)
    answers = [
        [(each.a, each.b, each.answer) for each in some.history]
        for some in (study, imported, Study.open(study.path))
    ]
    assert answers[0] == answers[1] == answers[2]


@pytest.mark.parametrize("strategy", METHODS)
def test_every_method_keeps_to_conditions_and_counts(strategy):
    space, constraints = random_space(1)
    play(Study(space, strategy, constraints=constraints), space, constraints, 2)
