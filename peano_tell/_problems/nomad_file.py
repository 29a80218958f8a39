"""Makes a problem, and the command that runs it, from a NOMAD parameter file."""

import math
import os
import re
import shlex
import shutil
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from peano_tell._checks import whole_number
from peano_tell._engine import Engine
from peano_tell._engine.document import one_or_list
from peano_tell._history.names import constraint_names, objective_names
from peano_tell._history.outcomes import MAX_OBJECTIVES
from peano_tell._problems.nomad_syntax import ParameterFile, number, without_brackets
from peano_tell._problems.problem import Problem, within
from peano_tell._space import Choice, Float, Int, Parameter, Space
from peano_tell._text.numbers import parse_number
from peano_tell._text.spelling import closest, suggestion

_MAX_DIMENSION = 1000
_MARK = re.compile(r"^[ \t]*(?:DIMENSION|BB_EXE|BB_OUTPUT_TYPE)[ \t]+[^=\s.]", re.IGNORECASE | re.MULTILINE)
_INPUT_TYPES = {"R": "R", "REAL": "R", "I": "I", "INT": "I", "B": "B", "BIN": "B", "C": "C", "CAT": "C"}
_CONSTRAINTS = ("PB", "EB", "CSTR", "PEB", "F")
_IGNORED = ("NOTHING", "EXTRA_O", "-", "BBO_UNDEFINED", "CNT_EVAL", "STAT_AVG", "STAT_SUM")
_OF_THE_PROBLEM = (
    "BB_OUTPUT_TYPE",
    "BB_INPUT_TYPE",
    "LOWER_BOUND",
    "UPPER_BOUND",
    "FIXED_VARIABLE",
    "GRANULARITY",
)
_AS_IN_X0 = "x0"


class NomadProblem(NamedTuple):
    problem: Problem
    run_arguments: list[str]  # of `peano-tell run`, after the study
    remarks: list[str]
    history: Path | None  # of an earlier run, if there is one


def is_nomad_file(text: str) -> bool:
    return _MARK.search(text) is not None


def read_nomad_file(text: str, folder: Path) -> NomadProblem:
    file, remarks = ParameterFile(text, folder), list[str]()
    file.dimension = file.single("DIMENSION", _count) or 0
    whole_number("DIMENSION", file.dimension, 1, _MAX_DIMENSION)
    for key in ("BB_INPUT_INCLUDE_TAG", "BB_INPUT_INCLUDE_SEED"):
        if file.single(key, _yes):
            raise ValueError(
                f"{key} is not supported: the blackbox gets only the coordinates. Adapt it to that."
            )
    start = _start(file, remarks)
    space = Space(_parameters(file, start))
    outputs = _outputs(file, remarks)
    objectives = [name for name in outputs if name.startswith("value")]
    budget = _budget(file, len(objectives))
    if (seed := file.single("SEED", lambda word: int(word) if word.isdecimal() else None)) is None:
        file.pass_over("SEED")
    engine = Engine.create(space, "auto", one_or_list(["minimize"] * len(objectives)), seed or 0, budget)
    if start and None in start:
        raise ValueError(f"X0 has no value for variable {start.index(None)}. Give one for each.")
    constraints = [name for name in outputs if name not in ("", *objectives)]
    problem = replace(Problem.of(engine, objectives, constraints, start or None), nomad_outputs=outputs)
    arguments = _run_arguments(file, len(outputs), remarks)
    history = _history(file, seed or 0)
    for key in file.unused():
        if meant := closest(key, _OF_THE_PROBLEM, 0.9):
            raise ValueError(f'Unknown key "{key}". Did you mean "{meant}"?')
    if unused := file.unused():
        remarks.insert(0, f"These keys are not honoured: {', '.join(key[:60] for key in unused[:200])}.")
    return NomadProblem(problem, arguments, remarks, history)


def _budget(file: ParameterFile, objective_count: int) -> int | None:
    # NOMAD 3 finds a front in a series of runs, and the other two keys limit each of those.
    if objective_count > 1 and (overall := file.single("MULTI_OVERALL_BB_EVAL", _count)) is not None:
        return overall
    budgets = [file.single(key, _count) for key in ("MAX_BB_EVAL", "MAX_EVAL")]
    return min((each for each in budgets if each is not None), default=None)


