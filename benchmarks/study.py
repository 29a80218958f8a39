"""How quickly the command answers on a large study, and how busy `run` keeps many workers.

python -m benchmarks.study ask      a new process for each ask, on a study of 10,000 trials
python -m benchmarks.study workers  32 workers on jobs of 0.5 to 1.5 seconds
"""

from __future__ import annotations

import argparse
import compileall
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import median

import numpy as np

import peano_tell as pt
from peano_tell._history.outcomes import Outcome
from peano_tell._storage.changes import changing
from peano_tell.gkls import GKLS

FUNCTION = GKLS.standard(8, 1)  # N = 5

# The job takes its own times, so everything around it counts as idle: its start too.
JOB = """#!/bin/bash
start=$EPOCHREALTIME
millis=$((500 + PEANO_TELL_TRIAL * 7919 % 1001))
sleep "${millis}e-3"
echo "$start $EPOCHREALTIME" > times
echo "$1"
"""


def command(*arguments: object) -> tuple[str, float, float]:
    """The command's output, and its elapsed and CPU seconds, start-up included."""
    start, before = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN)
    output = subprocess.check_output([sys.executable, "-m", "peano_tell", *map(str, arguments)], text=True)
    elapsed, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    return output, elapsed, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def time_ask(folder: Path, options: argparse.Namespace) -> None:
    study = pt.Study.create(folder / "study.db", FUNCTION.bounds, options.method)
    if options.imported:
        points = np.random.default_rng(0).uniform(-1, 1, (options.trials, len(study.space)))
        table = np.column_stack([points, [FUNCTION(point) for point in points]])
        np.savetxt(folder / "old.csv", table, delimiter=",", header=",".join([*study.space, "value"]))
        command("import", study.path, folder / "old.csv")
    else:
        with changing(study._replica) as changes:  # real asks and tells, in one commit to save time
            for _ in range(options.trials):
                (trial,) = changes.ask(1)
                changes.tell(trial, Outcome((FUNCTION(list(trial.params.values())),)))
    times: dict[str, list[tuple[float, float]]] = {"ask": [], "tell": []}
    for _ in range(options.rounds):
        output, elapsed, cpu = command("ask", study.path)
        times["ask"].append((elapsed, cpu))
        asked = json.loads(output)
        times["tell"].append(
            command("tell", study.path, asked["id"], FUNCTION(list(asked["params"].values())))[1:]
        )
    print(f"{options.trials:,} trials, {study.path.stat().st_size / 1e6:.1f} MB, {options.rounds} rounds")
    for name, pairs in times.items():
        wall, used = zip(*pairs, strict=True)
        print(
            f"{name}: elapsed median {median(wall):.2f} s, longest {max(wall):.2f} s; "
            f"CPU median {median(used):.2f} s, longest {max(used):.2f} s"
        )


def time_workers(folder: Path, options: argparse.Namespace) -> None:
    study = pt.Study.create(folder / "study.db", FUNCTION.bounds, options.method)
    job = folder / "job"
    job.write_text(JOB)
    job.chmod(0o755)
    sizes = ("--workers", options.workers, "--max-evals", options.jobs)
    _, elapsed, cpu = command(
        "run", study.path, *sizes, "--quiet", "--", job, *(f"{{{n}}}" for n in study.space)
    )
    spans = [
        [float(t) for t in path.read_text().replace(",", ".").split()] for path in folder.glob("*/*/times")
    ]
    busy = sum(end - start for start, end in spans)
    first, last = min(start for start, _ in spans), max(start for start, _ in spans)
    busy_meanwhile = sum(min(end, last) - start for start, end in spans)
    print(f"{len(spans)} jobs on {options.workers} workers in {elapsed:.1f} s")
    print(f"busy, from the command's start to its end: {busy / options.workers / elapsed:.1%}")
    print(
        f"busy, between the first and the last start: {busy_meanwhile / options.workers / (last - first):.1%}"
    )
    print(f"CPU per job, the job's own included: {1000 * cpu / len(spans):.0f} ms")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=("ask", "workers"))
    parser.add_argument("--method", default="auto")
    parser.add_argument("--trials", type=int, default=10_000)
    parser.add_argument("--imported", action="store_true", help="fill the study from a CSV of random points")
    parser.add_argument("--rounds", type=int, default=25, help="enough to include refreshes of the cache")
    parser.add_argument("--workers", type=int, default=32)
    parser.add_argument("--jobs", type=int, default=1920)
    options = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory() as folder:
        # The commands start from compiled modules, as they do when installed.
        compileall.compile_dir(Path(pt.__file__).parent, quiet=1)
        (time_ask if options.what == "ask" else time_workers)(Path(folder), options)


if __name__ == "__main__":
    main()
