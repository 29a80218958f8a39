"""Finished runs on disk, so that an experiment resumes where it stopped."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import asdict, dataclass
from pathlib import Path

from benchmarks.gkls.classes import FunctionClass
from benchmarks.gkls.runs import Outcome
from peano_tell.gkls import GKLS

Run = Callable[[GKLS], Outcome]


@dataclass(frozen=True)
class Store:
    folder: Path
    jobs: int = 1

    def outcomes(
        self, label: str, run: Run, function_class: FunctionClass, numbers: list[int]
    ) -> dict[int, Outcome]:
        """Run what is missing. `label` must name all that decides the outcome, apart from the function."""
        c = function_class
        path = self.folder / label / f"n{c.dimension}_d{c.distance}_r{c.radius}_m{c.minima}.jsonl"
        known = _read(path)
        missing = {number: c.function(number) for number in numbers if number not in known}
        for number, outcome in self._run(run, missing):
            known[number] = outcome
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("a") as file:
                # Starting with the line break keeps this record apart from one that was cut short.
                file.write("\n" + json.dumps({"number": number, **asdict(outcome)}))
        return {number: known[number] for number in numbers}

    def _run(self, run: Run, functions: Mapping[int, GKLS]) -> Iterator[tuple[int, Outcome]]:
        if self.jobs == 1 or len(functions) < 2:
            yield from ((number, run(function)) for number, function in functions.items())
            return
        pool = ProcessPoolExecutor(self.jobs)
        try:
            futures = {pool.submit(run, function): number for number, function in functions.items()}
            yield from ((futures[future], future.result()) for future in as_completed(futures))
        finally:
            pool.shutdown(cancel_futures=True)


def _read(path: Path) -> dict[int, Outcome]:
    outcomes = {}
    for line in path.read_text().splitlines() if path.exists() else []:
        try:
            record = json.loads(line)
        except json.JSONDecodeError:
            continue
        number = record.pop("number")
        outcomes[number] = Outcome(**record)
    return outcomes
