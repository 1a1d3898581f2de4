"""The preference-exploration stage of Algorithm 1, and the methods that have one."""

from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
import torch
from torch import Tensor

from pabbo.baselines.ascent import starting_points
from pabbo.baselines.bope.experiments import Experimenter, Record
from pabbo.baselines.bope.utility_models import GaussianBelief, fit_bayesian_network, fit_linear
from pabbo.baselines.candidates import best_fresh_pair, distinct
from pabbo.baselines.gp import model as pairwise_gp
from pabbo.baselines.memo import LastFit
from pabbo.baselines.monne.belief import EnsembleBelief, Utilities
from pabbo.baselines.monne.ensemble import MonneOptions, fit_generator
from pabbo.errors import PabboError
from pabbo.options import require_choice, require_count
from pabbo.strategy import Array, History

HYPOTHETICAL_OUTCOMES = 1024


@dataclass(eq=False)
class Explorer(Experimenter):
    """Learns the utility from comparisons of outcomes, and chooses the next comparison."""

    _: KW_ONLY
    acquisition: Literal["ieubo", "eubo"] = "ieubo"
    compare: Literal["observed", "arbitrary"] = "observed"
    """Whether the person may be shown outcomes that were drawn from the model and not measured."""
    scaling: Literal["separate", "shared"] = "separate"
    """`separate` gives each outcome the same range, so their units do not matter. `shared` keeps
    their proportions, which says that a unit of each is of similar worth."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice(["ieubo", "eubo"], acquisition=self.acquisition)
        require_choice(["observed", "arbitrary"], compare=self.compare)
        require_choice(["separate", "shared"], scaling=self.scaling)
        self._last_belief = LastFit(self._fit_arrays)

    @abstractmethod
    def fit_utility(self, comparisons: History) -> EnsembleBelief:
        """The belief after comparisons of scaled outcomes."""

    def utilities(self, record: Record, rng: np.random.Generator) -> Utilities:
        belief, centre, span = self._belief(record)
        return lambda outcomes: belief((outcomes - centre) / span)

    def predict(self, record: Record, outcomes: Array) -> Array:
        """The expected utility of each row of `outcomes`, on the model's own scale."""
        belief, centre, span = self._belief(record)
        return belief.mean((torch.tensor(outcomes) - centre) / span).numpy()

    def propose_comparison(
        self, record: Record, rng: np.random.Generator, asked: History | None = None
    ) -> tuple[Array, Array]:
        """Return two different vectors of outcomes, as a pair that is new if any is left.

        `asked` lists every pair that was asked, since the record leaves out the skipped ones.
        """
        options = distinct(record.outcomes)
        if len(options) < 2:
            raise PabboError("A comparison needs two experiments with different outcomes.")
        if self.compare == "arbitrary":
            options = distinct(np.vstack([options, self._hypothetical(record, rng)]))
        belief, centre, span = self._belief(record)
        value = belief.ieubo if self.acquisition == "ieubo" else belief.eubo
        values = value((torch.tensor(options) - centre) / span)
        return best_fresh_pair(values.numpy(), asked or record.comparisons, options)

    def _hypothetical(self, record: Record, rng: np.random.Generator) -> Array:
        """One posterior draw of the outcomes of many designs, as in Lin and others (2022)."""
        leaders = record.designs[np.argsort(-self.predict(record, record.outcomes))[:4]]
        designs = starting_points(self.setting.domain, leaders, rng, HYPOTHETICAL_OUTCOMES)
        return self.draw_outcomes(record, designs[:0], 1, rng)(torch.tensor(designs))[:, 0].numpy()

    def _belief(self, record: Record) -> tuple[EnsembleBelief, Tensor, Tensor]:
        """The belief, and the centre and span by which its outcomes are scaled."""
        history = record.comparisons
        # Later experiments count once they are compared, so both stages can share one fit.
        known = np.vstack([record.outcomes[: self.setting.initial], history.first, history.second])
        centre, span = known.mean(0), np.ptp(known, axis=0)
        if self.scaling == "shared":
            span[:] = span.max()
        span[span == 0] = 1
        first, second = (history.first - centre) / span, (history.second - centre) / span
        belief = self._last_belief(first, second, history.outcome)
        return belief, torch.tensor(centre), torch.tensor(span)

    def _fit_arrays(self, first: Array, second: Array, outcome: Array) -> EnsembleBelief:
        return self.fit_utility(History(first, second, outcome))

    def _fit_rng(self, comparisons: History) -> np.random.Generator:
        return np.random.default_rng([self.setting.seed, len(comparisons)])


@dataclass(eq=False)
class BopeMonne(Explorer, MonneOptions):
    _: KW_ONLY
    monotone: bool = True

    def __post_init__(self) -> None:
        Explorer.__post_init__(self)
        MonneOptions.__post_init__(self)
        require_choice([True, False], monotone=self.monotone)

    def fit_utility(self, comparisons: History) -> EnsembleBelief:
        directions = [int(self.monotone)] * comparisons.first.shape[1]
        return self.fit_ensemble(comparisons, directions, self.setting.seed)


@dataclass(eq=False)
class BopeGP(Explorer):
    _: KW_ONLY
    acquisition: Literal["ieubo", "eubo"] = "eubo"

    def fit_utility(self, comparisons: History) -> EnsembleBelief:
        rng = self._fit_rng(comparisons)
        # The same objective as BoTorch's own fit, at a fraction of the cost.
        posterior = pairwise_gp.fit(comparisons, self.setting.seed, direct=True)
        if posterior is None:
            # PairwiseGP cannot be built without a comparison, so random weights stand in.
            return fit_linear(comparisons, rng)
        return GaussianBelief(posterior, rng)


@dataclass(eq=False)
class BopeLinear(Explorer):
    _: KW_ONLY
    acquisition: Literal["ieubo", "eubo"] = "eubo"

    def fit_utility(self, comparisons: History) -> EnsembleBelief:
        return fit_linear(comparisons, self._fit_rng(comparisons))


@dataclass(eq=False)
class BopeBMNN(Explorer):
    _: KW_ONLY
    epochs: int = 1600

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count(epochs=self.epochs)

    def fit_utility(self, comparisons: History) -> EnsembleBelief:
        generator = fit_generator(self.setting.seed, comparisons)
        return fit_bayesian_network(comparisons, generator, self.epochs)
