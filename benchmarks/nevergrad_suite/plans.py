"""The cases that are run, and how one is run.

There are two sets. "plans" is a part of Nevergrad's own experiment plans, most of whose affordable budgets
are 50 or less. "budgets" runs the functions of those plans for 100, 200 and 500 evaluations.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np
from nevergrad.functions import ArtificialFunction

from . import host


@dataclass(frozen=True)
class Cut:
    """A part of a plan: of its functions in these dimensions, every `stride`-th from the `first`."""

    plan: str
    dimensions: tuple[int, ...]
    budgets: tuple[int, ...]
    stride: int = 1
    first: int = 0


# A plan lists its functions by name, then rotation, then dimension, so an odd stride meets all of each.
CUTS = (
    Cut("yatuningbbob", (2, 5, 10, 15), (10, 20, 40)),
    Cut("yasmallbbob", (2, 10), (10, 20, 40)),
    Cut("yabbob", (2, 10), (50,)),
    Cut("yaboxbbob", (2, 10), (50,)),
    Cut("yabbob", (2, 10), (200,), stride=3),
    Cut("yaboxbbob", (2, 10), (200,), stride=3, first=1),
    Cut("yasmallbbob", (50,), (10, 20, 40), stride=7),
    Cut("yaboundedbbob", (40,), (10, 20, 40, 100, 300), stride=7),
    Cut("yabbob", (2, 10), (800,), stride=13),
    Cut("yaboxbbob", (2, 10), (800,), stride=13, first=5),
)
BUDGETS = (100, 200, 500)
DIMENSIONS = (2, 5, 10)


@dataclass(frozen=True)
class Case:
    """One function, budget and seed of a plan."""

    key: str
    plan: str
    function: Any
    budget: int
    seed: int

    def instance(self) -> Any:
        """The function with its shift and rotation drawn.

        Left alone, it draws them at its first call from the generator that it shares with the optimizer,
        and each optimizer would meet another problem.
        """
        np.random.seed(self.seed)
        function = self.function.copy()
        function.transform_var._initialize()
        function.copy = lambda: function
        return function

    def run(self, optimizer: str) -> dict[str, Any]:
        """A row of Nevergrad's CSV. What the optimizer raises is named in its "error" column."""
        experiment = host.Experiment(self.instance(), optimizer, self.budget, seed=self.seed)
        return {**experiment.run(), "plan": self.plan, "case": self.key}


def _experiments(plan: str, seed: int) -> list[Any]:
    # A plan repeats its experiments for a fixed list of optimizers. One pass is enough.
    with patch.object(host.experiments, "refactor_optims", lambda _: ["RandomSearch"]):
        return list(host.registry[plan](seed))


def _cases(cut: Cut, seed: int) -> Iterator[Case]:
    planned = _experiments(cut.plan, seed)
    functions = {id(xp.function): None for xp in planned if xp.function.dimension in cut.dimensions}
    chosen = list(functions)[cut.first :: cut.stride]
    for position, xp in enumerate(planned):
        if id(xp.function) in chosen and xp.optimsettings.budget in cut.budgets:
            key = f"{cut.plan}-{seed}-{position}"
            yield Case(key, cut.plan, xp.function, xp.optimsettings.budget, int(xp.seed))


def from_plans(seed: int) -> list[Case]:
    return [case for cut in CUTS for case in _cases(cut, seed)]


def at_budgets(seed: int) -> list[Case]:
    """Every function of `yabbob` in every dimension, with and without bounds, at every budget.

    Of the two versions of a function in one dimension, one is rotated, and they take turns at that.
    """
    names = dict.fromkeys(xp.function.name for xp in _experiments("yabbob", seed))
    rng = np.random.default_rng(seed)
    cases = []
    for turn, (name, dimension) in enumerate(product(names, DIMENSIONS)):
        for bounded in (False, True):
            rotation = (turn + bounded) % 2 == 0
            function = ArtificialFunction(name, block_dimension=dimension, rotation=rotation, bounded=bounded)
            for budget in BUDGETS:
                key = f"{name}-n{dimension}-{'box' if bounded else 'open'}-b{budget}-{seed}"
                cases.append(Case(key, "budgets", function, budget, int(rng.integers(2**31))))
    return cases


SETS: dict[str, Callable[[int], list[Case]]] = {"budgets": at_budgets, "plans": from_plans}
