"""Drives a study with an external simulator."""

import os
import sys
from collections.abc import Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Literal

from peano_tell._bound.gap import GapCloser
from peano_tell._checks import finite_number, flag, whole_number
from peano_tell._files import StrPath
from peano_tell._runner.executors import open_pool
from peano_tell._runner.loop import Driver, StopRule
from peano_tell._runner.progress import show_progress
from peano_tell._runner.storages import StudyStorage
from peano_tell._simulator.evaluation import Simulator
from peano_tell._simulator.first_failures import FirstFailures
from peano_tell._simulator.options import anchor_paths, check_placeholders, make_setup
from peano_tell._simulator.readers.choice import choose_reader
from peano_tell._simulator.work import SimulatorWork
from peano_tell._study import Study, replica_of

_MAX_RETRIES = 1000


def run(
    study: Study | StrPath,
    command: Sequence[StrPath],
    *,
    max_evals: int | None = None,
    lipschitz: float | None = None,
    max_gap: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    folder: StrPath | None = None,
    template: StrPath | Sequence[StrPath] = (),
    copy: StrPath | Sequence[StrPath] = (),
    link: StrPath | Sequence[StrPath] = (),
    protocol: Literal["nomad", "dakota"] | None = None,
    results: StrPath | None = None,
    position: int | str | Sequence[int | str] = (),
    pattern: str | Sequence[str] = (),
    json_key: str | Sequence[str] = (),
    column: str | Sequence[str] = (),
    last: bool = False,
    suffixes: Literal["spice", "si"] | None = None,
    timeout: float | None = None,
    retries: int = 0,
    give_up_after: int = 5,
    progress: bool = True,
) -> Study:
    """Run `command` for each trial of a study, in a folder of its own, until the search ends.

    `executor` is any `concurrent.futures` executor, and is left open. The other options are those of
    `peano-tell run`, and a list stands for a repeated flag. After an interruption, the same call resumes.

    Returns the study, with this run's budget. Raises `RuntimeError` if the first trials all fail.
    """
    if os.name != "posix":
        raise OSError("run needs Linux, macOS or WSL. Here, let a script of yours call ask and tell.")
    budget = study.max_evals if isinstance(study, Study) else None
    study = Study(study.path if isinstance(study, Study) else study)
    study.max_evals = max_evals if max_evals is not None else budget or study.max_evals
    replica = replica_of(study)
    root = Path(os.path.realpath(study.path.with_suffix(".trials") if folder is None else folder))
    if timeout is not None and finite_number("timeout", timeout) <= 0:
        raise ValueError(f"timeout must be above zero seconds, not {timeout}.")
    failures = FirstFailures(whole_number("give_up_after", give_up_after, least=0), root)
    closer = GapCloser.if_asked(replica.current().ledger, lipschitz, max_gap)
    style: Literal["bar", "lines"] = "bar" if sys.stderr.isatty() else "lines"

    remarks: list[str] = []
    setup = make_setup(replica.problem, root, command, template, copy, link, protocol, results)
    check_placeholders(setup, replica.problem, remarks.append)
    simulator = Simulator(
        anchor_paths(setup, executor is None, remarks.append),
        *choose_reader(
            replica.problem,
            protocol,
            position,
            pattern,
            json_key,
            flag("last", last),
            column,
            suffixes,
            replica.current().ledger.constraint_count,
        ),
        timeout,
        whole_number("retries", retries, 0, _MAX_RETRIES),
    )
    with (
        open_pool(executor, workers) as pool,
        StudyStorage(replica, closer) as storage,
        show_progress(storage, style if flag("progress", progress) else None) as display,
    ):
        root.mkdir(parents=True, exist_ok=True)
        for remark in remarks:
            display.say(remark)
        work = SimulatorWork(simulator, root, replica.uid, display.say)
        rules: list[StopRule] = [failures.stop_reason]
        if closer is not None:
            rules.append(lambda: closer.stop_reason(storage.engine.ledger))
        Driver(storage, work, pool, [failures.note, display.update], rules, display.say).drive()
    # A budget too small to reach the limit must not turn a broken simulator into a success.
    if (why := failures.explanation()) and (failures.stop_reason() or all(t.failed for t in study.history)):
        raise RuntimeError(why)
    return study
