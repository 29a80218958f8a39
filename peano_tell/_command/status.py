"""status."""

import json
import math
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from itertools import starmap
from typing import Any

from peano_tell._command.console import OK, STUDY_HELP, show
from peano_tell._engine import Engine
from peano_tell._engine.document import json_number, one_or_list
from peano_tell._history import Evaluation
from peano_tell._history.limits import Limit
from peano_tell._storage import rows
from peano_tell._study import Study, replica_of
from peano_tell._tables.json_table import json_params, json_values
from peano_tell._text.values import value_text

_SHOWN_IDS = 20
_SHOWN_FRONT = 10


def declare_status(parser: ArgumentParser) -> None:
    parser.add_argument("study", help=STUDY_HELP)
    parser.add_argument(
        "--json",
        action="store_true",
        help="print one JSON object, with every digit and the whole Pareto front",
    )
    parser.add_argument(
        "--lipschitz",
        type=float,
        metavar="L",
        help="also show the bound on the optimum that holds if L is a Lipschitz constant of the objective",
    )


def _bound(engine: Engine, lipschitz: float) -> dict[str, Any]:
    bound, best = engine.lower_bound(lipschitz), engine.best
    known = math.isfinite(bound)
    gap = abs(best.value - bound) if best and known else None
    return {"lipschitz": lipschitz, "lower_bound": bound if known else None, "gap": gap}


def _bound_as_text(summary: dict[str, Any]) -> list[str]:
    name, bound = (
        "lower bound" if summary["direction"] == "minimize" else "upper bound",
        summary["lower_bound"],
    )
    if bound is None:
        return [f"{name}: none yet"]
    gap = [] if summary["gap"] is None else [f"gap: {summary['gap']:.6g}"]
    return [f"{name}: {bound!r} (if {summary['lipschitz']!r} is a Lipschitz constant)", *gap]


def _entry(told: Evaluation) -> dict[str, Any]:
    return {
        "id": told.id,
        **json_values(told.values),
        "params": json_params(told.params),
        "constraints": [json_number(margin) for margin in told.constraints],
    }


def _results(engine: Engine, objectives: Sequence[str]) -> dict[str, Any]:
    if len(objectives) > 1:
        return {"objectives": list(objectives), "pareto_front": list(map(_entry, engine.pareto_front))}
    best, advice = engine.best, engine.recommend()
    return {
        "best": best and _entry(best),
        "recommendation": advice
        and {
            "id": advice.id,
            "value": advice.value,
            "error": advice.error,
            "params": json_params(advice.params),
        },
    }


def _summary(study: Study, lipschitz: float | None) -> dict[str, Any]:
    replica = replica_of(study)
    engine, problem = replica.current(), replica.problem
    if lipschitz is not None:
        engine.ledger.require_one_objective("--lipschitz", "Leave it out to see the Pareto front.")
    history, pending = engine.history, [trial.id for trial in engine.pending]
    with replica.connect(write=False) as connection:
        waiting = rows.waiting(connection, pending)
    failed = [told.id for told in history if told.failed]
    note = study.notes.get(failed[-1]) if failed else None
    return {
        "direction": one_or_list(engine.directions),
        "max_evals": engine.max_evals,
        "evaluations": len(history),
        "failed": len(failed),
        "infeasible": sum(not told.feasible for told in history) - len(failed),
        "pending": pending,
        "waiting": waiting,
        "done": engine.done,
        "stop_reason": engine.stop_reason,
        "last_failure": {"id": failed[-1], "reason": note.reason if note else ""} if failed else None,
        **_results(engine, problem.objectives),
        "limits": {
            name: limit.as_json() for name, limit in zip(problem.constraints, problem.limits, strict=False)
        },
        **({} if lipschitz is None else _bound(engine, lipschitz)),
    }


def _params_as_text(params: dict[str, Any]) -> list[str]:
    return [f"  {name} = {value_text(value)}" for name, value in params.items()]


def _ids_as_text(ids: Sequence[int]) -> str:
    return f"{len(ids)} (ids {' '.join(map(str, ids[:_SHOWN_IDS]))}{' ...' * (len(ids) > _SHOWN_IDS)})"


