"""Reads the dumps of earlier versions. Both had one objective."""

import math
from typing import Any

import numpy as np

import peano_tell as pt
from peano_tell_nevergrad._search import Search
from peano_tell_nevergrad._window import Window


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """The fields of the current version. The search of version 1 is left to `read_search_of_version_1`."""
    if state["version"] == 1:
        old, ((violation, loss), candidate) = state["search"], state["best"] or ((0.0, math.inf), None)
        leader = (loss, (violation,), candidate) if math.isfinite(loss) else None
        state = state | {
            "leader": leader,
            "points": {},
            "started": old["started"],
            "progress": old["last_progress"],
        }
    elif state["version"] == 2:
        outside = [(params, (loss,), violations) for params, loss, violations in state["search"]["outside"]]
        state = state | {"search": state["search"] | {"outside": outside, "objectives": 1}}
    else:
        return state
    return state | {"leaders": {0: state["leader"]} if state["leader"] else {}, "feasible": {}}


def read_search_of_version_1(search: Search, state: dict[str, Any]) -> None:
    """It knew neither conditions nor parameter constraints."""
    layout, noisy, seen = search.layout, search.is_noisy(), set()
    search.window = Window(layout, state["window"])
    everywhere = pt.Optimizer(search.window.grown(1e200).space())  # it tells which numbers are active
    for point, loss, constraints in state["history"]:
        if not np.isfinite(point).all():
            continue
        # The constraints began with the margins of the cheap ones that return a number.
        params = layout.named(point)
        margins = [each for each in layout.cheap_constraints(params) if isinstance(each, float)]
        key = repr((everywhere.add(params, 0.0).params, loss, constraints))
        # It also listed proposals that cost no evaluation: forbidden ones, and ones that shared another's.
        was_rejected = math.isnan(loss) and not layout.allows(params)
        is_repeat = point in state["outcomes"] and (noisy or not layout.conditions)
        if not was_rejected and (key not in seen or is_repeat):
            search.outside.append((params, (loss,), tuple(constraints[len(margins) :])))
        seen.add(key)
    for proposals in state["waiting"].values():
        search.reserve(layout.named(proposals[0][0]))
