"""The tables that set each paper's claims beside the published runs."""

from collections.abc import Callable
from functools import partial

import numpy as np
import yaml

from benchmarks.claims import Claim, Ratio, claims_table, interval
from benchmarks.stored import FELT, table
from pabbo.shipped import CONFIGS

PLOT = "a plot"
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
        Claim(f"{place}: below {name}", PLOT, ratio(method, rival, problems))
        for place, (method, problems) in cases.items()
        for name, rival in (("random search", "random"), ("qEUBO", "qeubo"))
    ]
    speed = ratio("qts", "paper-2d", TWO_D, metric="seconds")
    return claims_table(
        *claims, Claim("The fastest GP rule takes far longer", "12 times", speed, True, 10)
    )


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


def tree() -> str:
    long = partial(Ratio, conditions="exact-200-initial20")
    short = partial(Ratio, conditions="exact-40-initial20")
    sushi = partial(Ratio, problems="sushi-people", conditions="exact-20", metric="rho_regret")
    named = "recommended_regret"
    return claims_table(
        Claim("Spiky functions: below qEUBO", PLOT, short("tree-paper", "qeubo", "spiky")),
        Claim("Spiky functions: below the skew GP", PLOT, long("tree-paper", "skewgp", "spiky")),
        Claim(
            "Smooth functions: above the skew GP",
            PLOT,
            long("tree-paper", "skewgp", "smooth"),
            True,
        ),
        Claim(
            "The skew GP takes far longer",
            "45 to 97 times",
            long("skewgp", "tree-paper", "smooth spiky", metric="seconds"),
            True,
            10,
        ),
        Claim("Sushi: below random duels", PLOT, sushi("tree-qeubo", "tree-random")),
        Claim("Sushi: below qEUBO", "slightly", sushi("tree-qeubo", "qeubo")),
        Claim(
            "Sushi: a higher Kendall's tau than qEUBO",
            PLOT,
            sushi("tree-qeubo", "qeubo", metric="kendall_tau"),
            True,
        ),
        Claim(
            "Sushi: earlier people help at first", PLOT, sushi("tree-warm900", "tree-qeubo", step=2)
        ),
        Claim("Sushi: 900 help more than 50", PLOT, sushi("tree-warm900", "tree-warm50", step=2)),
        Claim(
            "Ours: `defend` lowers the recommendation's regret",
            "",
            long("tree", "tree-paper", "smooth spiky", metric=named),
        ),
    )


def pbnn() -> str:
    accuracy = partial(Ratio, "pbnn", "gp-bald", "elicitation", "exact-100")
    expert = partial(Ratio, problems="expert", conditions="exact-25")
    return claims_table(
        Claim("More accurate than a GP after 50 duels", "1.19", accuracy("accuracy", 50), True),
        Claim("And after 100", "1.18", accuracy("accuracy"), True),
        Claim("Faster than the GP", "0.05", accuracy("seconds")),
        *(
            Claim(
                f"A {n}% expert helps after 5 values", PLOT, expert(f"expert-{n}", "bnn-bo", step=5)
            )
            for n in (90, 80, 70, 60)
        ),
        Claim("A 50% expert harms", PLOT, expert("expert-50", "bnn-bo", step=5), True),
        Claim("A 90% expert still helps after 25", PLOT, expert("expert-90", "bnn-bo")),
        *(
            Claim(
                f"100 duels help more than {n}, on the six-hump camel",
                PLOT,
                expert("expert-90", f"duels-{n}", problems="expert-camel", step=5),
            )
            for n in (20, 50)
        ),
        Claim("Ours: `bnn-bo` is below random search", "", expert("bnn-bo", "random")),
        Claim("Ours: a 90% expert puts it below `gp-bo`", "", expert("expert-90", "gp-bo")),
    )


def monne() -> str:
    ours = partial(Ratio, "bope-monne", problems="outcome-single", conditions="exact-15")
    rivals = {
        "bope-gp": "Below the GP",
        "bope-bmnn": "Below the variational network",
        "bope-linear": "Below a linear utility",
        "qnparego qnehvi": "Below the methods that ask nobody",
        "no-monotonicity": "Monotonicity helps",
        "no-ensemble": "The ensemble helps",
        "eubo": "IEUBO is better than EUBO",
        "bope-gp-arbitrary": "Below a GP that compares arbitrary outcomes",
    }
    alike = {"swish sigmoid leaky-relu": "activation", "two-layers four-layers": "depth"}
    noises = {"0": "noise0.0", "0.5": "noise0.3536"}
    return claims_table(
        *(Claim(text, PLOT, ours(rival)) for rival, text in rivals.items()),
        Claim("Above the known utility", PLOT, ours("bope-known"), True),
        *(Claim(f"No other {x} halves the regret", PLOT, ours(m), bar=2) for m, x in alike.items()),
        *(
            Claim(f"Below the GP at noise {n}", PLOT, ours("bope-gp", conditions=f"exact-15-{key}"))
            for n, key in noises.items()
        ),
    )


def sdts() -> str:
    ours = partial(Ratio, "sdts", conditions="exact-100", metric="hypervolume")
    problems = {
        "dtlz1": "DTLZ1",
        "car-side-impact": "Car",
        "exoskeleton4": "Exoskeleton",
        "exoskeleton": "Exoskeleton, three attributes",
    }
    rivals = ("pbo-dts-if", "random")
    return claims_table(
        *(
            Claim(f"{name}: more hypervolume than `{rival}`", PLOT, ours(rival, problem), True)
            for problem, name in problems.items()
            for rival in rivals
        ),
        *(
            Claim(
                f"Ours: nearer DTLZ1's front than `{rival}`",
                "",
                ours(rival, "dtlz1", metric="front_distance"),
            )
            for rival in rivals
        ),
    )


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


def finetuned() -> str:
    held_out = {5636: "9914 145804 146065", 5859: "37 9977 125923", 7609: "9967 125923 145854"}
    cells = []
    for space, tasks in held_out.items():
        problems = " ".join(f"hpob-{space}-{task}" for task in tasks.split())
        ratio = Ratio(f"tuned-{space}", "random", problems, "exact-30", "recommended_regret")
        cells.append(_cell(ratio))
    row = ["Against `random`", *cells]
    return table(["Space", *map(str, held_out)], [row])


def _cell(ratio: Ratio) -> str:
    return interval(found[0]) if (found := ratio.measure()) else "not run"


TABLES: dict[str, Callable[[], str]] = {
    each.__name__: each for each in (paper, ablations, tree, pbnn, monne, sdts, everyone, finetuned)
}
