"""run."""

import signal
import threading
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from peano_tell._command.console import OK, WAIT, say
from peano_tell._command.status import show_status
from peano_tell._study import Study

_NOT_FOR_THE_LIBRARY = {"handler", "parser", "study", "command", "scheduler", "json"}


def declare_run(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s study [options] -- PROGRAM [ARGUMENT ...]"
    parser.epilog = "{name} in an argument or a template stands for that parameter's value."
    add = parser.add_argument
    add("study")
    add("--max-evals", type=int, metavar="N", help="stop when the study holds N evaluations")
    add("--max-gap", type=float, metavar="GAP", help="stop once the bound is this near the best value")
    add("--lipschitz", type=float, metavar="L", help="a true Lipschitz constant, for --max-gap")
    add("--workers", type=int, metavar="N", help="trials at once; the default is 1, or the cluster's size")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    add("--folder", help="where the trials' folders go; the default for study.db is study.trials")
    add("--quiet", dest="progress", action="store_false", help="show no progress")
    add("--json", action="store_true", help="print the final status as JSON")

    several: dict[str, Any] = {"action": "append", "default": []}
    add = parser.add_argument_group("input").add_argument
    add("--template", **several, metavar="FILE[:TARGET]", help="fill this file into each trial's folder")
    add("--copy", **several, metavar="PATH", help="copy this file or folder into each trial's folder")
    add("--link", **several, metavar="PATH", help="link to it from each trial's folder")
    add("--protocol", choices=("nomad", "dakota"), help="talk to the program as that tool does")
    add("--aprepro", action="store_true", help="write Dakota's parameters file in its APREPRO format")

    add = parser.add_argument_group(
        "output", "Repeat a flag for the objective, then each constraint."
    ).add_argument
    add("--results", metavar="FILE", help="read this file in the trial's folder, not standard output")
    add("--position", **several, metavar="[LINE:]FIELD", help="counted from 1, or backwards from -1")
    add("--pattern", **several, metavar="REGEX", help="its groups, or else the number after it")
    add("--json-key", **several, metavar="KEY", help="a path such as results.drag")
    add("--column", **several, metavar="NAME", help="the column of a table with this name in its header")
    add("--last", action="store_true", help="take the last of several matches or rows")
    add("--suffixes", choices=("spice", "si"), help="read 1.5m and 2M as SPICE does, or as SI prefixes")

    add = parser.add_argument_group("failures").add_argument
    add("--timeout", type=float, metavar="SECONDS", help="end a trial and all its processes after this time")
    add("--retries", type=int, default=0, metavar="N", help="repeat a failed trial up to N times")
    add(
        "--give-up-after", type=int, default=5, metavar="N", help="stop if the first N all fail (5; 0: never)"
    )
    add("--outage-wait", type=float, metavar="SECONDS", help="wait this long for an outage to pass (10)")
    add("--no-outage-checks", dest="outage_checks", action="store_false", help="let every failure count")


def _interrupt(number: int, frame: object) -> None:
    raise KeyboardInterrupt(number)


@contextmanager
def _terminate_like_ctrl_c() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, _interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def run(options: Namespace) -> int:
    """Run a simulator for each trial until the search ends."""
    from peano_tell._runner.executors import dask_executor
    from peano_tell._simulator.run import run as run_study

    if not options.command:
        options.parser.error("give the simulator's command after --")
    study = Study(options.study)
    if (options.max_gap is None) != (options.lipschitz is None) and isinstance(study.direction, str):
        options.parser.error("give --max-gap and --lipschitz together; for the bound alone, use status")
    settings = {key: value for key, value in vars(options).items() if key not in _NOT_FOR_THE_LIBRARY}
    cluster = dask_executor(options.scheduler) if options.scheduler else nullcontext()
    with _terminate_like_ctrl_c(), cluster as executor:
        study = run_study(study, options.command, executor=executor, **settings)
    gap = show_status(study, options.json, options.lipschitz).get("gap")
    if options.max_gap is not None:
        if gap is not None and gap <= options.max_gap:
            say("The gap is closed.")
            return OK
        say("The gap is still open.")
    if study.pending and not study.done:
        say("What is left is pending from `ask`. Tell or cancel those trials, and repeat the command.")
        return WAIT
    return OK