def _front_as_text(summary: dict[str, Any], parameters: Sequence[str]) -> list[str]:
    front, objectives = summary["pareto_front"], summary["objectives"]
    goals = [f"{name} ({way})" for name, way in zip(objectives, summary["direction"], strict=True)]
    if not front:
        return [f"objectives: {', '.join(goals)}", "Pareto front: none yet"]
    shown = _overview(front, summary["direction"])
    columns = [("trial", [entry["id"] for entry in shown])]
    for key, names in (("values", objectives), ("constraints", summary["limits"])):
        columns += [(name, [entry[key][place] for entry in shown]) for place, name in enumerate(names)]
    columns += [(name, [entry["params"].get(name, "-") for entry in shown]) for name in parameters]
    part = f" ({len(shown)} are shown; --json lists all)" if len(shown) < len(front) else ""
    return [
        f"objectives: {', '.join(goals)}",
        f"Pareto front: {len(front)} evaluation{'s' * (len(front) > 1)}{part}",
        *("  " + "  ".join(row) for row in zip(*starmap(_column_as_text, columns), strict=True)),
    ]


def _column_as_text(name: str, cells: Sequence[Any]) -> list[str]:
    """With six digits, or as many as it takes to tell different numbers apart."""
    numbers = {cell for cell in cells if type(cell) is float}
    digits = next(n for n in range(6, 18) if len({f"{number:.{n}g}" for number in numbers}) == len(numbers))
    texts = [name, *(f"{cell:.{digits}g}" if type(cell) is float else value_text(cell) for cell in cells)]
    return [text.rjust(max(map(len, texts))) for text in texts]


def _overview(front: list[dict[str, Any]], directions: Sequence[str]) -> list[dict[str, Any]]:
    """The best in each objective, and others at even steps through the front."""
    places = {
        (min if direction == "minimize" else max)(range(len(front)), key=column.__getitem__)
        for direction, column in zip(directions, zip(*(e["values"] for e in front), strict=True), strict=True)
    }
    others = [place for place in range(len(front)) if place not in places]
    room = min(len(others), _SHOWN_FRONT - len(places))
    places.update(others[(step + 1) * (len(others) + 1) // (room + 1) - 1] for step in range(room))
    return [front[place] for place in sorted(places)]


def _best_as_text(summary: dict[str, Any]) -> list[str]:
    lines = []
    if best := summary["best"]:
        lines.append(f"best: {best['value']!r} (trial {best['id']})")
        lines += _params_as_text(best["params"])
        limited = zip(summary["limits"].items(), best["constraints"], strict=False)
        lines += [f"  {name} = {quantity} ({Limit.read(limit)})" for (name, limit), quantity in limited]
    else:
        lines.append("best: none yet")
    if (advice := summary["recommendation"]) and (advice["value"], advice["error"]) != (best["value"], 0):
        estimate = f"{advice['value']:.6g}, with a standard error of {advice['error']:.2g}"
        lines += [f"recommended: {estimate} (trial {advice['id']})", *_params_as_text(advice["params"])]
    return lines


def _as_text(summary: dict[str, Any], parameters: Sequence[str]) -> str:
    budget = f" of {summary['max_evals']}" if summary["max_evals"] else ""
    counts = f"{summary['failed']} failed, {summary['infeasible']} infeasible"
    lines = [f"evaluations: {summary['evaluations']}{budget} ({counts})"]
    if pending := summary["pending"]:
        lines.append(f"pending: {_ids_as_text(pending)}")
    if waiting := summary["waiting"]:
        lines.append(f"of these, waiting for the next run or ask: {_ids_as_text(waiting)}")
    if failure := summary["last_failure"]:
        lines.append(f"last failure: trial {failure['id']}. {failure['reason']}".rstrip())
    if summary["done"]:
        lines.append(f"finished: {summary['stop_reason']}")
    lines += _best_as_text(summary) if "best" in summary else _front_as_text(summary, parameters)
    if "lipschitz" in summary:
        lines += _bound_as_text(summary)
    return "\n".join(lines)


def show_status(study: Study, as_json: bool, lipschitz: float | None) -> dict[str, Any]:
    summary = _summary(study, lipschitz)
    show(json.dumps(summary) if as_json else _as_text(summary, list(study.space)))
    return summary


def status(options: Namespace) -> int:
    """Show the progress, and the best point or the Pareto front."""
    show_status(Study(options.study), options.json, options.lipschitz)
    return OK
