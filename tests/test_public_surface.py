"""What programs are written against. Add to these lists freely, and never take from them."""

import inspect
import re
import runpy
from pathlib import Path

import pytest

import pabbo
import pabbo.problems
import pabbo.strategy
from pabbo.baselines import pbnn, tree
from pabbo.cli import main
from pabbo.evaluation.kinds import find_kind
from pabbo.problems import DuelProblem
from pabbo.problems.catalog import names_by_kind
from pabbo.strategy import Domain, History, Setting

NAMES = {
    pabbo: "AttributeStudy Choice Comparison Duel Float Int Items OutcomeStudy PabboError Ranked "
    "Study TaskPrior read_space ExpertSearch Gallery serve train Rater",
    pabbo.problems: "DuelProblem ExtraMetric",
    pabbo.strategy: "Domain History Prediction Setting Strategy FIRST_WINS SECOND_WINS TIE "
    "Knowledge",
    pabbo.Study: "add ask best budget exhausted explain export_csv history import_csv open path "
    "prob ranking space strategy tell undo agreement answer ask_batch ask_gallery change_space "
    "constraints drop export_scores progress question goal panel raters",
    pabbo.OutcomeStudy: "add ask ask_designs best experiments history open path space tell "
    "tell_outcomes undo",
    pabbo.AttributeStudy: "add ask history open pareto_set path space tell undo",
    pbnn.ExpertSearch: "ask ask_expert best measurements tell tell_expert",
    tree.Explanation: "figure rules",
    tree.UserTree: "item_tree",
    Domain: "sample snap",
    History: "empty indexed plus",
}
ARGUMENTS = {
    pabbo.Study: "space strategy checkpoint budget seed path options",
    pabbo.TaskPrior.from_table: "path space task score constraints minimize hold_out seed encoding "
    "decimal sheet",
    pabbo.TaskPrior.from_studies: "studies constraints",
    pabbo.Study.open: "path checkpoint feasible strategy",
    pabbo.Study.import_csv: "self path encoding decimal sheet replace again report",
    pabbo.Study.ask: "self against",
    pabbo.Study.tell: "self duel answer",
    pabbo.Study.add: "self a b answer",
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
    pabbo.Comparison: "a b answer",
    pabbo.Ranked: "option utility deviation",
    pabbo.Rater: "rater answers consistency agreement lean camp careless",
    pabbo.Study.best: "self untried rater",
    pabbo.Study.ranking: "self options rater camp",
    pabbo.OutcomeStudy: "space outcomes strategy seed path initial options",
    pabbo.AttributeStudy: "space attributes strategy seed path initial options",
    pbnn.ExpertSearch: "space minimize seed decay",
    tree.explain: "history space max_depth min_score",
    tree.fit_user_tree: "people histories people_domain item_domain max_depth",
    DuelProblem: "domain utility optimum metrics hints",
    DuelProblem.from_function: "function bounds optimum",
    DuelProblem.from_pool: "points utilities",
    Domain: "dimensions pool rounding categories",
    History: "first second outcome",
    Setting: "domain budget seed checkpoint",
}
FLAGS = {
    "ask": "add budget categorical checkpoint decimal encoding exclude id items seed sheet space "
    "strategy gallery earlier drift rater start reuse prefer exact embed embed-model replace again "
    "goal",
    "serve": "blind folder gallery host items media port rater render space allow-host new-links "
    "no-render quota serial trust-raters",
    "show": "strategy checkpoint csv no-plots out top all scores",
    "answers": "methods replay people seed out",
    "train": "accelerator architecture checkpoint_every config devices init nodes out precision "
    "resume seed steps threads wandb warm_up workers "
    "paper.dimensions paper.width paper.feedforward paper.layers paper.heads "
    "paper.embedder_layers paper.head_width universal.members universal.width universal.heads "
    "universal.first_sweeps universal.second_sweeps universal.inputs tasks.prior "
    "tasks.gp.dimensions tasks.gp.points tasks.gp.features tasks.rich.min_dimensions "
    "tasks.rich.max_dimensions tasks.rich.pool_share tasks.rich.points tasks.prior_weight "
    "tasks.banks tasks.bank_weights tasks.bank_points tasks.warm_up_batch tasks.batch "
    "rollout.duels rollout.min_duels rollout.trajectories rollout.candidates rollout.pairs "
    "rollout.rivals rollout.prediction_duels rollout.max_context rollout.splits "
    "rollout.discount rollout.reward rollout.estimator rollout.noise rollout.prediction_weight "
    "rollout.compile "
    "rollout.policy_weight rollout.micro_batch optimizer.warm_up_rate optimizer.rate "
    "optimizer.decay optimizer.ramp optimizer.weight_decay optimizer.clip optimizer.accumulate "
    "optimizer.average validation.every validation.batches validation.tasks validation.duels "
    "validation.seed validation.bank validation.keep",
    "evaluate": "baselines budget checkpoint config first_seed flip initial jobs list methods "
    "noise out problems seeds variants wandb start reuse prefer exact",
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
    "pabbo-1 pabbo-2 pabbo-3 qeubo-variational gp-bank ideal-point evolution",
    "outcome": "bope-monne bope-gp bope-bmnn bope-linear bope-known qnparego qnehvi sobol pabbo",
    "attribute": "sdts pbo-dts-if random",
    "expert": "pbnn-bo bnn-bo pbnn gp-bald gp-bo random",
}
PROBLEMS = {
    "duel": "forrester branin beale hartmann3 styblinski4 hartmann6 levy6 rosenbrock10 ackley6 "
    "corner6 sparse16 gp1 gp2 gp4 gp6 candy sushi hpob-5636 hpob-5859 hpob-7609 levy2 rosenbrock4 "
    "michalewicz5 schwefel5 holder dejong5 sushi-a sushi-b hpob standard gp real smooth spiky "
    "sushi-people",
    "outcome": "dtlz2-linear vlmop3-exponential zdt1-linear-exponential osy-quadratic "
    "vehicle-kumaraswamy carcab-cobb-douglas outcome outcome-single outcome-bt",
    "attribute": "dtlz1 car-side-impact exoskeleton attribute",
    "expert": "expert-forrester expert-branin expert-camel expert-levy10 elicit-machine "
    "elicit-housing elicit-pyrimidines expert elicitation",
}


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
