"""The rule that shares the evaluations between the strategies."""

from collections.abc import Iterator

import numpy as np

from peano_tell._search.auto.bayesian import BayesianSearch
from peano_tell._search.auto.curve_search import CurveSearch
from peano_tell._search.auto.design import Centre, NoiseTest, UntriedOptions
from peano_tell._search.auto.evolution import EvolutionStrategy
from peano_tell._search.auto.hypervolume_search import HypervolumeSearch
from peano_tell._search.auto.multistart import Multistart
from peano_tell._search.auto.pareto import ParetoSamples
from peano_tell._search.auto.samples import Samples
from peano_tell._search.auto.strategy import Strategy
from peano_tell._search.auto.trust_region import LocalSearch, TrustRegion
from peano_tell._search.auto.weighted_sums import ParetoLocalSearch
from peano_tell._snapshot import Stateful
from peano_tell._space import Region


class Schedule(Stateful):
    """After the design, each strategy earns credit at the rate of its share, and the richest goes first.

    The local ones, trust region and Bayesian search, get most while they gain. The global ones take over as
    they stop gaining.
    """

    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        self.centre = Centre(samples)
        self.options = UntriedOptions(samples)
        self._noise_test = NoiseTest(samples)
        self.curve = CurveSearch(samples)
        if isinstance(samples, ParetoSamples):
            self._bayesian: BayesianSearch = HypervolumeSearch(samples)
            self.local: LocalSearch = ParetoLocalSearch(samples, self._bayesian)
        else:
            self._bayesian, self.local = BayesianSearch(samples), LocalSearch(samples)
        self.multistart = Multistart(samples, self.local)
        self._evolution = EvolutionStrategy(samples)
        self._credits = np.zeros(len(self._sharing))
        self._local_gain = self._bayesian_gain = 0.0  # recent, per evaluation
        self._bayesian_misses = self._misses = 0

    @property
    def _sharing(self) -> list[Strategy]:
        return [self.curve, self._bayesian, self.local, self.multistart, self._evolution]

    def turn(self, region: Region) -> Iterator[Strategy]:
        """The strategies in the order in which to try them. The last, the curve, always has a point."""
        samples, settings = self._samples, self._samples.settings
        noisy, is_global = samples.is_noisy(region.may_repeat), samples.needs_global_model(region.may_repeat)
        yield self.centre
        design_points = min(settings.design_points, samples.space.size - 1) if is_global else 0
        # A long added history stands in for the design, however clustered it is.
        has_design = np.count_nonzero(samples.broad) + samples.told_count // 16 > design_points
        if samples.best >= 0 and has_design:
            yield self.options
            keeps_failing = self.local.poor_steps >= max(settings.poor_steps, samples.space.dimension)
            if keeps_failing or region.may_repeat or (is_global and samples.told_count >= 3 * design_points):
                yield self._noise_test
            shares = np.array(self._shares(noisy, is_global))
            most = np.array([2, 2, 2, 3 * samples.space.dimension, 2])  # a start needs its trials in one go
            self._credits = np.minimum(self._credits + shares / shares.sum(), most) * (shares > 0)
            order = (-self._credits).argsort(kind="stable")
            yield from (self._sharing[place] for place in order if shares[place])
        yield self.curve

    def charge(self, strategy: Strategy) -> None:
        if strategy in self._sharing:
            place = self._sharing.index(strategy)
            self._credits[place] = max(self._credits[place] - 1, -2)

    def learn(self, strategy: Strategy | None, gain: float) -> None:
        """Note by how much a strategy's trial lowered the incumbent."""
        settings = self._samples.settings
        # The root keeps one large gain from outweighing many steady ones.
        if strategy is self.local:
            self._local_gain = settings.memory * self._local_gain + gain**0.5
        elif strategy is self._bayesian:
            self._bayesian_gain = settings.memory * self._bayesian_gain + gain**0.5
        self._misses += strategy in (self.local, self._bayesian)
        self._bayesian_misses += strategy is self._bayesian
        if gain > 0 and strategy is not self.local:
            self._bayesian_misses = 0
        if gain > settings.clear_gain * self._samples.spread:
            self._misses = 0

    def _shares(self, noisy: bool, is_global: bool) -> list[float]:
        s, dimension, local = self._samples.settings, self._samples.space.dimension, self.local.current()
        if noisy and local.finished:  # a new incumbent is now luck, and only the process averages that out
            return [s.curve_share, 1, 0, 0, 0]
        favour = self._favour(local)
        bayesian = self._bayesian_share(favour, is_global, local.finished)
        if local.finished:
            exploring, least, stepping = 1.0, 0.0, 0.0
        else:
            impatience = (self._misses / (s.local_patience * dimension)) ** 2
            exploring, least, stepping = (
                min(s.curve_share * impatience, s.most_share),
                s.curve_share,
                1 - favour,
            )
        curve, starts = exploring * (1 - s.multistart_share) + least, exploring * s.multistart_share
        evolution = 0.0 if noisy else self._evolution_share(local)
        # An evolution can gain for long in a basin that is not the best one.
        return [max(curve, 2 * s.curve_share * evolution), bayesian, stepping, starts, evolution]

    def _favour(self, local: TrustRegion) -> float:
        """The Bayesian search's part of the local share, by recent gains. It waits for the opening steps."""
        s, gains = self._samples.settings, self._local_gain + self._bayesian_gain
        if not local.finished and local.trials < s.opening_steps * local.axis_steps:
            return 0.0
        return s.least_share + (1 - 2 * s.least_share) * (self._bayesian_gain / gains if gains else 0.5)

    def _bayesian_share(self, favour: float, is_global: bool, is_alone: bool) -> float:
        """It fades with the misses, except while a global model expects a clear improvement."""
        s, expected = self._samples.settings, self._bayesian.expected_improvement
        patience = s.bayesian_patience * self._samples.space.dimension
        share = favour / (1 + (self._bayesian_misses / patience) ** 2)
        if is_global:
            share = max(share, min(expected / s.clear_improvement, s.most_share + 1 if is_alone else 1))
        else:
            share *= min(max(expected / s.least_improvement, s.least_share), 1)
        return s.most_share * share if is_alone else share

    def _evolution_share(self, local: TrustRegion) -> float:
        """A trust region can creep along ripples for ever, and would hold up an evolution that gains."""
        s = self._samples.settings
        claim = s.most_share if self._evolution.has_gained else float(local.finished or local.is_creeping)
        share = claim and s.evolution_share * claim * self._evolution.usefulness(local.is_creeping)
        return share if self._evolution.is_due else 0.0
