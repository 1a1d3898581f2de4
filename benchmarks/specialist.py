"""The specialist against the general policy, on people whom its simulator gets right and wrong.

python -m benchmarks.specialist play OUT [FIELD ...]         the runs, kept in OUT/runs
python -m benchmarks.specialist calibrate OUT [FIELD ...]    on shifted people, and on right ones
python -m benchmarks.specialist alarms OUT [FIELD ...]       on right ones, ten times over
python -m benchmarks.specialist graph OUT [FIELD ...]        the export against a study
python -m benchmarks.specialist facts OUT
python -m benchmarks.specialist tables OUT [FIELD ...]

A specialist is trained for --minutes on one core when it is first needed, and kept in OUT.
"""

import argparse
import json
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import pabbo
from benchmarks import fields
from benchmarks.graphs import Studies
from pabbo.evaluation.answers import Respondent
from pabbo.evaluation.kinds.duel import run
from pabbo.evaluation.statistics import FELT_FLOOR
from pabbo.evaluation.trial import Conditions, Method, Trial
from pabbo.exporting.units import option_of
from pabbo.problems import DuelProblem
from pabbo.space import Option
from pabbo.space.region import Region
from pabbo.strategy import Array
from pabbo.study.duels import OUTCOMES
from pabbo.tasks.priors.problem import draw_problem

FIELDS = fields.DESIGN + fields.HELD_OUT
SEEDS = dict.fromkeys(fields.PEOPLE, 50) | {"simulated": 100}
STUDIES, DUELS = 100, 10
"""What a simulator is calibrated on."""
REPEATS = 10
EXPORTED = 500
"""The people who play a graph. With 100, one field's ratio is uncertain by a fifth."""
BRIEFLY = 20
"""The steps of the other specialists: for calibration, for facts, and as a control."""
BUDGETS, BUDGETED = (3, 5, 10, 60), ("simulated", "wider")
"""Further lengths of a study, and the people who play them."""
UNTRIED, SHOWN = "untried_felt_regret", "felt_regret"
POLICY = "policy.safetensors"
ANSWERS: dict[float, Any] = {outcome: answer for answer, outcome in OUTCOMES.items()}


def train(out: Path, prior: pabbo.TaskPrior, **length: Any) -> Method:
    if not (out / POLICY).exists():
        pabbo.train(prior=prior, out=out, workers=1, specialist={"report_tasks": 0}, **length)
    return Method("specialist", "pabbo", checkpoint=out / POLICY)


def play(out: Path, name: str, minutes: float) -> None:
    prior = getattr(fields, name)
    methods = [train(out / name, prior, minutes=minutes), Method("general", "pabbo")]
    brief = train(out / f"{name}-brief", prior, steps=BRIEFLY)
    for kind, seeds in SEEDS.items():
        problems = cache(partial(draw_problem, fields.people(prior, kind)))
        store(out, f"{name}-{kind}", methods, problems, seeds, 30)
        if kind not in BUDGETED:
            continue
        store(out, f"{name}-{kind}", [replace(brief, label="brief")], problems, seeds, 30)
        for budget in BUDGETS:
            own = replace(methods[0], label=f"budget {budget}")
            store(out, f"{name}-{kind}", [own], problems, min(SEEDS.values()), budget)


def respondents(
    people: pabbo.TaskPrior, seeds: range, stream: str
) -> list[tuple[DuelProblem, Respondent]]:
    method, conditions = Method("own", "pabbo"), Conditions(DUELS, person="ordinary")
    problems = {seed: draw_problem(people, seed, stream) for seed in seeds}
    return [(x, Respondent(x, Trial(stream, method, n, conditions))) for n, x in problems.items()]


def answered(problem: DuelProblem, person: Respondent, policy: Path | None) -> pabbo.Study:
    space = problem.space
    assert space is not None
    study = pabbo.Study(space, checkpoint=policy, budget=DUELS)
    for _ in range(DUELS):
        points = np.array([*map(space.encode, (duel := study.ask()).options)])
        study.tell(duel, ANSWERS[person.answer(*problem.utility(points))])
    return study


