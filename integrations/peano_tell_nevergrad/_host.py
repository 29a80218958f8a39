"""Nevergrad's modules, or an error that names the extra."""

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
from nevergrad.parametrization import _datalayers as layers  # type: ignore[import-untyped]

__all__ = ["base", "layers", "ng"]
