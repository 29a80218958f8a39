"""A run's evaluations as arrays, for those who draw or model them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peano_tell._curve import LinearCurve
from peano_tell._engine.engine import Engine
from peano_tell._ranking import HUGE, Penalties
from peano_tell._search import MGA, Auto
from peano_tell._space import Point

Floats = NDArray[np.float64]

_HELD_APART = 0.36  # how far a drawn node moves from its vertex to its sub-cell's centre


class Table(NamedTuple):
    """In the order told."""

    ids: NDArray[np.int64]
    codes: list[Point]
    values: Floats  # a column an objective; a row of NaN for a failure, and for a penalty that stands for one
    feasible: NDArray[np.bool_]
    front: list[int]  # the rows of the Pareto front, less penalties; with one objective, the best is first


def table_of(engine: Engine) -> Table:
    with engine.lock:
        ledger, history, front = engine.ledger, engine.history, engine.pareto_front
        codes = [ledger.points[told.id] for told in history]
    losses = np.array([told.values for told in history]).reshape(-1, len(ledger.signs)) * ledger.signs
    usable, ceilings = np.isfinite(losses).all(axis=1), []
    for column in losses[usable].T:
        penalties = Penalties()
        for loss in column.tolist():
            penalties.observe(loss)
        ceilings.append(penalties.ceiling)
    usable &= (losses < ceilings).all(axis=1)
    row_of = {told.id: row for row, told in enumerate(history)}
    return Table(
        np.array([told.id for told in history], np.int64),
        codes,
        np.where(usable[:, None], np.maximum(losses, -HUGE) * ledger.signs, np.nan),
        usable & np.array([told.feasible for told in history], bool),
        [row_of[told.id] for told in front if usable[row_of[told.id]]],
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
