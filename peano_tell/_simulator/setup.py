"""What a simulator needs in a trial's folder, and the command that starts it there."""

import json
import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from peano_tell._files import StrPath
from peano_tell._history import Trial
from peano_tell._simulator import protocols
from peano_tell._simulator.placeholders import TRIAL_ID, fill
from peano_tell._tables.json_table import json_params
from peano_tell._text.decoding import decode, read_bytes

STDOUT, STDERR, PARAMS = "stdout.txt", "stderr.txt", "params.json"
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


@dataclass(frozen=True)
class Setup:
    arguments: tuple[str, ...]
    templates: tuple[Template, ...]
    copies: tuple[Path, ...]
    links: tuple[Path, ...]
    protocol: str | None
    responses: tuple[str, ...]  # their names in Dakota's parameters file
    results: str | None

    def file_names(self) -> list[str]:
        """Of what is in a trial's folder when the simulator starts."""
        by_protocol = {"nomad": [protocols.NOMAD_INPUT], "dakota": [protocols.DAKOTA_INPUT]}
        return [
            *(STDOUT, STDERR, PARAMS, *by_protocol.get(self.protocol or "", ())),
            *(template.target for template in self.templates),
            *(path.name for path in (*self.copies, *self.links)),
        ]

    def write_files(self, folder: Path, trial: Trial) -> None:
        params = trial.params
        for path in self.copies:
            if path.is_dir():
                shutil.copytree(path, folder / path.name)
            else:
                shutil.copy2(path, folder)
        for path in self.links:
            (folder / path.name).symlink_to(path)
        for template in self.templates:
            target = folder / template.target
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(
                fill(template.text, {TRIAL_ID: trial.id} | params).encode(errors="surrogateescape")
            )
            target.chmod(template.mode)
        (folder / PARAMS).write_text(json.dumps({"id": trial.id, "params": json_params(params)}) + "\n")
        if self.protocol == "nomad":
            (folder / protocols.NOMAD_INPUT).write_text(protocols.nomad_input(params), "utf-8")
        elif self.protocol == "dakota":
            content = protocols.dakota_input(params, self.responses, trial.id)
            (folder / protocols.DAKOTA_INPUT).write_text(content, "utf-8")

    def command(self, trial: Trial) -> list[str]:
        values = {TRIAL_ID: trial.id} | trial.params
        return [*(fill(argument, values) for argument in self.arguments), *self._protocol_files()]

    def environment(self, trial: Trial) -> dict[str, str]:
        variables = {"PEANO_TELL_TRIAL": str(trial.id)}
        if self.protocol == "dakota":
            names = ("DAKOTA_PARAMETERS_FILE", "DAKOTA_RESULTS_FILE")
            variables.update(zip(names, self._protocol_files(), strict=True))
        return variables

    def _protocol_files(self) -> Sequence[str]:
        if self.protocol == "dakota":
            return [protocols.DAKOTA_INPUT, self.results or protocols.DAKOTA_RESULTS]
        return [protocols.NOMAD_INPUT] if self.protocol == "nomad" else []
