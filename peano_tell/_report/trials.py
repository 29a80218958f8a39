"""The tables of trials: their first rows as HTML, and all as data for a script to page through."""

import json
from collections.abc import Callable

from peano_tell._engine import Engine
from peano_tell._history import Evaluation
from peano_tell._problems.problem import Problem
from peano_tell._report.markup import Markup, table, tag, void
from peano_tell._space import Choice
from peano_tell._study import Note
from peano_tell._tables.columns import constraint_columns, own_names
from peano_tell._text.values import option_texts

_PAGE, _FRONT_PAGE = 50, 20
_MOST_CELLS = 3_000_000
_MOST_REASON = 300  # characters
_STATES = ("complete", "infeasible", "failed", "pending")

_Cells = Callable[[int, Evaluation | None], list[str]]


def _state(told: Evaluation) -> str:
    return "complete" if told.feasible else "failed" if told.failed else "infeasible"


def _short(number: float) -> str:
    return f"{number:.8g}" if isinstance(number, float) else str(number)


def _cells(problem: Problem, engine: Engine, text: Callable[[float], str]) -> tuple[list[str], _Cells]:
    """The headings of the objectives, parameters and constraints, and what gives a trial's cells for them."""
    ledger, parameters = engine.ledger, problem.space.parameters.values()
    constraints = constraint_columns(problem, ledger.constraint_count)
    options = [option_texts(each) if isinstance(each, Choice) else None for each in parameters]

    def cells(trial: int, told: Evaluation | None) -> list[str]:
        point = zip(options, ledger.points[trial], strict=True)
        return [
            *(map(repr, told.values) if told else [""] * len(problem.objectives)),
            *("" if code is None else texts[code] if texts else text(code) for texts, code in point),
            *(map(text, told.constraints) if told and told.constraints else [""] * len(constraints)),
        ]

    return [*problem.objectives, *problem.space.names, *constraints], cells


def _paged(
    problem: Problem, name: str, header: list[str], rows: list[list[str]], page: int, filters: list[Markup]
) -> Markup:
    controls = tag(
        "div",
        *filters,
        void("input", class_="find", type="search", placeholder="find text", aria_label="Find text"),
        tag("span", class_="count", role="status"),
        *(tag("button", move.capitalize(), class_=move) for move in ("first", "previous", "next", "last")),
        class_="controls",
        hidden="",
    )
    inactive = "A parameter's cell is empty where it is inactive. " * problem.space.conditional
    # With no "<" in it, no text can end the element.
    data = json.dumps({"page": page, "rows": rows}, separators=(",", ":")).replace("<", "\\u003c")
    return tag(
        "div",
        tag("p", f"{inactive}Click a heading to sort.", class_="aside"),
        tag("noscript", tag("p", f"Without JavaScript, only the first {page} rows are shown.")),
        controls,
        table(header, rows[:page]),
        tag("script", Markup(data), type="application/json"),
        id=name,
        class_="paged",
    )


def trial_table(problem: Problem, engine: Engine, notes: dict[int, Note]) -> list[Markup]:
    (id_name, state_name, reason_name), (names, cells) = own_names(problem), _cells(problem, engine, _short)
    header = [id_name, state_name, *names, reason_name]
    told, ids = {each.id: each for each in engine.history}, sorted(engine.ledger.points)
    rows = [
        [
            str(trial),
            _state(told[trial]) if trial in told else "pending",
            *cells(trial, told.get(trial)),
            notes[trial].reason[:_MOST_REASON] if trial in notes else "",
        ]
        for trial in ids[-(_MOST_CELLS // len(header)) :]
    ]
    states = tag(
        "select",
        tag("option", "every state", value=""),
        *(tag("option", state) for state in _STATES),
        class_="state",
        aria_label="State",
    )
    limit = f"These are the last {len(rows):,} of {len(ids):,} trials. " * (len(rows) < len(ids))
    rounded = f"{limit}Parameters and constraints are rounded here. "
    return [
        tag("p", rounded, tag("code", "peano-tell export"), " writes every digit.", class_="aside"),
        _paged(problem, "trials", header, rows, _PAGE, [states]),
    ]


def front_table(problem: Problem, engine: Engine) -> list[Markup]:
    """With every digit, and a box for the worst acceptable value of each objective."""
    front, (names, cells) = engine.pareto_front, _cells(problem, engine, repr)
    header = [own_names(problem)[0], *names]
    step = -(-len(front) * len(header) // _MOST_CELLS)
    rows = [[str(told.id), *cells(told.id, told)] for told in front[::step]]
    limits = [
        tag(
            "label",
            f"{name} at {'most' if sign > 0 else 'least'} ",
            void("input", type="number", step="any", data_column=str(column), data_sign=str(sign)),
        )
        for column, (name, sign) in enumerate(zip(problem.objectives, engine.ledger.signs, strict=True), 1)
    ]
    thinned = [tag("p", f"The table holds one in {step} of these points.")] * (step > 1)
    return [
        *thinned,
        _paged(problem, "front", header, rows, _FRONT_PAGE, [tag("div", *limits, class_="limits")]),
    ]
