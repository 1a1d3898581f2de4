"""What to compare, as a YAML file and the flags of `pabbo evaluate` give it."""

from dataclasses import dataclass, field
from typing import Any

from pabbo.evaluation.trial import Conditions
from pabbo.options import require_between, require_choice, require_count
from pabbo.tasks.person import PEOPLE


@dataclass(frozen=True)
class Variant:
    """A method with options or weights of its own."""

    method: str
    options: dict[str, Any] = field(default_factory=dict)
    checkpoint: str | None = None
    problems: str | list[str] | None = None
    """Run it on these problems only."""
    seeds: int | None = None
    """Run it on at most this many of the seeds."""
    gallery: int | None = None
    earlier: int | None = None
    """This, `gallery` and the four settings below override those of the comparison."""
    start: str | None = None
    reuse: bool | None = None
    prefer: str | None = None
    exact: bool | None = None


@dataclass(frozen=True)
class ComparisonConfig:
    """Compare methods on problems, and write results.csv, report.html and tables.md."""

    problems: str | list[str] = ""
    """Names or groups, with commas between. Your own: FILE.py:NAME or TABLE.csv:UTILITY[:ID]."""
    methods: str | list[str] = ""
    """Names, with commas between. Also LABEL=POLICY.safetensors, and your own: FILE.py:CLASS."""
    variants: dict[str, Variant] = field(default_factory=dict)
    """Labelled methods: a `method`, with any of `options`, `checkpoint`, `problems`, `seeds`,
    `gallery`, `earlier`, `start`, `reuse`, `prefer` and `exact`."""
    seeds: int = 20
    """Runs of each method on each problem."""
    first_seed: int = 0
    """Where the seeds start. Tune on other seeds than you publish."""
    budget: int = 30
    """Duels or other steps after the initial data."""
    initial: int | None = None
    """Start from this many Latin-hypercube duels, instead of one random duel."""
    noise: float | None = None
    """Standard deviation of Gaussian noise on each utility, in the problem's units."""
    flip: float = 0.0
    """The share of answers that are reversed."""
    checkpoint: str | None = None
    """The weights of `pabbo`, instead of the shipped ones."""
    baselines: str | list[str] = ""
    """The methods that the report measures the others against, instead of qeubo and fixed-rule."""
    jobs: int | None = None
    """Processes to run on, instead of one for each core."""
    person: str = "exact"
    """The simulated person who answers on duel problems: exact, careful or ordinary."""
    gallery: int | None = None
    """Ask for the best of this many options, 3 to 9, in place of each duel."""
    earlier: int = 0
    """Start from the studies of this many earlier people, on problems that have a crowd."""
    start: str | None = None
    """Give each run a start: `good`, from the best tenth of the space, or `random`."""
    reuse: bool = False
    prefer: str | None = None
    """Tell the directions of the two inputs with the strongest trends: `right` or `wrong`."""
    exact: bool = False

    def __post_init__(self) -> None:
        require_count(seeds=self.seeds, budget=self.budget)
        require_count(least=0, most=2**31, first_seed=self.first_seed)
        optional = {"initial": self.initial, "jobs": self.jobs}
        require_count(**{name: count for name, count in optional.items() if count is not None})
        require_between(0, 1, flip=self.flip)
        require_between(0, 1e30, noise=self.noise or 0)
        require_choice(list(PEOPLE), person=self.person)

    @property
    def conditions(self) -> Conditions:
        return Conditions(self.budget, self.initial, self.noise, self.flip, self.person)


def listed(names: str | list[str]) -> list[str]:
    """The distinct names in a list, or in a text with commas."""
    parts = names.split(",") if isinstance(names, str) else names
    return list(dict.fromkeys(part.strip() for part in parts if part.strip()))
