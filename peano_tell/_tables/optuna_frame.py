"""Gives the columns of Optuna's `trials_dataframe()` the names that a study has for them."""

from peano_tell._history.limits import Limit
from peano_tell._history.outcomes import MAX_OBJECTIVES
from peano_tell._problems.problem import Problem
from peano_tell._tables.columns import own_names
from peano_tell._tables.layout import Layout, Row
from peano_tell._tables.objectives import Chosen, are_unnamed, check_distinct, options_for, other_count
from peano_tell._text.headers import fold

_CONSTRAINTS = "system_attrs_constraints"


def _names(layout: Layout, problem: Problem) -> list[str]:
    """With `multi_index=True` they stand on two lines."""
    cells = [cell.strip() for cell in layout.header.cells]
    if "params" in layout.above and len(layout.above) == len(cells):
        cells = ["_".join(filter(None, parts)) for parts in zip(layout.above, cells, strict=True)]
    usual = ["state", "value", *(f"params_{name}" for name in problem.space.names)]
    usual += [f"values_{key}" for key in (*problem.objectives, *range(MAX_OBJECTIVES))]
    for name in (*problem.objectives, *problem.constraints):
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


def translated(layout: Layout, problem: Problem, chosen: Chosen) -> tuple[Layout, list[str]]:
    """Only the columns that the study uses, since a parameter may be called "value" or "duration".

    The list has the objectives' columns, as the file calls them.
    """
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
    sources = _objectives(list(columns), problem, chosen)
    check_distinct(problem.objectives, sources, [f"params_{name}" for name in kept])
    kept |= {name: columns[source] for name, source in zip(problem.objectives, sources, strict=True)}
    kept |= _constraints(columns, problem)
    if "state" in columns:
        kept[own_names(problem)[1]] = columns["state"]
    rows = [Row(row.line, list(cells)) for row, *cells in zip(layout.rows, *kept.values(), strict=True)]
    return layout._replace(header=Row(layout.header.line, list(kept)), rows=rows), sources


def _named(names: list[str], objective: str, given: str | None) -> str | None:
    if given is not None:
        wanted = [given, f"values_{given}", f"user_attrs_{given}"]
    else:
        own = [f"user_attrs_{objective}", objective] if objective != "value" else []
        wanted = [f"value_{objective}", f"values_{objective}", *own]
    return next((name for name in wanted if name in names), None)


def _objectives(names: list[str], problem: Problem, chosen: Chosen) -> list[str]:
    objectives = problem.objectives
    values = [name for name in names if name == "value" or name.startswith(("value_", "values_"))]
    found = [column for name in objectives if (column := _named(names, name, chosen.get(name)))]
    complete = len(found) == len(objectives)
    if len(objectives) == 1:
        if found or (len(values) == 1 and not chosen):
            return found or values
        raise ValueError(
            f"Name the objective's column with --value-column. The file has: {', '.join(values or names)}."
        )
    if complete and (chosen or len(values) <= len(objectives)):
        return found
    if values and not chosen and len(values) != len(objectives):
        raise other_count(values, objectives, f"To choose the columns: {options_for(objectives)}.")
    numbered = [f"values_{number}" for number in range(len(objectives))]
    if not chosen and set(values) == set(numbered):
        if are_unnamed(problem):
            return numbered
        raise ValueError(
            "Optuna has numbered the objectives, and the study has names for them. If their order is the "
            f"same, give {options_for(objectives, numbered)}."
        )
    raise ValueError(
        f"Name the objectives' columns with {options_for(objectives)}. "
        f"The file has: {', '.join(values or names)}."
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
