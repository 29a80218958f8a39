"""Compare the default method with other optimizers on problems with several objectives.

examples:
  python -m benchmarks.fronts run biobj --split quick                our runs, then the tables
  python -m benchmarks.fronts run biobj --save-as before             keep today's runs under a name,
  python -m benchmarks.fronts run biobj --against before,tpe         and duel with them after a change
  python -m benchmarks.fronts run --split report --methods tpe,nsga2
  python -m benchmarks.fronts report engineering --split report --by problem
  python -m benchmarks.fronts speed --methods ours,gp                the time of an ask and a tell

The suite "tasks" needs the data of benchmarks.tuning, in the folder that PEANO_TELL_TUNING_DATA names.
`scales` searches the chosen problems for their reference points and writes them to scales.json. Use it for a
new problem only: a packed score cannot be compared with one on another scale.

Runs are cached in benchmarks/.cache, or in the folder that PEANO_TELL_BENCHMARK_CACHE names, so any command
can be interrupted and given again. The peers' scores come with the checkout, and `pack` adds the cached ones
to them. PEANO_TELL_BENCHMARK_UNPACKED=1 hides them. Set OMP_NUM_THREADS=1: threads only slow down matrices
this small, and they blur the CPU times.
"""

from __future__ import annotations

import argparse
import importlib
from collections.abc import Iterator, Sequence

from ..compare.methods import OURS, Method
from . import runs, scales, speed
from .methods import PEERS, method
from .problem import Problem
from .report import GROUPINGS, Report
from .suites import SPLITS, SUITES, Suite


def _names(text: str) -> list[str]:
    return text.split(",")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.fronts",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("action", choices=["run", "report", "speed", "pack", "scales"])
    add("suites", nargs="*", help=f"any of {', '.join(SUITES)} (default: all)")
    add("--split", choices=SPLITS, default="tune", help="default: tune")
    add("--only", type=_names, default=[""], help="keep the problems whose name contains one of these texts")
    add("--first", type=int, help="then keep only this many runs of each suite")
    add("--methods", type=_names, default=[OURS], help=f"what to run, of {', '.join([OURS, *PEERS])}")
    add("--save-as", metavar="NAME", help="store our runs under this name, not their source's checksum")
    add("--subject", help="whose wins the tables show (default: the first of --methods)")
    add("--against", type=_names, default=list(PEERS), help="peers and saved names (default: every peer)")
    add("--by", type=_names, default=[], help=f"more tables, by any of {', '.join(GROUPINGS)}")
    add("--evaluations", type=int, help="end the runs of `speed` after this many (default: 10,000)")
    add("--jobs", type=int, default=1, help="processes (default: 1)")
    return parser


def _methods(options: argparse.Namespace) -> tuple[list[Method], Method, list[Method]]:
    """The methods to run, the subject of the tables, and its rivals."""
    known = [OURS, *PEERS]
    for names, allowed in ((options.suites, SUITES), (options.by, GROUPINGS), (options.methods, known)):
        if unknown := [name for name in names if name not in allowed]:
            raise ValueError(f"unknown name {unknown[0]!r}; choose from {', '.join(allowed)}")
    if options.save_as in known:
        raise ValueError("--save-as takes a word that is no method's name")
    for name in filter(None, [options.subject, *options.against]):
        if name not in (*known, options.save_as) and not runs.has_runs(method(name)):
            raise ValueError(f"no runs were saved as {name!r}; the methods are {', '.join(known)}")
    to_run = [method(options.save_as or name if name == OURS else name) for name in options.methods]
    for each in to_run if options.action in ("run", "speed") else []:
        if each.name in PEERS and each.version() is None:
            raise ValueError(f"{each.name} is not installed; see benchmarks/requirements.txt")
    return to_run, method(options.subject or to_run[0].name), [method(name) for name in options.against]


def _pack() -> None:
    counts = runs.pack(
        (PEERS[name], problem)
        for suite in SUITES.values()
        for problem in suite.problems("tune") + suite.problems("report")
        for name in suite.peers
    )
    print(f"{runs.PACKED} holds", ", ".join(f"{name} {count}" for name, count in counts.items()))


def _selected(options: argparse.Namespace) -> Iterator[tuple[Suite, list[Problem]]]:
    for suite in (SUITES[name] for name in options.suites or SUITES):
        problems = [p for p in suite.problems(options.split) if any(text in p.name for text in options.only)]
        yield suite, problems[: options.first]


def _find_scales(options: argparse.Namespace) -> None:
    for suite, problems in _selected(options):
        if suite.find_scale:
            for name, problem in {p.group: p for p in problems}.items():
                scales.store(name, suite.find_scale(problem))


def _compare(
    options: argparse.Namespace, to_run: list[Method], subject: Method, rivals: list[Method]
) -> None:
    if options.action == "run" and OURS in options.methods:
        # Load the code that was just hashed: it may be edited while a long run is under way.
        importlib.import_module("peano_tell")
    for suite, problems in _selected(options):
        if options.action == "run":
            runs.fill([(each, p) for p in problems for each in to_run if suite.takes(each)], options.jobs)
        print(f"## {suite.title}\n\n{Report(subject, rivals, problems).text(options.by)}\n", flush=True)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = _parser()
    options = parser.parse_intermixed_args(arguments)
    try:
        to_run, subject, rivals = _methods(options)
    except ValueError as error:
        parser.error(str(error))
    try:
        if options.action == "pack":
            _pack()
        elif options.action == "scales":
            _find_scales(options)
        elif options.action == "speed":
            print(speed.table(to_run, options.evaluations))
        else:
            _compare(options, to_run, subject, rivals)
    except FileNotFoundError as error:  # The tasks' data are absent.
        parser.error(str(error))


if __name__ == "__main__":
    main()
