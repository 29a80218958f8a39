"""What a simulator needs in a trial's folder, and the command that starts it there."""

import json
import os
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from peano_tell._files import StrPath
from peano_tell._history import Trial
from peano_tell._simulator import dakota
from peano_tell._simulator.environment import on_worker
from peano_tell._simulator.placeholders import TRIAL_ID, fill
from peano_tell._simulator.supervisor.attempt import STDERR, STDOUT
from peano_tell._tables.json_table import json_params
from peano_tell._text.decoding import decode, read_bytes
from peano_tell._text.values import value_text

PARAMS = "params.json"
_NOMAD_INPUT = "x.txt"
_MAX_TEMPLATE_MEGABYTES = 64
_TEMPLATE_SUFFIXES = (".template", ".tmpl", ".tpl")


def inside_folder(name: StrPath, what: str) -> str:
    path = Path(name)
    if path.is_absolute() or ".." in path.parts or not path.parts:
        raise ValueError(f"{what} must be a name inside the trial's folder, not {os.fspath(name)!r}.")
    return str(path)


class Template(NamedTuple):
    target: str
    text: str
    mode: int

    @classmethod
    def read(cls, given: StrPath) -> "Template":
        """From SOURCE or SOURCE:TARGET."""
        source, target = Path(given), ""
        if not source.exists() and ":" in os.fspath(given):
            name, _, target = os.fspath(given).rpartition(":")
            source = Path(name)
        target = target or (source.stem if source.suffix in _TEMPLATE_SUFFIXES else source.name)
        text = decode(read_bytes(source, _MAX_TEMPLATE_MEGABYTES))
        return cls(inside_folder(target, "A template's target"), text, source.stat().st_mode & 0o777 | 0o200)


def _copy(source: Path, target: Path, top: Path, above: tuple[Path, ...] = ()) -> None:
    """A link that leads out of `top` becomes a copy, so that no two trials write to one file through it."""
    real = Path(os.path.realpath(source))
    if above and source.is_symlink():
        if real.is_relative_to(top):
            return target.symlink_to(os.path.relpath(real, above[-1]))
        if not real.exists() or any(folder.is_relative_to(real) for folder in (*above, target)):
            return target.symlink_to(real)
    if real.is_dir():
        target.mkdir()
        for name in os.listdir(real):
            _copy(real / name, target / name, real if source.is_symlink() else top, (*above, real))
        target.chmod(real.stat().st_mode & 0o7777 | 0o700)
    elif not (real.is_socket() or real.is_fifo()):
        shutil.copy2(real, target)
    return None


@dataclass(frozen=True)
class Setup:
    arguments: tuple[str, ...]
    templates: tuple[Template, ...]
    copies: tuple[Path, ...]
    links: tuple[Path, ...]
    protocol: str | None
    aprepro: bool
    responses: tuple[str, ...]  # their names in Dakota's parameters file
    results: str | None
    stand_ins: Mapping[str, Any]  # for each parameter, the value that is written while it is inactive
    start_folder: str
    passed: Mapping[str, str]  # the environment of `run`
    shared: tuple[str, ...] = ()  # data files that every trial gets by their full path

    def file_names(self) -> list[str]:
        """Of what is in a trial's folder when the simulator starts."""
        return [
            *(STDOUT, STDERR, PARAMS, *self._protocol_files()[:1]),
            *(template.target for template in self.templates),
            *(path.name for path in (*self.copies, *self.links)),
        ]

    def inputs(self, trial: Trial) -> dict[str, bytes]:
        """The files that are written for this trial, by name."""
        values = {**self.stand_ins, **trial.params}
        texts = {each.target: fill(each.text, {TRIAL_ID: trial.id} | values, True) for each in self.templates}
        texts[PARAMS] = json.dumps({"id": trial.id, "params": json_params(trial.params)}) + "\n"
        if self.protocol == "nomad":
            texts[_NOMAD_INPUT] = " ".join(map(value_text, values.values())) + "\n"
        elif self.protocol == "dakota":
            texts[dakota.INPUT] = dakota.parameters_file(values, self.responses, trial.id, self.aprepro)
        return {name: text.encode(errors="surrogateescape") for name, text in texts.items()}

    def write_files(self, folder: Path, trial: Trial) -> None:
        for path in self.copies:
            _copy(path, folder / path.name, path.resolve())
        if self.results is not None:  # a copied folder may hold the results of a run by hand
            old = Path(os.path.realpath(folder / self.results))
            if old.is_relative_to(folder) and old.is_file():
                old.unlink()
        for path in self.links:
            (folder / path.name).symlink_to(path)
        for name, content in self.inputs(trial).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).unlink(missing_ok=True)
            (folder / name).write_bytes(content)
        for template in self.templates:
            (folder / template.target).chmod(template.mode)

    def command(self, trial: Trial) -> list[str]:
        values = {TRIAL_ID: trial.id, **self.stand_ins, **trial.params}
        return [*(fill(argument, values) for argument in self.arguments), *self._protocol_files()]

    def environment(self, folder: Path, trial: Trial) -> dict[str, str]:
        variables = on_worker(self.passed) | {"PEANO_TELL_TRIAL": str(trial.id), "PWD": str(folder)}
        if self.protocol == "dakota":
            names = ("DAKOTA_PARAMETERS_FILE", "DAKOTA_RESULTS_FILE")
            variables.update(zip(names, self._protocol_files(), strict=True))
            variables["PATH"] = os.pathsep.join([str(folder), ".", self.start_folder, variables["PATH"]])
        return variables

    def _protocol_files(self) -> Sequence[str]:
        if self.protocol == "dakota":
            return [dakota.INPUT, self.results or dakota.RESULTS]
        return [_NOMAD_INPUT] if self.protocol == "nomad" else []