def _history(file: ParameterFile, seed: int) -> Path | None:
    path = file.single("HISTORY_FILE", file.folder.joinpath)
    file.pass_over("HISTORY_FILE")
    names = [path, path.parent / f"{path.stem}.{seed}{path.suffix}"] if path else []  # NOMAD may add its seed
    return next((name for name in names if name.is_file()), None)


def _count(word: str) -> int | None:
    value = number(word)
    return None if value is None or value < 0 else whole_number("It", value)


def _yes(word: str) -> bool:
    if word.lower() not in ("yes", "y", "true", "t", "1", "no", "n", "false", "f", "0"):
        raise ValueError(f'It takes yes or no, not "{word[:60]}".')
    return word[0] in "yYtT1"


def _input_type(word: str) -> str:
    if word.upper() not in _INPUT_TYPES:
        raise ValueError(f'Unknown type "{word[:60]}". Use R, I or B.')
    return _INPUT_TYPES[word.upper()]


def _start(file: ParameterFile, remarks: list[str]) -> list[float | None]:
    """The first of the points, or nothing."""
    points: dict[int, list[float | None]] = {}
    cache = file.one("CACHE_FILE")
    file.pass_over("CACHE_FILE")
    for place, words in file.all("X0"):
        if cache and words == cache.words:
            remarks.append("X0 names a cache file, which is not read.")
            continue
        with within(place):
            if len(words) > 2 and words[0].isdecimal():  # the point's number comes first
                given = [(int(words[0]), words[1:])]
            elif len(words) == 1 and not words[0].startswith("*"):
                vectors = enumerate(file.vectors_in(words[0]), max(points, default=-1) + 1)
                given = [(count, ["(", *vector, ")"]) for count, vector in vectors]
            else:
                given = [(0 if without_brackets(words) is words else max(points, default=-1) + 1, words)]
            for count, assignment in given:
                for index, word in file.assignments(assignment):
                    points.setdefault(count, [None] * file.dimension)[index] = number(word)
    if len(points) > 1:
        remarks.append(f"X0 has {len(points)} points, and only the first is used.")
    return points[min(points)] if points else []


def _parameters(file: ParameterFile, start: list[float | None]) -> dict[str, Parameter]:
    """Fills fixed values into `start`."""
    types = file.vector(
        "BB_INPUT_TYPE",
        _input_type,
        lambda words: ["(", *words, ")"] if all(word.isalpha() for word in words) else words,
    )
    lows, highs = file.vector("LOWER_BOUND", number), file.vector("UPPER_BOUND", number)
    steps = file.vector(
        "GRANULARITY",
        number,
        lambda words: ["*", *words] if len(words) == 1 and parse_number(words[0]) is not None else words,
    )
    fixed = file.vector(
        "FIXED_VARIABLE",
        lambda word: math.inf if word == _AS_IN_X0 else number(word),
        lambda words: [*words, _AS_IN_X0] if len(words) == 1 and file.is_index(words[0]) else words,
    )
    for index, value in enumerate(fixed):
        first = start[index] if start else None
        if value == math.inf and first is None:
            raise ValueError(f"FIXED_VARIABLE takes variable {index} from X0, which has no value for it.")
        if value is not None:
            if first is not None and value not in (first, math.inf):
                raise ValueError(
                    f"Variable {index} is fixed at {value}, but X0 has {first}. Make them agree."
                )
            lows[index] = highs[index] = value if first is None else first
            steps[index] = None
            if start:
                start[index] = lows[index]
        elif types[index] == "B":
            lows[index], highs[index] = 0, 1
    for key, bounds in (("LOWER_BOUND", lows), ("UPPER_BOUND", highs)):
        if missing := [str(index) for index, bound in enumerate(bounds) if bound is None]:
            raise ValueError(
                f"{key} is missing for x{', x'.join(missing[:20])}, and the search needs a box. Add a line "
                f"such as {key} {missing[0]} VALUE for each, with the furthest value that makes sense."
            )
    parameters = {}
    for index, (kind, low, high, step) in enumerate(zip(types, lows, highs, steps, strict=True)):
        with within(f"variable {index}"):
            parameters[f"x{index}"] = _parameter(kind or "R", low or 0.0, high or 0.0, step)
    return parameters


