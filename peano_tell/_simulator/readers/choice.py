"""Chooses the reader that the options of `run` ask for."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from peano_tell._checks import as_list
from peano_tell._problems.problem import Problem
from peano_tell._simulator.dakota import DakotaResults
from peano_tell._simulator.readers import ByColumn, ByKey, ByPattern, ByPosition, Plain
from peano_tell._simulator.readers.labels import Labels
from peano_tell._simulator.readers.nomad import NomadLine, check_no_failure
from peano_tell._text.numbers import CONVENTIONS

Reader = Callable[[str], list[float]]


def choose_reader(
    problem: Problem,
    protocol: str | None,
    position: Any,
    pattern: Any,
    json_key: Any,
    last: bool,
    column: Any,
    suffixes: str | None,
) -> tuple[Reader, int | None]:
    """The reader, and how many numbers it must find if that is known."""
    positions, patterns, keys, columns = places = tuple(map(as_list, (position, pattern, json_key, column)))
    if sum(map(bool, places)) > 1:
        raise ValueError(
            "Give the result's place by one of position, pattern, column and JSON key, not by several."
        )
    if last and not (patterns or keys or columns):
        raise ValueError(
            "last chooses among the matches of a pattern, a column or a JSON key. Give one, or drop last."
        )
    if suffixes not in (None, *CONVENTIONS):
        raise ValueError(f'suffixes must be "spice" or "si", not {suffixes!r}.')
    objectives, flags = len(problem.objectives), [str(each) for given in places for each in given]
    labels = Labels((*problem.objectives, *problem.constraints), objectives, len(set(flags)) < len(flags))
    declared = len(labels.names)
    # After a single objective, further numbers may be constraints that the problem does not declare.
    count = declared if declared > 1 else None
    for given, what in ((positions, "positions"), (columns, "columns")):
        if given and count not in (None, len(given)):
            raise ValueError(f"Give {count} {what}, not {len(given)}. {_one_each(labels)}")
    if len(set(flags[:objectives])) < len(flags[:objectives]):
        raise ValueError(f"Two objectives would be read from the same place. {_one_each(labels)}")
    read: Reader
    if positions:
        read = ByPosition.of(positions, suffixes)
    elif columns:
        read = ByColumn.of(columns, last, suffixes, objectives)
        _check_order(labels, [[name] for name in columns])
    elif patterns:
        read = ByPattern.of(patterns, last, suffixes, objectives)
        groups = read.group_names()
        has_alternatives = len(groups) > declared and any("|" in each for each in patterns)
        if objectives > 1 and len(groups) != declared and not has_alternatives:
            raise ValueError(
                f"The patterns give {len(groups)} number{'s' * (len(groups) > 1)}, and the study takes "
                f"{declared}. Each group (...) is a number, and (?:...) is none. {_one_each(labels)}"
            )
        _check_order(labels, [[name] for name in groups])
    elif keys:
        # A list in the objective's place would be a guess.
        read, count = ByKey(tuple(keys), last, suffixes, objectives), count or (1 if len(keys) == 1 else None)
        if objectives > 1 and len(keys) > declared:
            raise ValueError(f"Give at most {declared} JSON keys, not {len(keys)}. {_one_each(labels)}")
        _check_order(labels, [[*key.split("."), key] for key in map(str, keys)])
    elif protocol == "dakota":
        return DakotaResults.of(problem), declared
    elif protocol == "nomad" or problem.nomad_outputs:
        outputs, order = problem.nomad_places()
        is_declared = problem.nomad_outputs or declared > 1
        return partial(
            _as_nomad_does, NomadLine(outputs if is_declared else None, order, suffixes, objectives)
        ), count
    else:
        read, count = (
            Plain.of(problem.objectives, problem.constraints, problem.space.names, suffixes),
            declared,
        )
    read = partial(_arranged, labels, read)
    return partial(_as_nomad_does, read) if protocol == "nomad" else read, count


def _one_each(labels: Labels) -> str:
    return (
        f"The study takes one for each of {labels.listed}, in that order. "
        "A constraint must be declared in problem.toml."
    )


def _check_order(labels: Labels, paths: Sequence[Sequence[str]]) -> None:
    """What the options show already must not cost an evaluation."""
    meant = [labels.place_of_path(path) for path in paths]
    if labels.objective_count == 1 or len(meant) != len(labels.names) or set(meant) == set(range(len(meant))):
        return
    if swap := labels.misplaced(meant):
        raise ValueError(
            f'The options name "{swap[1]}" in the place of "{swap[0]}". '
            f"Give them in the order {labels.listed}."
        )


def _arranged(labels: Labels, read: Reader, text: str) -> list[float]:
    return labels.arrange(read(text))


def _as_nomad_does(read: Reader, text: str) -> list[float]:
    return check_no_failure(read(text))
