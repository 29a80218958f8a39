"""The page's table of trials: its first rows as HTML, and all as data for a script to page through."""

import json
from typing import Any

from peano_tell._engine import Engine
from peano_tell._history import Evaluation
from peano_tell._problems.problem import Problem
from peano_tell._report.markup import Markup, table, tag, void
from peano_tell._space import Choice
from peano_tell._study import Note
from peano_tell._tables.columns import constraint_columns, own_names
from peano_tell._text.values import option_texts

_PAGE = 50
_MOST_CELLS = 3_000_000
_MOST_REASON = 300  # characters
_STATES = ("complete", "infeasible", "failed", "pending")


def _state(told: Evaluation) -> str:
    return "complete" if told.feasible else "failed" if told.failed else "infeasible"


def _short(number: float) -> str:
    return f"{number:.8g}" if isinstance(number, float) else str(number)


def trial_table(problem: Problem, engine: Engine, notes: dict[int, Note]) -> list[Markup]:
    ledger, parameters = engine.ledger, problem.space.parameters.values()
    constraints, (id_name, state_name, reason_name) = (
        constraint_columns(problem, ledger.constraint_count),
        own_names(problem),
    )
    header = [id_name, state_name, problem.objective, *problem.space.names, *constraints, reason_name]
    options = [option_texts(each) if isinstance(each, Choice) else None for each in parameters]
    told, ids = {each.id: each for each in ledger.history}, sorted(ledger.points)

    def row(trial: int) -> list[str]:
        point = zip(options, ledger.points[trial], strict=True)
        values = ["" if code is None else texts[code] if texts else _short(code) for texts, code in point]
        result = told.get(trial)
        margins = (
            list(map(_short, result.constraints))
            if result and result.constraints
            else [""] * len(constraints)
        )
        outcome = [_state(result), repr(result.value)] if result else ["pending", ""]
        return [
            str(trial),
            *outcome,
            *values,
            *margins,
            notes[trial].reason[:_MOST_REASON] if trial in notes else "",
        ]

    rows = [row(trial) for trial in ids[-(_MOST_CELLS // len(header)) :]]
    data: dict[str, Any] = {"page": _PAGE, "rows": rows}
    states = tag(
        "select",
        tag("option", "every state", value=""),
        *(tag("option", s) for s in _STATES),
        id="state",
        aria_label="State",
    )
    controls = tag(
        "div",
        states,
        void("input", id="find", type="search", placeholder="find text", aria_label="Find text"),
        tag("span", id="count", role="status"),
        *(tag("button", name.capitalize(), id=name) for name in ("first", "previous", "next", "last")),
        id="controls",
        hidden="",
    )
    limit = f"These are the last {len(rows):,} of {len(ids):,} trials. " * (len(rows) < len(ids))
    inactive = "A parameter's cell is empty where it is inactive. " * problem.space.conditional
    return [
        tag(
            "p",
            f"{limit}{inactive}Click a heading to sort. ",
            tag("code", "peano-tell export"),
            " writes every digit.",
            class_="aside",
        ),
        tag("noscript", tag("p", f"Without JavaScript, only the first {_PAGE} trials are shown.")),
        controls,
        table(header, rows[:_PAGE], id="trials"),
        # With no "<" in it, no text can end the element.
        tag(
            "script",
            Markup(json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")),
            id="data",
            type="application/json",
        ),
    ]
