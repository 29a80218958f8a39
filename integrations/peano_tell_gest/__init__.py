"""peano-tell as a gest-api generator, for libEnsemble and other hosts of that standard."""

try:
    from peano_tell_gest._generator import PeanoGenerator
except ModuleNotFoundError as error:
    if (error.name or "").partition(".")[0] != "gest_api":
        raise
    raise ModuleNotFoundError(
        'peano_tell_gest needs gest-api. Install it with: pip install "peano-tell[gest]"', name=error.name
    ) from None

__all__ = ["PeanoGenerator"]