def studies(people: pabbo.TaskPrior, policy: Path | None, batch: int = 0) -> list[pabbo.Study]:
    """What a product would have logged. These people are none of those who are tested."""
    seeds = range(batch * STUDIES, (batch + 1) * STUDIES)
    return [answered(*each, policy) for each in respondents(people, seeds, "logged")]


def graph(out: Path, name: str, minutes: float) -> None:
    """The exported graph against a study, on the same people. It must keep to the constraints."""
    prior = getattr(fields, name)
    policy, space = train(out / name, prior, minutes=minutes).checkpoint, prior.space
    people, region = respondents(prior, range(EXPORTED), "graph"), Region(space, prior.constraints)
    batch = Studies(pabbo.export(out / name, out / name / "policy.onnx"), len(people))

    def regret(problem: DuelProblem, person: Respondent, option: Option) -> float:
        return person.felt(problem.utility(space.encode(option)[None])).item() + FELT_FLOOR

    twins, broken = deepcopy([person for _, person in people]), 0
    for _ in range(DUELS):
        answers = []
        for (problem, _), person, *duel in zip(people, twins, batch.a, batch.b, strict=True):
            options = [option_of(space, values) for values in duel]
            broken += sum(region.allowed(option) is None for option in options)
            answers.append(person.answer(*problem.utility(np.array([*map(space.encode, options)]))))
        batch.tell(2 * np.array(answers) - 1)
    own = [regret(*each, option_of(space, x)) for each, x in zip(people, batch.best, strict=True)]
    theirs = [regret(*each, answered(*each, policy).best(untried=True)) for each in people]
    size = (out / name / "policy.onnx").stat().st_size / 1e6
    row(name, f"{np.mean(own) / np.mean(theirs):.2f}", f"{broken} illegal", f"{size:.1f} MB")


def calibrate(out: Path, name: str, minutes: float) -> None:
    prior = getattr(fields, name)
    first = train(out / name, prior, minutes=minutes)
    for kind in ("shifted", "simulated"):
        people = fields.people(prior, kind)
        better = prior.calibrate(studies(people, first.checkpoint))
        print(name, kind, better.calibration, flush=True)
        # If no difference is found, the prior is the same, and so would its specialist be.
        differs = better.calibration and better.calibration.differs
        second = train(out / f"{name}-{kind}", better, steps=BRIEFLY) if differs else first
        problems, method = partial(draw_problem, people), replace(second, label="calibrated")
        store(out, f"{name}-{kind}", [method], problems, SEEDS[kind], 10)


def false_alarms(out: Path, name: str, minutes: float) -> None:
    """How often a simulator that is right is said to be wrong."""
    prior = getattr(fields, name)
    policy = train(out / name, prior, minutes=minutes).checkpoint
    found = [prior.calibrate(studies(prior, policy, n)).calibration for n in range(1, REPEATS + 1)]
    row(name, f"{sum(bool(each and each.differs) for each in found)} of {REPEATS}")


def facts(out: Path) -> None:
    """One specialist, which is told more or less of what is known about each listener."""
    method, problems = train(out / "fitting", fields.fitting, steps=BRIEFLY), cache(draw_problem)

    def knowing(names: Sequence[str], seed: int) -> DuelProblem:
        problem = problems(fields.fitting, seed)
        known = {name: value for name, value in problem.facts.items() if name in names}
        return replace(problem, facts=known, start=problem.start if "start" in names else None)

    told = {
        "nothing": (),
        "the audiogram": ("level", "slope"),
        "the prescription": ("start",),
        "both": ("level", "slope", "start"),
        "a useless fact": ("height",),
    }
    for label, names in told.items():
        store(out, "fitting", [replace(method, label=label)], partial(knowing, names), 200, 3)
        row(label, ratios(out, ["fitting"], "nothing", UNTRIED, 3, own=label)[-1])


