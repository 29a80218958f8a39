"""Which of a file's columns holds which objective. It is never guessed from the columns' order."""

import shlex
from collections.abc import Mapping, Sequence

from peano_tell._history.names import objective_names
from peano_tell._problems.problem import Problem
from peano_tell._text.headers import fold

Chosen = Mapping[str, str]  # by objective, the column that the user has named for it


def are_unnamed(problem: Problem) -> bool:
    return problem.objectives == objective_names(len(problem.objectives), problem.space.names)


def options_for(objectives: Sequence[str], columns: Sequence[str] = ()) -> str:
    """The words that a user types to pair them."""
    pairs = zip(objectives, columns or ["COLUMN"] * len(objectives), strict=True)
    return " ".join(f"--value-column {shlex.quote('='.join(pair))}" for pair in pairs)


def read_value_columns(arguments: Sequence[str], objectives: Sequence[str]) -> Chosen:
    """Each argument is OBJECTIVE=COLUMN, or else there is one COLUMN for each objective in their order."""
    if len(objectives) == 1:
        arguments = arguments[-1:]
    pairs = [
        (name, argument[len(name) + 1 :])
        for argument in arguments
        for name in objectives
        if argument.startswith(f"{name}=")
    ]
    if len(pairs) == len(arguments) == len(dict(pairs)):
        return dict(pairs)
    if not pairs and len(arguments) == len(objectives):
        chosen = dict(zip(objectives, arguments, strict=True))
        names = set(map(fold, objectives))
        if all(fold(column) not in names - {fold(name)} for name, column in chosen.items()):
            return chosen
    raise ValueError(f"It is not clear which column is which objective. Write {options_for(objectives)}.")


def check_distinct(objectives: Sequence[str], columns: Sequence[object], others: Sequence[object]) -> None:
    """`others` are the columns of the parameters and the constraints."""
    for name, column in zip(objectives, columns, strict=True):
        if len(objectives) > 1 and [*columns, *others].count(column) > 1:
            raise ValueError(
                f'The column for the objective "{name}" already holds another quantity. Name a column of its '
                f"own for each objective: {options_for(objectives)}."
            )


def other_count(found: Sequence[str], objectives: Sequence[str], remedy: str) -> ValueError:
    return ValueError(
        f"It has {len(found)} objective{'s' * (len(found) != 1)} ({', '.join(found)}), and the study has "
        f"{len(objectives)} ({', '.join(objectives)}). {remedy}"
    )
