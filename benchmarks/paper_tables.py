"""The tables that set each paper's claims beside the published runs."""

from collections.abc import Callable
from functools import partial

import numpy as np
import yaml

from benchmarks.claims import HEADER, Claim, Ratio, interval
from benchmarks.stored import FELT, table
from pabbo.shipped import CONFIGS

ONE_D, TWO_D = "forrester gp1", "branin beale gp2"
HELD_OUT = "hpob-5859-37 hpob-5859-9977 hpob-5859-125923"


def paper() -> str:
    ratio = partial(Ratio, conditions="exact-30", average=np.median)
    cases = {
        "Forrester and 1-D draws": ("paper-1d", ONE_D),
        "Branin, Beale and 2-D draws": ("paper-2d", TWO_D),
        "HPO-B": ("paper-hpob", HELD_OUT),
        "Candy": ("paper-2d", "candy"),
    }
    claims = [
        Claim(f"{place}: below {name}", ratio(method, rival, problems))
        for place, (method, problems) in cases.items()
        for name, rival in (("random search", "random"), ("qEUBO", "qeubo"))
    ]
    speed = ratio("qts", "paper-2d", TWO_D, metric="seconds")
    claims.append(Claim("The fastest GP rule takes over ten times as long", speed, True, 10))
    return table(HEADER, [claim.row() for claim in claims])


def ablations() -> str:
    ratio = partial(Ratio, conditions="exact-30", average=np.median)
    names = {
        "ranks": "Rewards made of ranks",
        "far-sighted": "A discount of 0.98, in place of 0.3",
        **{f"queries-{n}": f"{n} candidates, in place of 256" for n in (128, 512, 1024)},
    }
    rows = []
    for label, name in names.items():
        base = ("paper-2d", "branin gp2") if "queries" in label else ("paper-1d", ONE_D)
        ratios = [ratio(label, *base, step=5), ratio(label, *base)]
        ratios.append(ratio(label, *base, metric="seconds"))
        rows.append([name, *map(_cell, ratios)])
    return table(["Against the shipped network", "Regret after 5", "After 30", "Time"], rows)


def classic() -> str:
    """The claims of the four papers whose methods are baselines here."""
    papers = {"Tree": _tree(), "PBNN": _pbnn(), "MoNNE": _monne(), "SDTS": _sdts()}
    rows = [[name, *claim.row()] for name, claims in papers.items() for claim in claims]
    return table(["Paper", *HEADER], rows, texts=2)


def _tree() -> list[Claim]:
    long = partial(Ratio, conditions="exact-200-initial20")
    short = partial(Ratio, conditions="exact-40-initial20")
    sushi = partial(Ratio, problems="sushi-people", conditions="exact-20", metric="rho_regret")
    time = long("skewgp", "tree-paper", "smooth spiky", metric="seconds")
    tau = sushi("tree-qeubo", "qeubo", metric="kendall_tau")
    return [
        Claim("Spiky functions: below qEUBO", short("tree-paper", "qeubo", "spiky")),
        Claim("Spiky functions: below the skew GP", long("tree-paper", "skewgp", "spiky")),
        Claim("Smooth functions: above the skew GP", long("tree-paper", "skewgp", "smooth"), True),
        Claim("The skew GP takes far longer (45 to 97 times in the paper)", time, True, 10),
        Claim("Sushi: below qEUBO", sushi("tree-qeubo", "qeubo")),
        Claim("Sushi: a higher Kendall's tau than qEUBO", tau, True),
        Claim("Sushi: earlier people help at first", sushi("tree-warm900", "tree-qeubo", step=2)),
    ]


def _pbnn() -> list[Claim]:
    against_gp = partial(Ratio, "pbnn", "gp-bald", "elicitation", "exact-100")
    early = partial(Ratio, problems="expert", conditions="exact-25", step=5)
    more_duels = early("expert-90", "duels-50", problems="expert-camel")
    return [
        Claim("More accurate than a GP after 100 duels", against_gp("accuracy"), True),
        Claim("Takes less time than the GP", against_gp("seconds")),
        Claim("A 90% accurate expert helps after 5 values", early("expert-90", "bnn-bo")),
        Claim("A 70% accurate expert does too", early("expert-70", "bnn-bo")),
        Claim("A 50% accurate expert harms", early("expert-50", "bnn-bo"), True),
        Claim("The 90% expert still helps after 25", early("expert-90", "bnn-bo", step=-1)),
        Claim("100 duels help more than 50", more_duels),
    ]


def _monne() -> list[Claim]:
    ours = partial(Ratio, "bope-monne", problems="outcome-single", conditions="exact-15")
    rivals = {
        "bope-gp": "Below the GP",
        "bope-bmnn": "Below the variational network",
        "bope-linear": "Below a linear utility",
        "qnparego qnehvi": "Below the methods that ask nobody",
        "no-monotonicity": "Monotonicity helps",
        "no-ensemble": "The ensemble helps",
        "eubo": "IEUBO is better than EUBO",
    }
    return [Claim(text, ours(rival)) for rival, text in rivals.items()]


def _sdts() -> list[Claim]:
    ours = partial(Ratio, "sdts", conditions="exact-100", metric="hypervolume")
    problems = ("dtlz1", "car-side-impact", "exoskeleton4", "exoskeleton")
    return [
        Claim("More hypervolume than random duels", ours("random", " ".join(problems)), True),
        *(Claim(f"More than `pbo-dts-if` on `{p}`", ours("pbo-dts-if", p), True) for p in problems),
    ]


def everyone() -> str:
    """Each duel method of the comparison `full`, against chance."""
    methods = yaml.safe_load((CONFIGS / "comparisons" / "full.yaml").read_text())["methods"]
    columns = {
        "`people`": ("people", "ordinary-30", FELT),
        "Standard suite, `exact`": ("standard", "exact-30", "recommended_regret"),
        "Its best option shown": ("standard", "exact-30", "simple_regret"),
    }
    rows = [
        [f"`{method}`", *(_cell(Ratio(method, "random", *each)) for each in columns.values())]
        for method in methods
        if method != "random"
    ]
    return table(["Against `random`", *columns], rows)


def _cell(ratio: Ratio) -> str:
    return interval(found[0]) if (found := ratio.measure()) else "not run"


TABLES: dict[str, Callable[[], str]] = {
    each.__name__: each for each in (paper, ablations, classic, everyone)
}
