"""Compare the Optuna sampler with other tuners on public tasks, clean and noisy.

examples:
  python -m benchmarks.tuning run --data DATA                     our runs on "tune", then the tables
  python -m benchmarks.tuning run --pruners median,hyperband      the learning curves under pruners too
  python -m benchmarks.tuning run --save-as before                keep today's runs under a name,
  python -m benchmarks.tuning run --against before,tpe            and duel with them after a change
  python -m benchmarks.tuning run --split report --methods smac --trials 50 --minutes 10
  python -m benchmarks.tuning report --split report --seeds 10 --subject tpe

Runs are cached, so any command can be interrupted and given again. The peers' runs come with the checkout,
and `pack` adds the cached ones to them. PEANO_TELL_BENCHMARK_UNPACKED=1 hides them.
benchmarks/tuning/__init__.py says where to get the data. Set OMP_NUM_THREADS=1: threads only slow
down matrices this small, and they blur the CPU times.
"""

from __future__ import annotations

import argparse
import importlib
import math
import os
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..compare.cache import FOLDER_VARIABLE
from ..compare.methods import OURS, installed_version
from . import methods, store
from .families import DATA_VARIABLE, FAMILIES, SPLITS, tasks
from .methods import CHECKPOINTS, METHODS, PEERS, PRUNED_CHECKPOINTS, PRUNERS
from .report import Report
from .task import Case, CurveTask


def _names(text: str) -> list[str]:
    return text.split(",")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.tuning",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("action", choices=["run", "report", "pack"], help="only run evaluates anything")
    add("--data", metavar="FOLDER", help=f"default: ${DATA_VARIABLE}")
    add("--cache", metavar="FOLDER", help=f"default: ${FOLDER_VARIABLE}, or benchmarks/.cache")
    add("--split", choices=SPLITS, default="tune", help="default: tune")
    add("--families", type=_names, default=list(FAMILIES), help=f"with commas, of {', '.join(FAMILIES)}")
    add("--only", choices=["clean", "noisy"], help="default: both")
    add("--seeds", type=int, default=3, help="default: 3")
    add("--trials", type=int, choices=CHECKPOINTS, default=CHECKPOINTS[-1], help="default: 100")
    add("--pruners", type=_names, default=[], help=f"also run the curves under {', '.join(PRUNERS)}")
    add("--methods", type=_names, default=[OURS], help=f"what to run, of {', '.join(METHODS)}")
    add("--save-as", metavar="NAME", help="store our runs under this name, not their source's checksum")
    add("--minutes", type=float, default=math.inf, help="begin no run after this much CPU time")
    add("--subject", help="whose wins the tables show (default: the first of --methods)")
    add("--against", type=_names, default=list(PEERS), help="peers and saved names (default: every peer)")
    add("--by-task", action="store_true", help="a row for each task, not each family")
    return parser


def _check(parser: argparse.ArgumentParser, options: argparse.Namespace) -> None:
    for names, known in (
        (options.families, FAMILIES),
        (options.pruners, PRUNERS),
        (options.methods, METHODS),
    ):
        if unknown := [name for name in names if name not in known]:
            parser.error(f"unknown name {unknown[0]!r}; choose from {', '.join(known)}")
    for name in filter(None, [options.subject, *options.against]):
        if name not in (*METHODS, options.save_as) and not store.has_runs(name):
            parser.error(f"no runs were saved as {name!r}; the methods are {', '.join(METHODS)}")
    if options.save_as and (
        options.save_as in METHODS or not options.save_as.replace("-", "_").isidentifier()
    ):
        parser.error("--save-as takes a word that is no method's name")
    for name in options.methods if options.action == "run" else []:
        if name in PEERS and installed_version(PEERS[name].distribution) is None:
            parser.error(f"{name} is not installed; see benchmarks/requirements.txt")


def _saved_name(name: str, options: argparse.Namespace) -> str:
    return options.save_as or name if name == OURS else name


def _jobs(cases: Sequence[Case], options: argparse.Namespace) -> Iterator[tuple[str, Case]]:
    for case in cases:
        for name in options.methods:
            yield name, case
            if isinstance(case.task, CurveTask) and METHODS[name].prunes:
                for pruner in options.pruners:
                    yield name, replace(case, trials=min(case.trials, PRUNED_CHECKPOINTS[-1]), pruner=pruner)


def _fill(cases: Sequence[Case], options: argparse.Namespace) -> None:
    if OURS in options.methods:
        # Hash and load the code together: it may be edited while a long run is under way.
        store.our_name()
        importlib.import_module("peano_tell_optuna")
    start, made = time.process_time(), 0
    for name, case in _jobs(cases, options):
        if time.process_time() - start > 60 * options.minutes:
            break
        if not store.load(_saved_name(name, options), case):
            store.save(_saved_name(name, options), case, methods.run(METHODS[name], case))
            made += 1
    print(f"{made} new runs, {time.process_time() - start:.0f} s of CPU", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = _parser()
    options = parser.parse_args(arguments)
    for variable, folder in ((DATA_VARIABLE, options.data), (FOLDER_VARIABLE, options.cache)):
        if folder:
            os.environ[variable] = folder
    _check(parser, options)
    if options.action == "pack":
        print(f"{store.PACKED} holds", ", ".join(f"{name} {count}" for name, count in store.pack().items()))
        return
    # Seed by seed, so that runs which are cut short still cover the tasks evenly.
    cases = [
        Case(task, noisy, seed, options.trials)
        for seed in range(options.seeds)
        for task in tasks(options.split)
        for noisy in (True, False)
        if task.family in options.families and options.only != ("clean" if noisy else "noisy")
    ]
    if not cases:
        parser.error(
            f"no run is chosen: the split needs a seed, and one of {', '.join(SPLITS[options.split])}"
        )
    subject = options.subject or _saved_name(options.methods[0], options)
    try:
        if options.action == "run":
            _fill(cases, options)
        print(
            Report(
                subject, [name for name in options.against if name != subject], cases, options.by_task
            ).text()
        )
    except FileNotFoundError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
