"""A run's evaluations as arrays, for those who draw them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peano_tell._curve import LinearCurve
from peano_tell._engine.engine import Engine
from peano_tell._ranking import HUGE, Penalties
from peano_tell._search import MGA, Auto

Floats = NDArray[np.float64]

_HELD_APART = 0.36  # how far a drawn node moves from its vertex to its sub-cell's centre


class Table(NamedTuple):
    """In the order told."""

    ids: NDArray[np.int64]
    points: Floats  # a choice is its position among the options, and an inactive parameter is NaN
    values: Floats  # NaN for a failure, and for a penalty that stands for one
    feasible: NDArray[np.bool_]
    best: int | None  # the row of the engine's best, unless that is a penalty


def table_of(engine: Engine) -> Table:
    with engine.lock:
        ledger, history, best = engine.ledger, engine.history, engine.best
    values = np.array([ledger.sign * told.value for told in history])
    penalties = Penalties()
    for value in values[np.isfinite(values)].tolist():
        penalties.observe(value)
    usable = np.isfinite(values) & (values < penalties.ceiling)
    return Table(
        np.array([told.id for told in history], np.int64),
        np.array([ledger.points[told.id] for told in history], float).reshape(-1, len(ledger.space.names)),
        np.where(usable, ledger.sign * np.maximum(values, -HUGE), np.nan),
        usable & np.array([told.feasible for told in history], bool),
        next((row for row, told in enumerate(history) if told is best and usable[row]), None),
    )


def level_of(engine: Engine) -> int | None:
    """Of the method's curve, if it keeps to one."""
    return None if isinstance(engine.method, Auto) else engine.method.level


def plane_curve(engine: Engine, level: int) -> Floats:
    """The corners of the method's curve in the unit square. Passes through one vertex are held apart."""
    linear = isinstance(engine.method, MGA)
    curve = LinearCurve(2, level if linear else level + 1, segment_nodes=1)
    centres = np.array([curve.point(node) for node in range(curve.last_node + 1)])
    vertices = np.rint(centres * 2**level) / 2**level
    return centres if linear else vertices + _HELD_APART * (centres - vertices)
