"""Checks the options of `run` before any trial is spent on them."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from peano_tell._checks import as_list
from peano_tell._files import StrPath
from peano_tell._problems.problem import Problem
from peano_tell._simulator import dakota
from peano_tell._simulator.environment import for_workers
from peano_tell._simulator.placeholders import TRIAL_ID, check_formats, check_spelling, names_in
from peano_tell._simulator.program import explain_missing, find_program, line_end_warning
from peano_tell._simulator.setup import PARAMS, Setup, Template, inside_folder
from peano_tell._space import Choice, Parameter
from peano_tell._space.axes import axis_for

PROTOCOLS = ("nomad", "dakota")
_SCRIPT_NAME = re.compile(r".*\.(?:sh|bash|py|m|jl|r|pl|rb|js|tcl|lua|awk|jar)", re.IGNORECASE)
_SAMPLES = 64

_Say = Callable[[str], None]


def _existing(paths: Any, root: Path) -> tuple[Path, ...]:
    found = tuple(Path(os.path.abspath(path)) for path in as_list(paths))
    for path in found:
        if not path.exists():
            raise FileNotFoundError(
                explain_missing(str(path)) or f"Cannot copy or link {path}: it does not exist."
            )
        if root.is_relative_to(path.resolve()):
            raise ValueError(f"Cannot copy or link {path}: the trials' folders lie in it. Name its files.")
    return found


def _samples(parameter: Parameter) -> list[Any]:
    """Different values from the whole range, the lowest or the first option first."""
    if isinstance(parameter, Choice):
        return list(parameter.choices)
    axis = axis_for(parameter)
    units = (0.0, 1.0, *((number + 2**-0.5) / _SAMPLES for number in range(_SAMPLES)))
    return list(dict.fromkeys(map(axis.code_at, units)))


def make_setup(
    problem: Problem,
    root: Path,
    command: Sequence[StrPath],
    templates: Any,
    copy: Any,
    link: Any,
    protocol: str | None,
    aprepro: bool,
    results: StrPath | None,
) -> Setup:
    if isinstance(command, str | os.PathLike) or not command:
        raise TypeError(f'The command must be a list such as ["./simulate", "{{x}}"], not {command!r}.')
    if protocol not in (None, *PROTOCOLS):
        raise ValueError(f'protocol must be "nomad" or "dakota", not {protocol!r}.')
    if aprepro and protocol != "dakota":
        raise ValueError(
            "aprepro is a format of Dakota's parameters file. Add the protocol dakota, or drop it."
        )
    if results is None and protocol == "dakota":
        results = dakota.RESULTS
    setup = Setup(
        tuple(map(str, command)),
        tuple(Template.read(given) for given in as_list(templates)),
        _existing(copy, root),
        _existing(link, root),
        protocol,
        aprepro,
        dakota.response_names(problem),
        None if results is None else inside_folder(results, "The results file"),
        {name: _samples(each)[0] for name, each in problem.space.parameters.items()} | (problem.start or {}),
        os.getcwd(),
        for_workers(),
    )
    names = setup.file_names()
    for name in names:
        if names.count(name) > 1 or any(
            Path(name).is_relative_to(path.name) for path in setup.links if path.name != name
        ):
            raise ValueError(f"Two things would be written to {name} in a trial's folder. Rename one.")
    if setup.results in [path.name for path in (*setup.copies, *setup.links)]:
        raise ValueError(f"Do not copy or link the results file {setup.results}: it would pass for a result.")
    if setup.results is not None and Path(setup.results).parts[0] in [path.name for path in setup.links]:
        raise ValueError(
            f"The results file {setup.results} lies in a linked folder, which all trials share. Copy that."
        )
    return setup


def check_placeholders(setup: Setup, problem: Problem, say: _Say, warn: _Say) -> None:
    texts = [template.text for template in setup.templates]
    used, space = names_in([*setup.arguments, *texts]), problem.space
    if setup.protocol is None:
        check_spelling(used, setup.arguments, space.names)
        if unused := [name for name in space.names if name not in used]:
            say(f"No argument or template holds {{{unused[0]}}}. The simulator must read it from {PARAMS}.")
    samples = {TRIAL_ID: [0]} | {
        name: _samples(each) for name, each in space.parameters.items() if name in used
    }
    for argument in setup.arguments:
        check_formats(argument, samples, False, warn)
    for text in texts:
        check_formats(text, samples, True, warn)


def is_script(path: str) -> bool:
    return os.path.isfile(path) and (bool(_SCRIPT_NAME.fullmatch(path)) or os.access(path, os.X_OK))


def anchor_paths(setup: Setup, runs_here: bool, say: _Say, warn: _Say) -> Setup:
    """The simulator starts in another folder, so the files that the command names get their full paths."""
    own = {*setup.file_names(), setup.results}
    program, *arguments = setup.arguments
    anchored, shared = [program], []
    if not names_in([program.partition(" ")[0]]) and os.path.normpath(program) not in own:
        anchored = find_program(program, runs_here, setup.protocol)
    if warning := line_end_warning(program, arguments):
        warn(warning)
    for argument in arguments:
        option, equals, path = argument.partition("=") if argument.startswith("-") else ("", "", argument)
        is_input = os.path.isfile(path) or (os.sep in path and os.path.isdir(path))
        if is_input and not os.path.isabs(path) and not own & {os.path.normpath(path), Path(path).parts[0]}:
            say(f"Every trial gets {path} as {os.path.abspath(path)}.")
            argument = f"{option}{equals}{os.path.abspath(path)}"
            if os.path.isfile(path) and not is_script(path):
                shared.append(os.path.abspath(path))
        anchored.append(argument)
    return replace(setup, arguments=tuple(anchored), shared=tuple(shared))
