"""A training recipe. Each field is a key of the YAML file and a dotted flag of `train.py`."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, make_dataclass
from operator import attrgetter
from typing import Any, Literal

from pabbo.errors import PabboError
from pabbo.policies.architectures import ARCHITECTURES, find_architecture
from pabbo.tasks.config import TasksConfig

CODE_SETTINGS = ("architecture", "tasks.prior", "rollout.people", "rollout.cost")
"""The settings that may name a user's code."""


@dataclass(frozen=True)
class RolloutConfig:
    """The episodes that the policy learns from, and the loss."""

    duels: int = 64
    """The horizon T, or the largest one."""
    min_duels: int | None = None
    """If given, each batch draws its horizon between this and `duels`."""
    trajectories: int = 20
    """Episodes on each task."""
    candidates: int = 200
    """The size S of the query set."""
    pairs: int = 200
    """Paper network: the number M of candidate pairs."""
    fresh_queries: bool = False
    """Paper network: draw the query set anew for each duel, as inference does."""
    rivals: int = 4
    """Paper network: pairs drawn in each state to estimate each mean in the gradient."""
    prediction_duels: int = 200
    """Paper network: the size N of the prediction set."""
    max_context: int = 100
    """Paper network: the most duels of the prediction set that serve as context."""
    splits: int = 64
    """How many histories of each task a step takes the prediction loss on."""
    discount: float = 0.98
    """How much a reward counts for each duel that it lies ahead."""
    reward: Literal["value", "ranking"] = "value"
    """Whether rewards are made of utilities or only of their ranks."""
    estimator: Literal["leave-one-out", "paper"] = "leave-one-out"
    """The policy gradient estimator."""
    noise: float = 0.0
    """The deviation of the noise on each utility; the universal network scales it to the task."""
    prediction_weight: float = 1.0
    """The weight of the prediction loss after warm-up."""
    policy_weight: float = 1.0
    """The weight of the REINFORCE loss."""
    micro_batch: int = 64
    """Paper network: states in each part of a step. It bounds the memory."""
    galleries: float = 0.0
    """Compass network: the share of the batches that play galleries, which train the belief."""
    exact: float = 0.12
    """Compass network: the share of the simulated people who confuse no two options."""
    leash: float = 0.008
    """Compass network: the weight of the KL divergence from the teacher that warm-up imitates."""
    people: str | None = None
    """Who answers: varied, exact, careful, ordinary, paper, first-policy, or your own."""
    people_options: dict[str, Any] = field(default_factory=dict)
    """The keyword arguments of `people`."""
    cost: str | None = None
    """What the policy gradient lowers: felt, root, or your own function of felt regret."""
    cost_options: dict[str, Any] = field(default_factory=dict)
    """The keyword arguments of `cost`."""
    compile: bool = False
    """Fuse the network's passes with torch.compile, which first takes many minutes."""
    anytime: float = 0.15
    """Compass network: how much the cost before the end goes by `best()`, not the untried best."""
    jitter: float = 0.0
    """Compass network: the noise by which REINFORCE trains the belief too, across trajectories."""


@dataclass(frozen=True)
class OptimizerConfig:
    """AdamW, started afresh in each phase."""

    warm_up_rate: float = 1e-3
    """The highest learning rate of the warm-up."""
    rate: float = 3e-5
    """The highest learning rate of policy learning."""
    decay: Literal["phase", "run"] = "phase"
    """Whether a cosine falls to 0 over each phase, or one over the whole run."""
    ramp: float = 0.02
    """The share of each phase over which the rate rises from 0."""
    weight_decay: float = 0.0
    """Decoupled weight decay."""
    clip: float = 1.0
    """The largest gradient norm; 0 turns clipping off."""
    accumulate: int = 1
    """Batches whose gradients each device averages for a step."""
    average: float = 0.0
    """The decay of a moving average of the weights, to validate and save; 0 for none."""
    acquisition: float = 0.15
    """Compass network: the share of `rate` for the acquisition head, whose gradient is noisy."""
    span: float = 1.0
    """The share of the cosine that is run through. Less than 1 leaves a rate for a later stage."""


@dataclass(frozen=True)
class ValidationConfig:
    """Regret on a fixed set of tasks."""

    every: int = 250
    """Steps between validations. The first and the last step are always validated."""
    batches: int = 4
    """Batches of tasks, shared out among the devices."""
    tasks: int = 32
    """Tasks in each batch."""
    duels: int = 30
    """Duels on each task."""
    seed: int = 0
    """Fixes the tasks, whatever the seed of the run."""
    bank: str | None = None
    """A bank of held-out tasks, to use instead of fresh draws from the training sources."""
    keep: Literal["last", "best"] = "last"
    """Which validated weights policy.safetensors holds. The best have the lowest log regret."""


def _network_sections() -> type:
    """A dataclass with one field for each shipped architecture, which holds its settings."""
    kinds = {
        name: each.part("flags") or each.part("config") for name, each in ARCHITECTURES.items()
    }
    sections = [(name, kind, field(default_factory=kind)) for name, kind in kinds.items()]
    return make_dataclass("Networks", sections, frozen=True, kw_only=True)


