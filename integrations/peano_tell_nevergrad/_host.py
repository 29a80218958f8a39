"""Nevergrad, and every private member of it that the adapter uses."""

from typing import Any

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


class Optimizer(base.Optimizer):  # type: ignore[misc]
    """A subclass gives the candidates through `_offer`, and takes the losses in the public `tell`."""

    def _internal_ask_candidate(self) -> Any:
        return self._offer()

    def _internal_tell_candidate(self, candidate: Any, loss: float) -> None:
        """Nothing to do: the loss arrives here with a penalty that changes over time."""
