"""Which experiments of Nevergrad's plans are run, and how one is run."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch

import numpy as np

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


def _cases(cut: Cut, seed: int) -> Iterator[Case]:
    # A plan repeats its experiments for a fixed list of optimizers. One pass is enough.
    with patch.object(host.experiments, "refactor_optims", lambda _: ["RandomSearch"]):
        planned = list(host.registry[cut.plan](seed))
    functions = {id(xp.function): None for xp in planned if xp.function.dimension in cut.dimensions}
    chosen = list(functions)[cut.first :: cut.stride]
    for position, xp in enumerate(planned):
        if id(xp.function) in chosen and xp.optimsettings.budget in cut.budgets:
            key = f"{cut.plan}-{seed}-{position}"
            yield Case(key, cut.plan, xp.function, xp.optimsettings.budget, int(xp.seed))


def cases(seed: int) -> list[Case]:
    return [case for cut in CUTS for case in _cases(cut, seed)]
