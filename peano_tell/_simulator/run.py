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
    """Optimize a study by running an external program, the simulator, once for each trial.

    Each trial runs in a folder of its own, and its result is read from what the simulator prints or writes.
    The call returns when the budget or the search space is used up. After an interruption, the same call
    resumes. It needs Linux, macOS or WSL, and takes the same options as the command ``peano-tell run``.

    Parameters
    ----------
    study : Study or path-like
        The study, or the path of its file.
    command : sequence of str or path-like
        The program and its arguments, such as ``["./simulate", "{x}"]``. In each, ``{name}`` is replaced
        by the value of that parameter. No shell interprets them.
    max_evals : int, optional
        Stop when the study holds this many evaluations, earlier ones included. The default is the study's
        budget. With neither, the run goes on until it is interrupted.
    lipschitz : float, optional
        A Lipschitz constant of the objective, in the parameters' own units, which proves a bound on the
        optimum. It needs `max_gap`, and a study with one objective.
    max_gap : float, optional
        Choose trials that tighten this bound, and stop once it is within `max_gap` of the best value.
    workers : int, optional
        How many trials run at once. The default is 1, or the number of the executor's workers.
    executor : concurrent.futures.Executor, optional
        Where the trials run, such as a Dask cluster. Its workers must see the trials' folders under the
        same path. It is left open. By default the trials run on this machine.
    folder : path-like, optional
        The folder that holds the trials' folders. The default for ``study.db`` is ``study.trials``.
    template : path-like or sequence of them, optional
        Files that are written into each trial's folder with ``{name}`` filled in. ``"deck.tmpl"`` is
        written as ``deck``, and ``"deck.tmpl:input.dat"`` as ``input.dat``.
    copy : path-like or sequence of them, optional
        Files or folders that are copied into each trial's folder.
    link : path-like or sequence of them, optional
        Files or folders that each trial's folder gets a link to. The simulator must not write to them.
    protocol : {"nomad", "dakota"}, optional
        Pass the parameters and read the results as NOMAD does with a blackbox, or Dakota with a driver.
    aprepro : bool, default False
        With ``protocol="dakota"``, write the parameters file in Dakota's APREPRO format.
    results : path-like, optional
        The file in the trial's folder that holds the result. By default standard output is read.
    position : int, str or sequence of them, optional
        Where the result stands, as a field's number or as ``"LINE:FIELD"``. Both count from 1, or backwards
        from -1, so ``"-1:2"`` is the second field of the last line.
    pattern : str or sequence of str, optional
        A regular expression that finds the result. Each group captures one number. If there is no group,
        the number that follows the match is read, as with ``"Final drag:"``.
    json_key : str or sequence of str, optional
        The path of the result in JSON output, such as ``"forces.drag"``.
    column : str or sequence of str, optional
        The name of the result's column in the header of a table.
    last : bool, default False
        If a pattern, key or column gives several different numbers, take the last instead of failing
        the trial.
    suffixes : {"spice", "si"}, optional
        How to read scale suffixes that have no universal meaning: ``2M`` is 0.002 in SPICE and 2e6 in SI.
        By default such a number fails the trial.
    timeout : float, optional
        End a simulation, with all its processes, after this many seconds. It then counts as failed.
    retries : int, default 0
        How many more attempts a trial gets before its failure is recorded.
    give_up_after : int, default 5
        Stop if the first so many trials of this run all fail. With 0, the run never stops for that.
    outage_wait : float, optional
        How many seconds to wait for an outage, such as a lost licence server, to pass. The default is 10.
        If no trial of this run has worked, the default applies only if the output names such a cause.
    outage_checks : bool, default True
        After suspect failures, repeat an evaluation to find out whether an outage caused them, and if so,
        run those trials again. The checks do not count against the budget. If false, all failures stand.
    progress : bool, default True
        Show the progress on standard error. Warnings appear there in any case.

    Returns
    -------
    Study
        The study, opened anew, with this run's budget as its `max_evals`. The result is its `best`, or
        with several objectives its `pareto_front`. Its `notes` say why each failed trial failed.

    Raises
    ------
    RuntimeError
        If the first trials all fail, or an outage does not pass. The finished evaluations are kept.
    OSError
        If the study, the program or an input file is missing, the program cannot start, or the disk is full.
    TypeError, ValueError
        If an argument is wrong or does not suit the study, or if the evaluations contradict `lipschitz`.

    Notes
    -----
    Give at most one of `position`, `pattern`, `json_key` and `column`. With none of them, the result is the
    numbers on lines of their own, or lines such as ``drag = 1.5`` that have the study's names. For several
    values, give a list with an entry for each objective and then for each constraint, in the study's order.

    Examples
    --------
    Here awk is the simulator. It prints the objective, whose minimum is at x = 0.3.

    >>> import peano_tell as pt
    >>> study = pt.Study.create("one.db", {"x": pt.Float(-1, 2)})
    >>> study = pt.run(study, ["awk", "BEGIN { print ({x} - 0.3)^2 }"], max_evals=12, progress=False)
    >>> round(study.best.params["x"], 2)
    0.3

    This simulator gives two objectives, which a pattern for each finds in its output.

    >>> study = pt.Study.create(
    ...     "two.db", {"n": pt.Int(1, 3)}, objective=["drag", "lift"], direction=["minimize", "maximize"]
    ... )
    >>> study = pt.run(study, ["echo", "CL={n}0 CD={n}"], pattern=["CD=", "CL="], progress=False)
    >>> [evaluation.values for evaluation in study.pareto_front]
    [(1.0, 10.0), (2.0, 20.0), (3.0, 30.0)]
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
