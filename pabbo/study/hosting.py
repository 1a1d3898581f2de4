"""What the page and the Optuna sampler need of a study, beyond its public methods."""

import copy
from collections.abc import Sequence
from typing import Any, Literal

from pabbo.space import Option
from pabbo.space.region import Region
from pabbo.study.journal import LOCK, Journal
from pabbo.study.ledger import Asked, Ledger
from pabbo.study.settling import Status, status_of
from pabbo.study.study import Study


def fork(study: Study) -> Study:
    """A copy in memory of the study as it stands. Neither hears what the other is told later."""
    with LOCK:
        ledger, twin = _ledger(study), copy.copy(study)
        twin._ledger = copy.copy(ledger)
        for part in (twin, twin._ledger):
            containers = {n: v for n, v in vars(part).items() if isinstance(v, list | dict | set)}
            vars(part).update({name: value.copy() for name, value in containers.items()})
    twin._journal = Journal(None, study._journal.kind, study._journal.settings)
    twin._journal.follow(twin._apply)
    return twin


def revision(study: Study) -> int:
    """A number that grows whenever anything is asked, told, undone or changed."""
    return _ledger(study).time


def page_settings(study: Study) -> dict[str, Any]:
    """The web page's settings that are stored in the study's own file."""
    study._journal.refresh()
    return copy.deepcopy(study._settings.get("page", {}))


def keep_page_settings(study: Study, settings: dict[str, Any]) -> None:
    """Replace those settings, which must be plain JSON. Equal ones write nothing."""
    if settings != page_settings(study):
        study._change({"page": copy.deepcopy(settings)})


def asked(study: Study, number: int) -> Asked:
    """The question of this number as it was put, whatever has become of it."""
    study._journal.refresh()
    return study._find(number)


def open_questions(study: Study) -> list[Asked]:
    """The questions that wait for an answer, of all raters."""
    return list(_ledger(study).open.values())


def questions_answered(study: Study, rater: str | None) -> int:
    """How many of the study's own questions the rater has answered. A skip is no answer."""
    steps = _ledger(study).answers.values()
    return sum(step.rater == rater and step.answer != "skip" for step in steps)


def start_of(study: Study) -> Option | None:
    """The option that was in use before the study, if it has one."""
    study._journal.refresh()
    return study._start_option()


def region(study: Study) -> Region:
    """The options that may be asked and recommended, and their encoding."""
    study._journal.refresh()
    return study._region


def status(study: Study, rater: str | None = None, *, panel: bool = False) -> Status:
    """For one rater or for all. `panel` says that more raters are expected."""
    evidence = study._evidence()
    return status_of(study._model, evidence, study._whose(rater), open_panel=panel)


def rater_name(study: Study, name: object) -> str | None:
    """The spelling by which the study knows a rater, or the name itself if it is new."""
    study._journal.refresh()
    return study._rater(name)


def latest_device(study: Study, rater: str | None) -> str | None:
    """The device from which the rater's latest answer, skip or drop came, if that is known."""
    step = _ledger(study).latest(study._rater(rater))
    return step.device if step else None


def drop(study: Study, option: Any, *, rater: str | None, device: str | None = None) -> None:
    """`Study.drop`, from a known device."""
    study._drop(option, rater, device)


def report_failure(study: Study, option: Any) -> None:
    """Leave out an option that could not be made, as if it were dropped. No undo restores it."""
    with study._journal.transaction() as records:
        if options := study._leaving(option):
            records.append({"event": "fail", **study._stored("drop", options, None)})


def left_out(study: Study) -> list[tuple[Option, Literal["dropped", "failed"]]]:
    """The options that were taken out of the search, each with the reason."""
    failed = _ledger(study).failed
    return [(dict(each), "failed" if each in failed else "dropped") for each in study._dropped()]


def restore(study: Study, option: Any) -> None:
    """Take an option that was dropped or that failed back into the search."""
    with study._journal.transaction() as records:
        if (checked := study._space.check(option)) in study._dropped():
            records.append({"event": "restore", **study._stored("drop", [checked], None)})


def answer(
    study: Study,
    number: int,
    answer: Any,
    *,
    rater: str | None,
    unseen: Sequence[int] = (),
    device: str | None = None,
) -> None:
    """`Study.answer` from a known device. Nothing is learned about a gallery's `unseen` options."""
    study._answer(number, answer, rater, unseen, device)


def add_question(study: Study, wins: Sequence[tuple[Option, Option]]) -> None:
    """Record one answer that decides several pairs, each given with its winner first."""
    options: list[Option] = []
    for option in (option for pair in wins for option in pair):
        options += [] if option in options else [option]
    places = [(options.index(winner), options.index(loser)) for winner, loser in wins]
    pairs = list({frozenset(pair): pair for pair in places if pair[0] != pair[1]}.values())
    if len(pairs) == 1:
        study.add(options[pairs[0][0]], options[pairs[0][1]], "a")
    elif pairs:
        study._add("gallery", options, {"pairs": [[a, b, "a"] for a, b in pairs]})


def _ledger(study: Study) -> Ledger:
    study._journal.refresh()
    return study._ledger