def store(
    out: Path,
    name: str,
    methods: Sequence[Method],
    problem: Callable[[int], DuelProblem],
    seeds: int,
    duels: int,
) -> None:
    """Run each method that has weights and no stored runs yet."""
    for method in methods:
        file = out / "runs" / f"{name}.{method.label}.json"
        if file.exists() or (method.checkpoint and not method.checkpoint.exists()):
            continue
        conditions, quick = Conditions(duels, person="ordinary"), duels > 10
        trials = (Trial(name, method, seed, conditions, quick=quick) for seed in range(seeds))
        runs = [run(problem(trial.seed), trial).metrics for trial in trials]
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps({m: [x[m] for x in runs] for m in (UNTRIED, SHOWN)}))


def _values(out: Path, name: str, method: str, metric: str, step: int) -> Array:
    """Of the runs in all files whose problem matches the pattern `name`."""
    if not (files := sorted(out.glob(f"runs/{name}.{method}.json"))):
        raise FileNotFoundError(name)
    return np.vstack([json.loads(file.read_text())[metric] for file in files])[:, step]


def ratios(
    out: Path,
    names: Sequence[str],
    rival: str,
    metric: str,
    step: int,
    own: str = "specialist",
    rival_metric: str | None = None,
    rival_step: int | None = None,
) -> list[str]:
    """The ratio on each problem, and their geometric mean with a 95% bootstrap interval."""
    rng, found, resampled = np.random.default_rng(0), [], []
    sides = (own, metric, step), (rival, rival_metric or metric, rival_step or step)
    try:
        pairs = [[_values(out, name, *side) + FELT_FLOOR for side in sides] for name in names]
    except FileNotFoundError:
        return ["not run"] * (len(names) + 1)
    for ours, theirs in pairs:
        rows = rng.integers(len(ours), size=(2000, len(ours)))
        found.append(ours.mean() / theirs.mean())
        resampled.append(ours[rows].mean(axis=1) / theirs[rows].mean(axis=1))
    low, high = np.exp(np.quantile(np.log(resampled).mean(axis=0), [0.025, 0.975]))
    overall = f"**{np.exp(np.log(found).mean()):.2f}** [{low:.2f}, {high:.2f}]"
    return [*(f"{ratio:.2f}" for ratio in found), overall]


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|")


def tables(out: Path, names: Sequence[str]) -> None:
    row("People", "Duels", *names, "All")
    row(*["---"] * (len(names) + 3))
    for kind in fields.PEOPLE:
        for duels in (10, 30):
            cells = ratios(out, [f"{name}-{kind}" for name in names], "general", UNTRIED, duels)
            row(kind, str(duels), *cells)
    for kind in ("shifted", "simulated"):
        cells = ratios(out, [f"{n}-{kind}" for n in names], "general", UNTRIED, 10, "calibrated")
        row(f"{kind}, after calibration", "10", *cells)
    for kind, duels in product(BUDGETED, (10, 30)):
        cells = ratios(out, [f"{name}-{kind}" for name in names], "brief", UNTRIED, duels)
        row(f"{kind}, against {BRIEFLY} steps of training", str(duels), *cells)
    everybody = [f"{name}-*" for name in names]
    for duels, own in sorted([(30, "specialist"), *((n, f"budget {n}") for n in BUDGETS)]):
        cells = ratios(out, everybody, own, SHOWN, duels, own, UNTRIED)
        row("`best()` against its own untried recommendation", str(duels), *cells)
    longest = f"budget {BUDGETS[-1]}"
    cells = ratios(out, everybody, longest, UNTRIED, BUDGETS[-1], longest, rival_step=30)
    row("Against itself after 30 duels", str(BUDGETS[-1]), *cells)


STAGES = {"play": play, "calibrate": calibrate, "alarms": false_alarms, "graph": graph}


def main(stage: str, out: Path, names: Sequence[str], minutes: float) -> None:
    if stage == "tables":
        tables(out, names or FIELDS)
    elif stage == "facts":
        facts(out)
    else:
        for name in names or FIELDS:
            STAGES[stage](out, name, minutes)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("stage", choices=[*STAGES, "facts", "tables"])
    parser.add_argument("out", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--minutes", type=float, default=5)
    main(**vars(parser.parse_args()))
