"""Runs the comparison with Nevergrad's suite. The same command resumes it after an interruption."""

import argparse
import random
import sys
import time
import warnings
from pathlib import Path

import pandas as pd

from . import plans, report, store


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.nevergrad_suite", description=__doc__)
    parser.add_argument("cases", choices=plans.SETS, help="budgets of 100 to 500, or Nevergrad's own plans")
    parser.add_argument(
        "--optimizers",
        nargs="+",
        default=["PeanoTell", *store.PEERS],
        metavar="NAME",
        help="registered names; the table shows the wins of the first",
    )
    parser.add_argument("--seed", type=int, default=0, help="the seed of the cases")
    parser.add_argument("--every", type=int, default=1, metavar="K", help="run only every K-th case")
    parser.add_argument(
        "--sample", type=int, metavar="COUNT", help="run only this many cases, drawn at random"
    )
    parser.add_argument(
        "--details", action="store_true", help="also split by dimension, bounds, plan and function"
    )
    parser.add_argument("--output", type=Path, default=Path(__file__).parents[1] / ".cache/nevergrad_suite")
    return parser.parse_args()


def main() -> int:
    arguments = _arguments()
    warnings.simplefilter("ignore")  # the peers warn about small budgets and large losses, on most cases
    cases = plans.SETS[arguments.cases](arguments.seed)[:: arguments.every]
    random.Random(0).shuffle(cases)  # so that a larger sample holds a smaller one
    cases, finished = cases[: arguments.sample], []
    for optimizer in dict.fromkeys(arguments.optimizers):
        start = time.process_time()
        finished += store.rows_of(optimizer, cases, arguments.output)
        print(f"{optimizer}: {len(cases)} cases, {time.process_time() - start:.0f} s", file=sys.stderr)
    rows = pd.DataFrame(finished)
    # Nevergrad's plotting takes every further column for a setting of the experiment.
    rows.drop(columns="case").to_csv(arguments.output / "results.csv", index=False)
    failed = rows[(rows["error"] != "") | rows["loss"].isna()]
    if not failed.empty:
        print(failed[["optimizer_name", "case", "error"]].to_string(index=False), file=sys.stderr)
        print(f"{len(failed)} rows have an error. NGOpt and NgIohTuned need numpy<2.4.", file=sys.stderr)
        return 1
    print(report.duels(rows, arguments.details), report.win_rates(rows, arguments.output), sep="\n\n")
    print(f"The rows and the matrix are in {arguments.output}", file=sys.stderr)
    return 0


if __name__ == "__main__":
    sys.exit(main())
