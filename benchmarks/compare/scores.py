"""Scores of cached runs, and the statistics that compare them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from statistics import fmean

from . import cache
from .cache import Run
from .duels import Duels, Share, outcome
from .methods import PEERS, Method
from .problem import Problem
from .suites import Suite


class Scores:
    """What the cache holds for some methods on some problems of a suite."""

    def __init__(self, suite: Suite, problems: Sequence[Problem], methods: Iterable[Method]) -> None:
        self.suite = suite
        self.problems = problems
        self.runs: dict[Method, dict[str, Run]] = {}
        self.missing: dict[Method, int] = {}
        for method in methods:
            due = {
                p.key: cache.load(method, suite.as_run(method, p)) for p in problems if suite.takes(method, p)
            }
            runs = {key: run for key, run in due.items() if run}
            if runs:
                self.runs[method] = runs
            if len(runs) < len(due):
                self.missing[method] = len(due) - len(runs)
        self.peers = [method for method in self.runs if method.name in PEERS or method.saved]

    def rivals(self, mine: Method) -> list[Method]:
        return [peer for peer in self.peers if peer != mine]

    def field(self, mine: Method) -> list[Method]:
        """Who is ranked. A peer that lacks runs, or a whole hazard, would shrink everyone's problems."""

        def variants(method: Method) -> set[str]:
            return {problem.variant for problem in self.shared([method])}

        whole = [peer for peer in self.rivals(mine) if peer not in self.missing]
        return [mine, *(peer for peer in whole if variants(peer) >= variants(mine))]

    def shared(self, methods: Sequence[Method], problems: Sequence[Problem] | None = None) -> list[Problem]:
        problems = self.problems if problems is None else problems
        return [p for p in problems if all(p.key in self.runs[method] for method in methods)]

    def score(self, method: Method, problem: Problem, evaluations: int | None = None) -> float:
        return self.runs[method][problem.key].best(evaluations or problem.budget)

    def share(
        self,
        mine: Method,
        theirs: Method,
        problems: Sequence[Problem] | None = None,
        after: int | None = None,
    ) -> Share:
        shared = self.shared([mine, theirs], problems)
        won = sum(outcome(self.score(mine, p, after), self.score(theirs, p, after)) for p in shared)
        return Share(won, len(shared))

    def duels(self, mine: Method, theirs: Method, problems: Sequence[Problem] | None = None) -> Duels:
        """By function, since its dimensions, instances and seeds are no independent evidence."""
        duels = Duels()
        for p in self.shared([mine, theirs], problems):
            duels.add(p.function, outcome(self.score(mine, p), self.score(theirs, p)))
        return duels

    def mean_ranks(
        self, methods: Sequence[Method], problems: Sequence[Problem] | None = None, after: int | None = None
    ) -> dict[Method, float]:
        """Over the problems that all of them ran. 1 is best, and tied methods share their ranks."""
        shared = self.shared(methods, problems)
        return {
            mine: 1
            + sum(self.share(theirs, mine, shared, after).value for theirs in methods if theirs != mine)
            for mine in methods
        }

    def share_of_field(self, mine: Method, problems: Sequence[Problem] | None = None) -> float:
        """The mean of the shares won against each peer."""
        shares = [self.share(mine, peer, problems) for peer in self.rivals(mine)]
        return fmean([share.value for share in shares if share.count] or [math.nan])