def _parameter(kind: str, low: float, high: float, granularity: float | None) -> Parameter:
    if kind == "R" and not granularity:
        return Float(low, high)
    # NOMAD's values are multiples of the granularity, wherever the bounds lie.
    step = Fraction(repr(granularity or 1))
    if kind != "R":
        step = Fraction(step.numerator)  # the least multiple that is whole
    if step < 0:
        raise ValueError(f"Its GRANULARITY is {granularity}, and must not be negative.")
    first, last = math.ceil(Fraction(repr(low)) / step) * step, math.floor(Fraction(repr(high)) / step) * step
    if first > last:
        raise ValueError(f"No multiple of {float(step):g} lies between its bounds, {low} and {high}.")
    if kind == "C":
        return Choice(range(int(first), int(last) + 1, int(step)))
    if kind == "R":
        return Float(float(first), float(last), step=float(step))
    return Int(int(first), int(last), step=int(step))


def _outputs(file: ParameterFile, remarks: list[str]) -> tuple[str, ...]:
    if (entry := file.one("BB_OUTPUT_TYPE")) is None:
        return ("value",)
    kinds, known = [word.upper() for word in without_brackets(entry.words)], ("OBJ", *_CONSTRAINTS, *_IGNORED)
    with within(entry.place):
        if "EQPB" in kinds:
            raise ValueError(
                "Equalities are not supported. Print abs(h) - tolerance, and declare that as PB."
            )
        if unknown := [kind for kind in kinds if kind not in known]:
            raise ValueError(f'Unknown type "{unknown[0][:60]}". {suggestion(unknown[0], known)}')
        if not 1 <= kinds.count("OBJ") <= MAX_OBJECTIVES:
            raise ValueError(
                f"It has {kinds.count('OBJ')} objectives. Declare 1 to {MAX_OBJECTIVES} outputs as OBJ."
            )
    if "CNT_EVAL" in kinds:
        remarks.append("The output CNT_EVAL is not honoured: every evaluation counts.")
    objectives, constraints = (
        iter(objective_names(kinds.count("OBJ"), ())),
        iter(constraint_names(len(kinds))),
    )
    return tuple(
        next(objectives) if kind == "OBJ" else next(constraints) if kind in _CONSTRAINTS else ""
        for kind in kinds
    )


def _run_arguments(file: ParameterFile, output_count: int, remarks: list[str]) -> list[str]:
    arguments = ["--protocol", "nomad"]
    if file.single("BB_REDIRECTION", _yes) is False:
        arguments += ["--results", "x.txt.output"]
    threads = [file.single(key, _count) for key in ("NB_THREADS_PARALLEL_EVAL", "NB_THREADS_OPENMP")]
    if workers := next((count for count in threads if count and count > 1), None):
        arguments += ["--workers", str(workers)]
    entry = file.one("BB_EXE")
    if entry is None or not "".join(entry.words).strip():
        remarks.append("There is no BB_EXE. Put your blackbox in the place of PROGRAM.")
        return [*arguments, "--", "PROGRAM"]
    words = entry.words
    # NOMAD 3 takes one program for each output, and runs each of them once.
    if len(words) == output_count > 1 and not re.fullmatch(r"\$\S+", words[0]):
        commands = [_command(word, file.folder, os.path.abspath) for word in dict.fromkeys(words)]
        if len(commands) > 1:
            return [*arguments, "--", "sh", "-c", " && ".join(f'{shlex.join(c)} "$0"' for c in commands)]
        words = words[:1]
    return [*arguments, "--", *_command(" ".join(words), file.folder, os.path.normpath)]


def _command(text: str, folder: Path, tidy: Callable[[Path], str]) -> list[str]:
    """Words name files beside the parameter file, unless they have a $ before them."""
    command = []
    for word in text.split():
        if os.path.exists(folder / (from_windows := word.replace("\\", "/"))):
            word = from_windows
        if word.startswith("$"):
            command.append(word[1:])
        elif not os.path.exists(folder / word) and (command or shutil.which(word)):
            command.append(word)
        else:
            command.append(os.path.join(os.curdir, tidy(folder / word)))
    return command
