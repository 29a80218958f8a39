"""Writes evaluations as CSV."""

import math
from collections.abc import Collection, Sequence

from peano_tell._history.names import FRONT_MARK
from peano_tell._problems.problem import Problem
from peano_tell._space import Choice
from peano_tell._tables.columns import constraint_columns, own_name, own_names, protect
from peano_tell._tables.record import Record
from peano_tell._text.values import option_texts


def _text(text: str) -> str:
    """Quoted also for semicolons and tabs, at which some spreadsheets would start a new cell."""
    text = protect(text)
    return '"' + text.replace('"', '""') + '"' if any(c in text for c in ',;\t"\r\n') else text


def _number(number: float) -> str:
    return "'-inf" if number == -math.inf else repr(number)


def write_csv(problem: Problem, records: Sequence[Record], front: Collection[int] | None) -> bytes:
    """`front` has the ids of the Pareto front, if there are several objectives."""
    space = problem.space
    options = [
        [
            text if type(option) in (int, float) and text[-1].isdigit() else _text(text)
            for option, text in zip(parameter.choices, option_texts(parameter), strict=True)
        ]
        if isinstance(parameter, Choice)
        else None
        for parameter in space.parameters.values()
    ]
    constraints = constraint_columns(problem, max((len(r.outcome.constraints) for r in records), default=0))
    trial_id, state, reason = own_names(problem)
    mark = [] if front is None else [own_name(FRONT_MARK, problem)]
    header = (trial_id, *space.names, *problem.objectives, *constraints, state, *mark, reason)
    table = [list(map(_text, header))]
    for record in records:
        outcome = record.outcome
        table.append(
            [
                str(record.id),
                *(
                    "" if code is None else texts[code] if texts else repr(code)
                    for texts, code in zip(options, record.point, strict=True)
                ),
                *map(_number, outcome.values),
                *(map(_number, outcome.constraints) if outcome.constraints else [""] * len(constraints)),
                "complete" if not outcome.failed else "failed",
                *([] if front is None else [str(record.id in front).lower()]),
                _text(outcome.reason),
            ]
        )
    text = "".join(",".join(row) + "\n" for row in table)
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark to see UTF-8
