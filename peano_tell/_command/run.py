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
_DESCRIPTION = """Run a simulator once for each trial, in a folder of its own, until the budget is used up.
Its command goes after --, and {name} in it stands for the value of that parameter. After an interruption,
the same command resumes."""
_RESULT = """By default, the result is the numbers on lines of their own, or lines such as 'drag = 1.5' with
the names from problem.toml. For other output, choose one of --pattern, --column, --position and --json-key.
Give that option once for each objective and then once for each constraint, in the order of problem.toml."""
_EXAMPLE = "Example: peano-tell run study.db --max-evals 100 -- ./simulate {x} {n}"


def declare_run(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s study [options] -- PROGRAM [ARGUMENT ...]"
    parser.description, parser.epilog = _DESCRIPTION, _EXAMPLE
    add = parser.add_argument
    add("study", help="the study file, made by init")
    add("--max-evals", type=int, metavar="N", help="stop when the study holds N evaluations in all")
    add(
        "--max-gap",
        type=float,
        metavar="GAP",
        help="stop once the best value is proven within GAP of the optimum (one objective only)",
    )
    add("--lipschitz", type=float, metavar="L", help="the Lipschitz constant that --max-gap needs")
    add("--workers", type=int, metavar="N", help="run N trials at once (default: 1, or the cluster's size)")
    add("--scheduler", metavar="ADDRESS", help="run the trials on the Dask cluster with this scheduler")
    add("--folder", help="put the trials' folders here (default for study.db: study.trials)")
    add("--quiet", dest="progress", action="store_false", help="show no progress, only warnings and errors")
    add("--json", action="store_true", help="print the final status as JSON")

    several: dict[str, Any] = {"action": "append", "default": []}
    add = parser.add_argument_group(
        "the simulator's input", "--template, --copy and --link may be repeated."
    ).add_argument
    add(
        "--template",
        **several,
        metavar="FILE[:TARGET]",
        help="write FILE into each trial's folder with {name} filled in; deck.tmpl is written as deck",
    )
    add("--copy", **several, metavar="PATH", help="copy this file or folder into each trial's folder")
    add(
        "--link", **several, metavar="PATH", help="put a link to this file or folder into each trial's folder"
    )
    add(
        "--protocol",
        choices=("nomad", "dakota"),
        help="pass parameters and read results as NOMAD or Dakota does",
    )
    add("--aprepro", action="store_true", help="write Dakota's parameters file in its APREPRO format")

    add = parser.add_argument_group("reading the result", _RESULT).add_argument
    add("--results", metavar="FILE", help="read this file in the trial's folder instead of standard output")
    add(
        "--pattern",
        **several,
        metavar="REGEX",
        help="read the number after this text, as in 'Final drag:', or the numbers that its groups capture",
    )
    add("--column", **several, metavar="NAME", help="read the table column that has this name in its header")
    add(
        "--position",
        **several,
        metavar="[LINE:]FIELD",
        help="read this field, counted from 1 or back from -1; -1:2 is the second field of the last line",
    )
    add("--json-key", **several, metavar="KEY", help="read this key of JSON output, such as forces.drag")
    add("--last", action="store_true", help="if there are several matches or rows, read the last")
    add(
        "--suffixes",
        choices=("spice", "si"),
        help="read scale suffixes as SPICE does (2M is 0.002), or as SI prefixes (2M is 2e6)",
    )

    add = parser.add_argument_group("failures").add_argument
    add("--timeout", type=float, metavar="SECONDS", help="end a simulation after this time, as a failure")
    add("--retries", type=int, default=0, metavar="N", help="give a failed trial up to N more attempts")
    add(
        "--give-up-after",
        type=int,
        default=5,
        metavar="N",
        help="stop if the first N trials all fail (default: 5; 0 means never)",
    )
    add(
        "--outage-wait",
        type=float,
        metavar="SECONDS",
        help="wait this long for an outage, such as a lost licence server, to pass (default: 10)",
    )
    add(
        "--no-outage-checks",
        dest="outage_checks",
        action="store_false",
        help="never repeat an evaluation to find out whether an outage caused a failure",
    )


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
