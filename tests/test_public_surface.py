"""What the user docs show, and so what programs are written against. All of it has to stay."""

import inspect
import re
import runpy
from pathlib import Path

import pytest

import pabbo
import pabbo.extend
import pabbo.problems
import pabbo.strategy
from pabbo.baselines import tree
from pabbo.cli import main
from pabbo.evaluation.kinds import find_kind
from pabbo.integration.optuna import PabboSampler
from pabbo.problems import DuelProblem
from pabbo.problems.catalog import names_by_kind
from pabbo.strategy import Domain, History, Setting
from pabbo.study import Progress

STORED_STUDY = "change_space constraints drop history open path space undo"
NAMES = {
    pabbo: "AttributeStudy Choice Comparison Duel Float Int Items OutcomeStudy PabboError Ranked "
    "Study TaskPrior read_space ExpertSearch Gallery serve train Rater",
    pabbo.extend: "ARCHITECTURES Architecture Cost Judges Landscape LossPart Objective PaperConfig "
    "PaperNetwork People Regrets Scale TaskBatch TaskSource",
    pabbo.problems: "DuelProblem ExtraMetric",
    pabbo.strategy: "Domain History Prediction Setting Strategy FIRST_WINS SECOND_WINS TIE "
    "Knowledge",
    pabbo.Study: "add ask best budget exhausted explain export_csv history import_csv open path "
    "prob ranking space strategy tell undo agreement answer ask_batch ask_gallery change_space "
    "constraints drop export_scores progress question goal panel raters answered settled",
    pabbo.OutcomeStudy: f"{STORED_STUDY} add ask ask_batch ask_designs best experiments tell "
    "tell_outcomes",
    pabbo.AttributeStudy: f"{STORED_STUDY} add ask ask_batch pareto_set tell",
    pabbo.ExpertSearch: f"{STORED_STUDY} ask ask_expert best measurements tell tell_expert",
    pabbo.TaskPrior: "check from_studies from_table held_out",
    pabbo.Duel: "options",
    pabbo.Ranked: "low high",
    tree.Explanation: "figure rules",
    tree.UserTree: "item_tree",
    Domain: "sample snap",
    History: "empty indexed plus questions take",
}
ARGUMENTS = {
    pabbo.Study: "space strategy checkpoint budget seed path options constraints feasible earlier "
    "drift start reuse prefer exact goal",
    pabbo.train: "recipe prior out minutes duels seed resume settings",
    pabbo.TaskPrior: "space draw constraints",
    pabbo.TaskPrior.from_table: "path space task score constraints minimize hold_out seed encoding "
    "decimal sheet",
    pabbo.TaskPrior.from_studies: "studies constraints",
    pabbo.Study.open: "path checkpoint feasible strategy",
    pabbo.Study.import_csv: "self path encoding decimal sheet replace again report",
    pabbo.Study.ask: "self against rater",
    pabbo.Study.ask_batch: "self count rater",
    pabbo.Study.ask_gallery: "self size rater",
    pabbo.Study.answer: "self number answer rater",
    pabbo.Study.question: "self number",
    pabbo.Study.undo: "self rater",
    pabbo.Study.drop: "self option rater",
    pabbo.Study.change_space: "self space constraints",
    pabbo.Study.progress: "self rater",
    pabbo.Study.explain: "self max_depth",
    pabbo.Study.export_csv: "self path",
    pabbo.Study.export_scores: "self path",
    pabbo.Study.tell: "self duel answer",
    pabbo.Study.add: "self a b answer rater",
    pabbo.Study.prob: "self a b rater",
    pabbo.Float: "low high log step",
    pabbo.Int: "low high log step",
    pabbo.Choice: "options",
    pabbo.Items: "rows id exclude categorical embed",
    pabbo.Items.from_csv: "path id exclude categorical encoding decimal sheet embed",
    pabbo.Items.from_folder: "path embed",
    pabbo.read_space: "path encoding",
    pabbo.serve: "study render port host media folder gallery blind rater quota allow_host "
    "trust_raters serial",
    pabbo.Duel: "a b number",
    pabbo.Gallery: "options number",
    pabbo.Comparison: "a b answer rater gallery",
    Progress: "settled answers consistency beats_start reliability handover in_field",
    pabbo.Ranked: "option utility deviation",
    pabbo.Rater: "rater answers consistency agreement lean camp careless",
    pabbo.Study.best: "self untried rater",
    pabbo.Study.ranking: "self options rater camp",
    pabbo.OutcomeStudy: "space outcomes strategy seed path initial options constraints feasible",
    pabbo.OutcomeStudy.open: "path feasible",
    pabbo.OutcomeStudy.ask_designs: "self count",
    pabbo.OutcomeStudy.tell_outcomes: "self design outcomes",
    pabbo.OutcomeStudy.tell: "self duel answer",
    pabbo.OutcomeStudy.add: "self a b answer rater",
    pabbo.AttributeStudy: "space attributes strategy seed path initial options constraints "
    "feasible",
    pabbo.AttributeStudy.open: "path feasible",
    pabbo.AttributeStudy.tell: "self duel answers",
    pabbo.AttributeStudy.add: "self a b answers rater",
    PabboSampler: "budget seed strategy checkpoint",
    pabbo.ExpertSearch: "space minimize seed decay path constraints feasible",
    tree.explain: "history space max_depth min_score",
    tree.fit_user_tree: "people histories people_domain item_domain max_depth min_people "
    "min_gain item_depth",
    DuelProblem: "domain utility optimum metrics hints crowd space constraints",
    DuelProblem.from_function: "function bounds optimum",
    DuelProblem.from_pool: "points utilities",
    Domain: "dimensions pool rounding categories identifiers sampling",
    History: "first second outcome question",
    Setting: "domain budget seed checkpoint earlier knowledge space constraints",
    pabbo.strategy.Knowledge: "start reuse directions exact",
    pabbo.strategy.Prediction: "mean deviation",
    pabbo.problems.ExtraMetric: "measure higher_is_better",
}
STUDY_FLAGS = (
    "add budget categorical checkpoint decimal encoding exclude id items seed sheet space strategy "
    "gallery earlier drift no-drift rater start reuse no-reuse prefer exact no-exact embed "
    "embed-model replace again goal"
)
FLAGS = {
    "ask": STUDY_FLAGS,
    "serve": f"{STUDY_FLAGS} blind no-blind folder host media port render no-render allow-host "
    "new-links quota serial no-serial trust-raters no-trust-raters",
    "show": "strategy checkpoint csv no-plots out top all scores",
    "answers": "methods replay people seed out",
    "train": "accelerator architecture architecture_options checkpoint_every config devices duels "
    "init minutes nodes out precision resume seed steps threads wandb warm_up workers tasks.prior "
    "tasks.prior_options tasks.banks rollout.duels rollout.people rollout.people_options "
    "rollout.cost rollout.cost_options",
    "evaluate": "baselines budget checkpoint config first_seed flip initial jobs list methods "
    "noise out problems seeds variants wandb start reuse prefer exact earlier gallery person "
    "published quick scheduler variants.help",
    "data": "force",
}
SCRIPT_FLAGS = {
    "gp_prior": "out tasks dimensions points seed",
    "hpob": "out space split tasks exclude fill_below seed",
    "table": "out table task value rank minimize space exclude fill_below seed encoding decimal "
    "sheet",
}
METHODS = {
    "duel": "pabbo fixed-rule random qeubo qei qnei qts mpes skewgp tree pbnn monne "
    "pabbo-1 qeubo-variational gp-bank ideal-point evolution paper-1d paper-2d "
    "paper-hpob prior-bayes",
    "outcome": "bope-monne bope-gp bope-bmnn bope-linear bope-known qnparego qnehvi sobol pabbo",
    "attribute": "sdts pbo-dts-if random",
    "expert": "pbnn-bo bnn-bo pbnn gp-bald gp-bo random",
}
PROBLEMS = {
    "duel": "forrester branin beale hartmann3 styblinski4 hartmann6 levy6 rosenbrock10 ackley6 "
    "corner6 sparse16 gp1 gp2 gp4 gp6 candy sushi hpob-5636 hpob-5859 hpob-7609 levy2 rosenbrock4 "
    "michalewicz5 schwefel5 holder dejong5 sushi-a sushi-b hpob standard gp real smooth spiky "
    "sushi-people people people-one-peak people-several-peaks tables tables-human tables-lab "
    "panels crowds crowds-related crowds-unrelated prior prior-small prior-medium prior-large "
    "prior-tables",
    "outcome": "dtlz2-linear vlmop3-exponential zdt1-linear-exponential osy-quadratic "
    "vehicle-kumaraswamy carcab-cobb-douglas outcome outcome-single outcome-bt",
    "attribute": "dtlz1 car-side-impact exoskeleton exoskeleton4 attribute",
    "expert": "expert-forrester expert-branin expert-camel expert-camel3 expert-levy10 "
    "elicit-machine elicit-housing elicit-pyrimidines expert elicitation",
}


