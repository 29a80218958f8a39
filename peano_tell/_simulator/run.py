"""Drives a study with an external simulator."""

import os
import sys
from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Literal

from peano_tell._bound.gap import GapCloser
from peano_tell._checks import as_list, finite_number, flag, whole_number
from peano_tell._files import StrPath
from peano_tell._history.names import constraint_names
from peano_tell._runner.executors import open_pool
from peano_tell._runner.loop import Driver, Observer, StopRule
from peano_tell._runner.progress import show_progress
from peano_tell._runner.storages import StudyStorage
from peano_tell._simulator.evaluation import Simulator
from peano_tell._simulator.fingerprint import fingerprint
from peano_tell._simulator.launch import allow_open_files
from peano_tell._simulator.options import anchor_paths, check_placeholders, make_setup
from peano_tell._simulator.outages import OutageGuard, Patience
from peano_tell._simulator.plausibility import Plausibility
from peano_tell._simulator.readers.choice import choose_reader
from peano_tell._simulator.results import Results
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
    aprepro: bool = False,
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
    outage_wait: float | None = None,
    outage_checks: bool = True,
    progress: bool = True,
) -> Study:
    """Run a simulator for each trial of a study, in a folder of its own, until the search ends.

    After an interruption, the same call resumes. The options are those of `peano-tell run`, and a list
    stands for a repeated flag.

    Parameters
    ----------
    study : Study or path-like
        The study, or its file.
    command : sequence of str
        The program and its arguments, in which ``{name}`` stands for a parameter's value. No shell reads it.
    max_evals : int, optional
        Stop when the study holds this many evaluations. The default is the study's budget.
    lipschitz, max_gap : float, optional
        Together: work to bring the bound that `lipschitz` proves within `max_gap` of the best value, and
        stop then.
    workers : int, optional
        How many trials run at once. The default is 1, or the executor's size.
    executor : concurrent.futures.Executor, optional
        Where the trials run. It is left open.
    folder : path-like, optional
        Where the trials' folders go. The default for study.db is study.trials.
    template : path-like or sequence of them, optional
        Files, as FILE or FILE:TARGET, that are written into each folder with ``{name}`` filled in.
    copy, link : path-like or sequence of them, optional
        Files or folders that are copied into each folder, or linked from it.
    protocol : {"nomad", "dakota"}, optional
        Talk to the program as that tool does.
    aprepro : bool, default False
        Write Dakota's parameters file in its APREPRO format.
    results : path-like, optional
        Read this file of the trial's folder, and not standard output.
    position : int, str or sequence of them, optional
        The result's place as FIELD or "LINE:FIELD", counted from 1 or back from -1. As with the next three,
        give one for the objective and then one for each constraint.
    pattern : str or sequence of str, optional
        A regular expression whose groups are the result. With no group, the field after it is.
    json_key : str or sequence of str, optional
        The result's path in JSON output, such as "forces.drag".
    column : str or sequence of str, optional
        The name of the result's column in a table.
    last : bool, default False
        Take the last match or row. Otherwise all must agree.
    suffixes : {"spice", "si"}, optional
        Read numbers such as 1.5m and 2M by this convention.
    timeout : float, optional
        End an attempt, and all that it started, after this many seconds.
    retries : int, default 0
        Repeat a failed trial at once, up to this many times.
    give_up_after : int, default 5
        Stop if this many trials fail before any has worked. 0 means never.
    outage_wait : float, optional
        The seconds to wait for an outage to pass. The default is 10, or none if nothing has worked in this
        run and the output names no missing licence or the like.
    outage_checks : bool, default True
        Spend an evaluation now and then to tell an outage from points that fail. If false, every failure
        counts.
    progress : bool, default True
        Show the progress on standard error. Warnings appear there in any case.

    Returns
    -------
    Study
        The study, with this run's budget.

    Raises
    ------
    RuntimeError
        If the first trials all fail, or an outage does not pass.
    OSError
        If the program cannot start, an input is missing, or the disk is full.
    TypeError, ValueError
        If an option is wrong.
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
    if outage_wait is not None and finite_number("outage_wait", outage_wait) < 0:
        raise ValueError(f"outage_wait must be zero or more seconds, not {outage_wait}.")
    patience = Patience(
        whole_number("give_up_after", give_up_after, least=0),
        outage_wait,
        flag("outage_checks", outage_checks),
    )
    problem, ledger = replica.problem, replica.current().ledger
    if lipschitz is not None or max_gap is not None:
        ledger.require_one_objective(
            "Stopping at a gap", "Drop the gap and the Lipschitz constant, and set a budget of evaluations."
        )
    if len(problem.objectives) > 1 and not problem.constraints:  # those that were told without a declaration
        problem = replace(problem, constraints=constraint_names(ledger.constraint_count))
    closer = GapCloser.if_asked(ledger, lipschitz, max_gap)
    style: Literal["bar", "lines"] = "bar" if sys.stderr.isatty() else "lines"

    remarks, warnings = list[str](), list[str]()
    setup = make_setup(
        problem, root, command, template, copy, link, protocol, flag("aprepro", aprepro), results
    )
    check_placeholders(setup, problem, remarks.append, warnings.append)
    setup = anchor_paths(setup, executor is None, remarks.append, warnings.append)
    reading = (
        as_list(position),
        as_list(pattern),
        as_list(json_key),
        flag("last", last),
        as_list(column),
        suffixes,
    )
    read, number_count = choose_reader(problem, protocol, *reading)
    simulator = Simulator(
        setup,
        Results(setup, read, number_count, problem.objectives, root / ".state" / f"{replica.uid}.units"),
        fingerprint(setup, reading),
        timeout,
        whole_number("retries", retries, 0, _MAX_RETRIES),
    )
    with (
        open_pool(executor, workers) as pool,
        StudyStorage(replica, closer, keeps_failures=outage_checks) as storage,
        show_progress(storage, style if flag("progress", progress) else None) as display,
    ):
        if executor is None or isinstance(executor, ThreadPoolExecutor):
            allow_open_files(pool.capacity())
        root.mkdir(parents=True, exist_ok=True)
        for remark in remarks:
            display.say(remark)
        for warning in warnings:
            display.warn(warning)
        work = SimulatorWork(simulator, root, replica.uid, storage.adopted, display.say)
        guard = OutageGuard(storage, work, patience)
        guard.inherit(study.notes)
        rules: list[StopRule] = [] if closer is None else [lambda: closer.stop_reason(storage.engine.ledger)]
        is_declared = number_count or problem.nomad_outputs or position or pattern or json_key or column
        guesses_outputs = protocol == "nomad" and not is_declared
        plausibility = Plausibility(
            setup, root, problem.objectives, guesses_outputs, pool.capacity() > 1, display.warn
        )
        observers: list[Observer] = [display.update, plausibility.update]
        Driver(guard, work, pool, observers, rules, display.say).drive()
    if why := guard.complaint():
        raise RuntimeError(why)
    return study
