"""Reads NOMAD's HISTORY_FILE: on each line the coordinates, and then what the blackbox printed."""

import math
from functools import partial

from peano_tell._history.outcomes import Outcome, failure
from peano_tell._problems.nomad_syntax import failure_in
from peano_tell._problems.problem import Problem
from peano_tell._tables.record import MAX_RECORDS, BadValue, Record, Table, read_point
from peano_tell._text.decoding import plain_newlines
from peano_tell._text.numbers import parse_number
from peano_tell._text.spelling import quoted


def _lines(text: str) -> list[tuple[int, list[str]]]:
    words = (
        line.partition("#")[0].replace("(", " ").replace(")", " ").split()
        for line in plain_newlines(text).split("\n")
    )
    return [(number, each) for number, each in enumerate(words, 1) if each]


def looks_like_history(text: str, problem: Problem) -> bool:
    first, count = _lines(text[:100_000])[:1], len(problem.space.names)
    return (
        bool(first)
        and len(first[0][1]) >= count
        and all(parse_number(w) is not None for w in first[0][1][:count])
    )


def read_history(text: str, problem: Problem) -> Table:
    lines, table = _lines(text), Table(from_optimizer=True)
    if len(lines) > MAX_RECORDS:
        raise ValueError(f"At most {MAX_RECORDS:,} lines are read. Split the file.")
    if all(len(words) <= len(problem.space.names) for _, words in lines):
        raise ValueError(f"No line has outputs after its {len(problem.space.names)} coordinates.")
    for number, words in lines:
        table.take(f"line {number}", partial(_record, f"line {number}", words, problem))
    return table


def _record(place: str, words: list[str], problem: Problem) -> Record:
    names = problem.space.names
    count, places = problem.nomad_places()
    outputs = [math.nan if word == "-" else parse_number(word) for word in words[len(names) :]]
    # A blackbox that fails prints nothing, a message, or one number that says so.
    has_failed = not outputs or None in outputs or (len(outputs) == 1 and not abs(outputs[0] or 0) < 1e19)
    if len(words) < len(names) or (len(outputs) != count and not has_failed):
        raise ValueError(
            f"It has {len(words)} values, and the study takes {len(names)} coordinates and {count} outputs. "
            "Make the study from the parameter file that gave this history."
        )
    numbers = [number for at in places if len(outputs) == count and (number := outputs[at]) is not None]
    if len(numbers) < len(places):
        outcome = failure(f"The blackbox gave {quoted(' '.join(words[len(names) :]))}.")
    else:
        values, constraints = numbers[: len(problem.objectives)], numbers[len(problem.objectives) :]
        outcome = (
            failure(reason) if (reason := failure_in(numbers)) else Outcome(tuple(values), tuple(constraints))
        )
    coordinates = dict(zip(names, words, strict=False))

    def read(name: str) -> float:
        if (number := parse_number(coordinates[name])) is None or not math.isfinite(number):
            raise BadValue(f"{name} is {quoted(coordinates[name])}, which is not a finite number.")
        return number

    return Record(place, None, read_point(problem.space, read), outcome)