_Networks: Any = _network_sections()


@dataclass(frozen=True)
class TrainConfig(_Networks):
    """Pretrain, fine-tune or specialise a policy."""

    architecture: str = "paper"
    """The network to train: compass, specialist, paper, universal, or your own."""
    init: str | None = None
    """A checkpoint, or `shipped`, to start from. Its network replaces the configured one."""
    steps: int = 8000
    """Optimizer steps in all."""
    warm_up: float = 0.375
    """The share of the steps that train the prediction head alone."""
    seed: int = 0
    """Fixes the first weights, the tasks and the rollouts."""
    tasks: TasksConfig = field(default_factory=TasksConfig)
    rollout: RolloutConfig = field(default_factory=RolloutConfig)
    optimizer: OptimizerConfig = field(default_factory=OptimizerConfig)
    validation: ValidationConfig = field(default_factory=ValidationConfig)
    accelerator: Literal["auto", "cpu", "cuda"] = "auto"
    """auto takes CUDA where there is a GPU."""
    devices: int = 1
    """Processes on each machine: GPUs, or ranks on the CPU."""
    nodes: int = 1
    """Machines."""
    precision: Literal["auto", "float32", "bfloat16"] = "auto"
    """auto mixes in bfloat16 where the hardware has it."""
    threads: int = 1
    """CPU threads of each process."""
    workers: int = 0
    """Processes that draw tasks ahead for each device."""
    checkpoint_every: int = 100
    """Steps between saves of last.ckpt."""
    wandb: bool = False
    """Log to Weights & Biases. Its WANDB_* variables choose the project and the mode."""
    minutes: float | None = None
    """Sizes the run by time, in place of `steps`. The steps that it comes to are recorded."""
    architecture_options: dict[str, Any] = field(default_factory=dict)
    """The settings of your own architecture's network."""

    @property
    def inputs(self) -> int:
        """The dimension of the one space that is fine-tuned on, under any network's name."""
        return max(getattr(getattr(self, name), "inputs", 0) for name in ARCHITECTURES)


_POSITIVE = (
    "steps devices nodes threads checkpoint_every tasks.warm_up_batch tasks.batch rollout.duels "
    "rollout.min_duels rollout.trajectories rollout.pairs rollout.max_context rollout.splits "
    "rollout.rivals rollout.micro_batch optimizer.accumulate validation.every validation.batches "
    "validation.tasks validation.duels"
)
_SHARES = (
    "warm_up rollout.discount rollout.galleries rollout.exact optimizer.ramp optimizer.average "
    "optimizer.span rollout.anytime"
)
_RANGES: dict[str, tuple[float, float]] = {
    **dict.fromkeys(_POSITIVE.split(), (1, math.inf)),
    **dict.fromkeys(_SHARES.split(), (0, 1)),
    "tasks.bank_points": (4, math.inf),
    "rollout.candidates": (2, math.inf),
    "rollout.prediction_duels": (2, math.inf),
}


def dotted(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The leaves of nested settings under the names of their flags."""
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from dotted(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def is_option(name: str) -> bool:
    """Whether a dotted name lies within the options of a user's code, which may be anything."""
    return "_options." in name


def setting_of(config: TrainConfig, name: str) -> Any:
    return attrgetter(name)(config)


def check(config: TrainConfig) -> None:
    """Refuse values that are out of range or contradict each other."""
    for name, value in dotted(asdict(config)):
        if is_option(name):
            continue
        low, high = _RANGES.get(name, (0, math.inf))
        for number in value if isinstance(value, list) else [value]:
            if isinstance(number, int | float) and not (
                low <= number <= high and math.isfinite(number)
            ):
                bounds = f"at least {low}" if high == math.inf else f"from {low} to {high}"
                raise PabboError(f"{name} must be a finite number, {bounds}, not {number}.")
    tasks, rollout = config.tasks, config.rollout
    if config.minutes == 0:
        raise PabboError("minutes must be more than 0.")
    if tasks.bank_weights and len(tasks.bank_weights) != len(tasks.banks):
        raise PabboError("tasks.bank_weights needs one weight for each of tasks.banks.")
    if not tasks.prior_weight and not any(tasks.bank_weights or tasks.banks):
        raise PabboError(
            "There is nothing to train on: tasks.prior_weight is 0 and no bank has any weight. "
            "Name a bank with --tasks.banks+=FILE."
        )
    if rollout.compile and config.minutes:
        raise PabboError("rollout.compile needs --steps: compiling would use up the --minutes.")
    if rollout.min_duels is not None and rollout.min_duels > rollout.duels:
        raise PabboError("rollout.min_duels must not exceed rollout.duels.")
    if rollout.jitter and rollout.trajectories < 2:
        raise PabboError("rollout.jitter needs rollout.trajectories of 2 or more.")
    estimates = "rollout.estimator" in find_architecture(config.architecture).reads
    if estimates and rollout.estimator == "leave-one-out" and rollout.trajectories < 2:
        raise PabboError("The leave-one-out estimator needs rollout.trajectories of 2 or more.")
