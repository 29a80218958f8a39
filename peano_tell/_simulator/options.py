"""Checks the options of `run` before any trial is spent on them."""

import os
import shutil
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from peano_tell._checks import as_list
from peano_tell._files import StrPath
from peano_tell._problems.problem import Problem
from peano_tell._simulator import protocols
from peano_tell._simulator.placeholders import TRIAL_ID, check_spelling, fill, names_in
from peano_tell._simulator.setup import PARAMS, Setup, Template, inside_folder
from peano_tell._space import Choice

PROTOCOLS = ("nomad", "dakota")


def _existing(paths: Any, root: Path) -> tuple[Path, ...]:
    found = tuple(Path(os.path.abspath(path)) for path in as_list(paths))
    for path in found:
        if not path.exists():
            raise FileNotFoundError(f"Cannot copy or link {path}: it does not exist.")
        if root.is_relative_to(path.resolve()):
            raise ValueError(f"Cannot copy or link {path}: the trials' folders lie in it. Name its files.")
    return found


def make_setup(
    problem: Problem,
    root: Path,
    command: Sequence[StrPath],
    templates: Any,
    copy: Any,
    link: Any,
    protocol: str | None,
    results: StrPath | None,
) -> Setup:
    if isinstance(command, str | os.PathLike) or not command:
        raise TypeError(f'The command must be a list such as ["./simulate", "{{x}}"], not {command!r}.')
    if protocol not in (None, *PROTOCOLS):
        raise ValueError(f'protocol must be "nomad" or "dakota", not {protocol!r}.')
    if results is None and protocol == "dakota":
        results = protocols.DAKOTA_RESULTS
    objective = "obj_fn" if problem.objective == "value" else problem.objective
    setup = Setup(
        tuple(map(str, command)),
        tuple(Template.read(given) for given in as_list(templates)),
        _existing(copy, root),
        _existing(link, root),
        protocol,
        (objective, *problem.constraints),
        None if results is None else inside_folder(results, "The results file"),
    )
    names = setup.file_names()
    for name in names:
        if names.count(name) > 1 or any(
            Path(name).is_relative_to(path.name) for path in setup.links if path.name != name
        ):
            raise ValueError(f"Two things would be written to {name} in a trial's folder. Rename one.")
    if setup.results in [path.name for path in (*setup.copies, *setup.links)]:
        raise ValueError(f"Do not copy or link the results file {setup.results}: it would pass for a result.")
    return setup


def check_placeholders(setup: Setup, problem: Problem, say: Callable[[str], None]) -> None:
    texts = [*setup.arguments, *(template.text for template in setup.templates)]
    used, space = names_in(texts), problem.space
    if setup.protocol is None:
        check_spelling(used, setup.arguments, space.names)
        if unused := [name for name in space.names if name not in used]:
            say(f"No argument or template holds {{{unused[0]}}}. The simulator must read it from {PARAMS}.")
    # A format that does not suit its parameter shows now.
    sample = {name: p.choices[0] if isinstance(p, Choice) else p.low for name, p in space.parameters.items()}
    for text in texts:
        fill(text, {TRIAL_ID: 0} | sample)


def anchor_paths(setup: Setup, runs_here: bool, say: Callable[[str], None]) -> Setup:
    """The simulator starts in another folder, so the files that the command names get their full paths."""
    own = {*setup.file_names(), setup.results}
    program, *arguments = setup.arguments
    if not names_in([program.partition(" ")[0]]) and os.path.normpath(program) not in own:
        program = _find_program(program, runs_here)
    anchored = [program]
    for argument in arguments:
        option, equals, path = argument.partition("=") if argument.startswith("-") else ("", "", argument)
        is_input = os.path.isfile(path) or (os.sep in path and os.path.isdir(path))
        if is_input and not os.path.isabs(path) and not own & {os.path.normpath(path), Path(path).parts[0]}:
            say(f"Every trial gets {path} as {os.path.abspath(path)}.")
            argument = f"{option}{equals}{os.path.abspath(path)}"
        anchored.append(argument)
    return replace(setup, arguments=tuple(anchored))


def _find_program(program: str, runs_here: bool) -> str:
    if os.sep not in program and shutil.which(program):
        return program  # each worker looks in its own PATH
    if os.path.isfile(program):
        if not os.access(program, os.X_OK):
            raise PermissionError(
                f"{program} is not executable. Run chmod +x on it, or name its interpreter first."
            )
        return os.path.abspath(program)
    if runs_here:
        hint = (
            "Give each argument by itself, with no quotes around the whole."
            if " " in program
            else "Check its path."
        )
        raise FileNotFoundError(f"Cannot find the program {program}. {hint}")
    return program
