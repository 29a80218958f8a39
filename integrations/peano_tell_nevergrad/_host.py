"""Nevergrad, and every private member of it that the adapter uses."""

from typing import Any

import numpy as np

try:
    import nevergrad as ng  # type: ignore[import-untyped]
except ModuleNotFoundError as error:
    if error.name != "nevergrad":
        raise
    raise ModuleNotFoundError(
        'peano_tell_nevergrad needs Nevergrad. Install it with: pip install "peano-tell[nevergrad]"',
        name=error.name,
    ) from None

from nevergrad.optimization import base  # type: ignore[import-untyped]
from nevergrad.optimization.multiobjective import core  # type: ignore[import-untyped]

__all__ = ["base", "ng"]


def _member(owner: Any, name: str) -> Any:
    if not hasattr(owner, name):
        raise RuntimeError(
            f"Nevergrad {ng.__version__} has dropped {name}, which peano_tell_nevergrad needs. "
            "Upgrade peano-tell, or install nevergrad==1.0.12."
        )
    return getattr(owner, name)


def _reader(name: str) -> Any:
    return lambda owner: _member(owner, name)


layers = _member(ng.parametrization, "_datalayers")
layers_of, bound_method, power_of = _reader("_layers"), _reader("_method"), _reader("_power")
getter_of, setter_of = _reader("_layered_get_value"), _reader("_layered_set_value")
cheap_constraints_of, unordered_reference = _reader("_constraint_checkers"), _reader("_ref")
warner_of = _reader("_warn")
_member(base.Optimizer, "_internal_ask_candidate")
_member(base.Optimizer, "_internal_tell_candidate")


class _Draws(np.random.RandomState):
    """Draws a subset for Nevergrad, whose own call repeats candidates, and fails on those with a length."""

    def choice(self, candidates: list[Any], size: int) -> Any:  # type: ignore[override]
        return np.fromiter(candidates, object)[super().choice(len(candidates), size, replace=False)]


class Optimizer(base.Optimizer):  # type: ignore[misc]
    """A subclass gives the candidates through `_offer`, and takes the losses in the public `tell`."""

    def _internal_ask_candidate(self) -> Any:
        return self._offer()

    def _internal_tell_candidate(self, candidate: Any, loss: float) -> None:
        """Nothing to do: the losses arrive here as one number, with a penalty that changes over time."""

    def _prepare_for_several_objectives(self) -> None:
        # A failure that was told as a single NaN has made Nevergrad expect one loss.
        if _member(self, "_num_objectives") == 1:
            self._num_objectives = 0
        # Nothing reads the hypervolume, whose cost grows exponentially with the number of objectives.
        self._no_hypervolume = True

    def _front_among(self, candidates: list[Any], size: int | None, subset: str, tentatives: int) -> Any:
        """Nevergrad's own filter and choice of a subset. They draw from a generator that is not the run's."""
        front = core.ParetoFront(seed=_Draws(self.num_tell))
        for candidate in candidates:
            front.add_to_pareto(candidate)
        if subset == "hypervolume":
            losses = np.array([candidate.losses for candidate in front.get_front()])
            worst, spread = losses.max(axis=0), np.ptp(losses, axis=0)
            reference = _member(_member(self, "_hypervolume_pareto"), "_upper_bounds")
            usable = np.isfinite(reference) & (reference > worst)
            beyond = worst + np.where(spread > 0, spread / 10, 1)
            front._hypervolume = core.HypervolumeIndicator(np.where(usable, reference, beyond))
        return front.get_front(size, subset, tentatives)
