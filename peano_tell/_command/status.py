"""status."""

import json
import math
from argparse import ArgumentParser, Namespace
from typing import Any

from peano_tell._command.console import OK, show
from peano_tell._engine import Engine
from peano_tell._history.limits import Limit
from peano_tell._study import Study, replica_of
from peano_tell._tables.json_table import json_number, json_params
from peano_tell._text.values import value_text

_SHOWN_IDS = 20


def declare_status(parser: ArgumentParser) -> None:
    parser.add_argument("study")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "--lipschitz", type=float, metavar="L", help="add the bound that this constant proves"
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


def _summary(study: Study, lipschitz: float | None) -> dict[str, Any]:
    engine, problem = replica_of(study).current(), replica_of(study).problem
    history, best, advice = engine.history, engine.best, engine.recommend()
    failed = [told.id for told in history if told.failed]
    note = study.notes.get(failed[-1]) if failed else None
    return {
        "direction": engine.directions[0],
        "max_evals": engine.max_evals,
        "evaluations": len(history),
        "failed": len(failed),
        "infeasible": sum(not told.feasible for told in history) - len(failed),
        "pending": [trial.id for trial in engine.pending],
        "done": engine.done,
        "stop_reason": engine.stop_reason,
        "last_failure": {"id": failed[-1], "reason": note.reason if note else ""} if failed else None,
        "best": best
        and {
            "id": best.id,
            "value": best.value,
            "params": json_params(best.params),
            "constraints": [json_number(margin) for margin in best.constraints],
        },
        "recommendation": advice
        and {
            "id": advice.id,
            "value": advice.value,
            "error": advice.error,
            "params": json_params(advice.params),
        },
        "limits": {
            name: limit.as_json() for name, limit in zip(problem.constraints, problem.limits, strict=False)
        },
        **({} if lipschitz is None else _bound(engine, lipschitz)),
    }


def _params_as_text(params: dict[str, Any]) -> list[str]:
    return [f"  {name} = {value_text(value)}" for name, value in params.items()]


def _as_text(summary: dict[str, Any]) -> str:
    budget = f" of {summary['max_evals']}" if summary["max_evals"] else ""
    counts = f"{summary['failed']} failed, {summary['infeasible']} infeasible"
    lines = [f"evaluations: {summary['evaluations']}{budget} ({counts})"]
    if pending := summary["pending"]:
        more = " ..." if len(pending) > _SHOWN_IDS else ""
        lines.append(f"pending: {len(pending)} (ids {' '.join(map(str, pending[:_SHOWN_IDS]))}{more})")
    if failure := summary["last_failure"]:
        lines.append(f"last failure: trial {failure['id']}. {failure['reason']}".rstrip())
    if summary["done"]:
        lines.append(f"finished: {summary['stop_reason']}")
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
    if "lipschitz" in summary:
        lines += _bound_as_text(summary)
    return "\n".join(lines)


def show_status(study: Study, as_json: bool, lipschitz: float | None) -> dict[str, Any]:
    summary = _summary(study, lipschitz)
    show(json.dumps(summary) if as_json else _as_text(summary))
    return summary


def status(options: Namespace) -> int:
    """Show the progress and the best point."""
    show_status(Study(options.study), options.json, options.lipschitz)
    return OK