@pytest.mark.parametrize("owner", NAMES, ids=lambda owner: owner.__name__)
def test_names(owner):
    assert [name for name in NAMES[owner].split() if not hasattr(owner, name)] == []


@pytest.mark.parametrize("function", ARGUMENTS, ids=lambda function: function.__qualname__)
def test_arguments_keep_their_names_and_order(function):
    parameters, listed = inspect.signature(function).parameters, ARGUMENTS[function].split()
    by_place = [name for name, each in parameters.items() if each.kind < each.KEYWORD_ONLY]
    assert set(listed) <= set(parameters)
    assert all(listed.index(n) == place for place, n in enumerate(by_place) if n in listed)


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "1000")  # A flag could be wrapped at one of its hyphens.
    with pytest.raises(SystemExit):
        main([command, "--help"])
    offered = set(re.findall(r"--([\w.-]*\w)", capsys.readouterr().out))
    assert [flag for flag in FLAGS[command].split() if flag not in offered] == []


@pytest.mark.parametrize("script", SCRIPT_FLAGS)
def test_flags_of_the_bank_writers(script, monkeypatch):
    folder = Path(__file__).parents[1] / "data_gen"
    monkeypatch.syspath_prepend(folder)
    flags = inspect.signature(runpy.run_path(folder / f"{script}.py")["main"]).parameters
    assert set(SCRIPT_FLAGS[script].split()) <= set(flags)


@pytest.mark.parametrize("kind", METHODS)
def test_methods_and_problems(kind):
    assert set(METHODS[kind].split()) <= set(find_kind(kind).methods)
    problems, groups = names_by_kind()[kind]
    assert set(PROBLEMS[kind].split()) <= {*problems, *groups}
