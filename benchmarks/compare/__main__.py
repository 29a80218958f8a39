"""Compare the default method with other optimizers.

examples:
  python -m benchmarks.compare run bbob --split quick                 our method, then its tables
  python -m benchmarks.compare run --split report --methods peers     fill the cache; can be resumed
  python -m benchmarks.compare run bbob --methods ours,variants       the ablations
  python -m benchmarks.compare run noisy workers --save-as before     keep our runs under a name,
  python -m benchmarks.compare run noisy workers --against before     and compare after a change
  python -m benchmarks.compare table bbob --by function --dimensions 10
  python -m benchmarks.compare report --plots docs/img

Runs are cached in benchmarks/.cache, or in the folder that PEANO_TELL_BENCHMARK_CACHE names, on top of the
peers' results that come with the checkout, which `pack` renews. PEANO_TELL_BENCHMARK_UNPACKED=1 hides those.
"""

# ruff: noqa: E402
from __future__ import annotations

import os

# Before NumPy loads: threads only slow down matrices this small, and they would blur the CPU times.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")

import argparse
import importlib
from collections.abc import Sequence
from pathlib import Path

from . import cache, methods, runner, tables
from .methods import OURS, PEERS, Method
from .problem import Problem
from .scores import Scores
from .suites import SPLITS, SUITES, Suite


def _names(text: str) -> list[str]:
    return text.split(",")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.compare",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("action", choices=["run", "table", "report", "pack"], help="only run evaluates anything")
    add("suites", nargs="*", help=f"any of {', '.join(SUITES)} (default: all)")
    add("--split", choices=SPLITS, help="default: tuning, but report for the report")
    add(
        "--methods",
        type=_names,
        default=[OURS],
        help=f"what to run, with commas: ours (default), ours-noisy, ours:VARIANT, variants, peers, "
        f"{', '.join(PEERS)}",
    )
    add("--subject", default=OURS, help="the method whose wins the tables show (default: ours)")
    add("--save-as", metavar="NAME", help="store our runs under this name, not their source's checksum")
    add("--against", type=_names, default=[], help="saved names to show beside the peers")
    add("--seeds", type=int, help="keep only this many of the seeds or instances")
    add("--dimensions", type=_names, help="keep only these, as in 2,5")
    add("--functions", type=_names, help="keep only these, as in 1,8 or spring, or a hazard such as noise10")
    add("--by", type=_names, default=[], help=f"more tables, by any of {', '.join(tables.GROUPINGS)}")
    add("--jobs", type=int, default=1, help="processes (default: 1)")
    add("--plots", type=Path, metavar="FOLDER", help="also write PNG plots here")
    return parser


def _methods(names: Sequence[str]) -> list[Method]:
    families = {"peers": list(PEERS), "variants": methods.variants()}
    return [methods.method(member) for name in names for member in families.get(name, [name])]


def _selected(suite: Suite, options: argparse.Namespace) -> list[Problem]:
    problems = suite.splits[options.split]
    if options.seeds is not None:
        kept = sorted({p.repeat for p in problems})[: options.seeds]
        problems = [p for p in problems if p.repeat in kept]
    if options.dimensions:
        problems = [p for p in problems if str(p.dimension) in options.dimensions]
    if options.functions:
        wanted = {f"f{int(name):02}" if name.isdigit() else name for name in options.functions}
        problems = [p for p in problems if p.function in wanted or p.variant in wanted]
    return problems


def _pack() -> None:
    count = cache.pack(
        (peer, suite.as_run(peer, problem))
        for suite in SUITES.values()
        for problem in suite.splits["tuning"] + suite.splits["report"]
        for peer in PEERS.values()
        if suite.takes(peer, problem)
    )
    print(f"{count} runs are in {cache.PACKED}")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = _parser()
    options = parser.parse_intermixed_args(arguments)
    options.split = options.split or ("report" if options.action == "report" else "tuning")
    for names, known in ((options.suites, SUITES), (options.by, tables.GROUPINGS)):
        if unknown := [name for name in names if name not in known]:
            parser.error(f"unknown name {unknown[0]!r}; choose from {', '.join(known)}")
    if options.jobs < 1:
        parser.error("--jobs must be at least 1")
    try:
        to_run, subject = _methods(options.methods), methods.method(options.subject)
        if options.save_as:
            subject = methods.saved(options.save_as)
            to_run = [subject if method.name == OURS else method for method in to_run]
        against = [methods.saved(name) for name in options.against]
    except ValueError as error:
        parser.error(str(error))
    selected = {name: _selected(SUITES[name], options) for name in options.suites or SUITES}
    if not any(selected.values()):
        parser.error("no problem matches --split, --seeds, --dimensions and --functions")

    if options.action == "pack":
        _pack()
        return
    if options.action == "run" and any(method.name not in PEERS for method in to_run):
        # Load the code that was just hashed: it may be edited while a long run is under way.
        importlib.import_module("peano_tell")

    all_scores = []
    for name, problems in selected.items():
        if not problems:
            continue
        suite = SUITES[name]
        if options.action == "run":
            jobs = [(m, suite.as_run(m, p)) for m in to_run for p in problems if suite.takes(m, p)]
            runner.fill(jobs, options.jobs)
        scores = Scores(suite, problems, dict.fromkeys([subject, *against, *_methods(["variants", "peers"])]))
        print(tables.section(scores, subject, options.by, full=options.action == "report"), flush=True)
        all_scores.append(scores)
    if options.action == "report":
        print(tables.versions(all_scores))
    if options.plots:
        from . import plots

        plots.write_all(all_scores, subject, options.plots)


if __name__ == "__main__":
    main()
