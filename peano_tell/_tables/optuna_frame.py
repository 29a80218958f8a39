"""Gives the columns of Optuna's `trials_dataframe()` the names that a study has for them."""

from peano_tell._history.limits import Limit
from peano_tell._problems.problem import Problem
from peano_tell._tables.columns import own_names
from peano_tell._tables.layout import Layout, Row
from peano_tell._text.headers import fold

_CONSTRAINTS = "system_attrs_constraints"


def _names(layout: Layout, problem: Problem) -> list[str]:
    """With `multi_index=True` they stand on two lines."""
    cells = [cell.strip() for cell in layout.header.cells]
    if "params" in layout.above and len(layout.above) == len(cells):
        cells = ["_".join(filter(None, parts)) for parts in zip(layout.above, cells, strict=True)]
    usual = ["state", "value", *(f"params_{name}" for name in problem.space.names)]
    for name in (problem.objective, *problem.constraints):
        usual += [f"user_attrs_{name}", f"{_CONSTRAINTS}:{name}"]
    given = set(cells)
    retyped = {fold(name): name for name in usual if name not in given}
    return [cell if cell in usual else retyped.get(fold(cell), cell) for cell in cells]


def is_from_optuna(layout: Layout, problem: Problem) -> bool:
    names = _names(layout, problem)
    return any(
        f"params_{name}" in names and f"params_{name}" not in problem.space.names
        for name in problem.space.names
    )


def translated(layout: Layout, problem: Problem, value_column: str | None) -> Layout:
    """Only the columns that the study uses, since a parameter may be called "value" or "duration"."""
    columns = {
        name: [row.cells[index] for row in layout.rows] for index, name in enumerate(_names(layout, problem))
    }
    for name, cells in columns.items():
        if name.startswith("params_") and name[7:] not in problem.space.names and len(set(cells) - {""}) > 1:
            raise ValueError(
                f'The trials differ in "{name[7:]}", which the study lacks. Add it to the problem, or delete '
                "its column if it does not matter."
            )
    kept = {name: columns[f"params_{name}"] for name in problem.space.names if f"params_{name}" in columns}
    kept[problem.objective] = columns[_objective(list(columns), problem.objective, value_column)]
    kept |= _constraints(columns, problem)
    if "state" in columns:
        kept[own_names(problem)[1]] = columns["state"]
    rows = [Row(row.line, list(cells)) for row, *cells in zip(layout.rows, *kept.values(), strict=True)]
    return Layout(layout.delimiter, Row(layout.header.line, list(kept)), rows)


def _objective(names: list[str], objective: str, given: str | None) -> str:
    values = [name for name in names if name == "value" or name.startswith(("value_", "values_"))]
    if given is not None:
        wanted = [given, f"values_{given}", f"user_attrs_{given}"]
    else:
        own = [f"user_attrs_{objective}", objective] if objective != "value" else []
        wanted = [f"value_{objective}", f"values_{objective}", *own, *(values if len(values) == 1 else ())]
    if found := [name for name in wanted if name in names]:
        return found[0]
    raise ValueError(
        f"Name the objective's column with --value-column. The file has: {', '.join(values or names)}."
    )


def _constraints(columns: dict[str, list[str]], problem: Problem) -> dict[str, list[str]]:
    """Optuna's own are margins. A raw quantity can only be in an attribute that the user has set."""
    margins = {
        name.partition(":")[2]: cells
        for name, cells in columns.items()
        if name.startswith(f"{_CONSTRAINTS}:")
    }
    if _CONSTRAINTS in columns:  # Optuna 4 has one list
        lists = [cell.strip("[]() ").rstrip(",").split(",") for cell in columns[_CONSTRAINTS]]
        count = max(map(len, lists), default=0)
        names = problem.constraints if len(problem.constraints) == count else tuple(map(str, range(count)))
        margins = {
            name: [each[i] if len(each) == count else "" for each in lists] for i, name in enumerate(names)
        }
    elif list(margins) == list(map(str, range(len(problem.constraints)))):
        margins = dict(zip(problem.constraints, margins.values(), strict=True))
    if margins and not problem.constraints:
        raise ValueError(
            f"The trials have the constraints {', '.join(margins)}, and the study has none. Declare them in "
            "the problem, so that no infeasible trial passes for the best."
        )
    kept = {}
    for name, limit in zip(
        problem.constraints, problem.limits or [Limit()] * len(problem.constraints), strict=True
    ):
        own = margins.get(name) if limit == Limit() else None
        if (cells := own or columns.get(f"user_attrs_{name}") or columns.get(name)) is not None:
            kept[name] = cells
        elif name in margins and limit != Limit():
            raise ValueError(
                f'The file has "{name}" as a margin, and the study takes the quantity, {limit}. Add a column '
                f'"{name}" with that.'
            )
    return kept
