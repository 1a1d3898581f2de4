"""What programs are written against. Add to these lists freely, and never take from them."""

import inspect
import re

import pytest

import pabbo
import pabbo.problems
import pabbo.strategy
from pabbo.cli import main
from pabbo.methods import DUEL_METHODS

NAMES = {
    pabbo: "AttributeStudy Choice Comparison Duel Float Int Items OutcomeStudy PabboError Ranked "
    "Study read_space",
    pabbo.problems: "DuelProblem ExtraMetric",
    pabbo.strategy: "Domain History Prediction Setting Strategy FIRST_WINS SECOND_WINS TIE",
    pabbo.Study: "add ask best budget exhausted explain export_csv history import_csv open path "
    "prob ranking space strategy tell undo",
}
ARGUMENTS = {
    pabbo.Study: "space strategy checkpoint budget seed path options",
    pabbo.Study.open: "path checkpoint",
    pabbo.Study.ask: "self against",
    pabbo.Study.tell: "self duel answer",
    pabbo.Study.add: "self a b answer",
    pabbo.Study.prob: "self a b",
    pabbo.Float: "low high log step",
    pabbo.Int: "low high log step",
    pabbo.Choice: "options",
    pabbo.Items: "rows id",
    pabbo.Items.from_csv: "path id",
}
FLAGS = {
    "ask": "add budget categorical checkpoint decimal encoding exclude id items seed sheet space "
    "strategy",
    "show": "checkpoint csv no-plots out top",
    "train": "accelerator architecture checkpoint_every config devices init nodes out precision "
    "resume seed steps threads wandb warm_up workers",
    "evaluate": "baselines budget checkpoint config first_seed flip initial jobs list methods "
    "noise out problems seeds variants wandb",
    "data": "force",
}
METHODS = "pabbo fixed-rule random qeubo qei qnei qts mpes skewgp tree pbnn monne"


@pytest.mark.parametrize("owner", NAMES, ids=lambda owner: owner.__name__)
def test_names(owner):
    assert [name for name in NAMES[owner].split() if not hasattr(owner, name)] == []


def test_nothing_is_exported_by_accident():
    assert set(pabbo.__all__) == set(NAMES[pabbo].split())


@pytest.mark.parametrize("function", ARGUMENTS, ids=lambda function: function.__qualname__)
def test_arguments_keep_their_names_and_order(function):
    expected = ARGUMENTS[function].split()
    assert list(inspect.signature(function).parameters)[: len(expected)] == expected


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(FLAGS[command].split()) <= set(re.findall(r"--([\w.-]+)", capsys.readouterr().out))


def test_methods():
    assert set(METHODS.split()) <= set(DUEL_METHODS)
