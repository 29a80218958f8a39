"""Count the evaluations needed to find the global minimum of GKLS functions."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarks.compare.ablations import VARIANTS
from benchmarks.gkls import default, paper, plots
from benchmarks.gkls.classes import BY_NAME, STANDARD, TUNING, FunctionClass
from benchmarks.gkls.store import Store
from benchmarks.gkls.tables import markdown, mean_text

_GROUPS = {"standard": STANDARD, "tuning": TUNING} | {name: [c] for name, c in BY_NAME.items()}
_STANDARD_NAMES = ["standard", *(c.name for c in STANDARD)]


def _paper(
    options: argparse.Namespace, store: Store, classes: list[FunctionClass], numbers: list[int]
) -> None:
    results: dict[FunctionClass, dict[str, paper.ClassResult]] = {c: {} for c in classes}
    for c in classes:
        for method in options.methods:
            results[c][method] = paper.run_class(store, method, c, numbers, options.direct_cap)
            print(f"class {c.name}, {method}: {mean_text(results[c][method].counted)}", file=sys.stderr)
    text = "\n".join(paper.report(results))
    print(text)
    options.output.mkdir(parents=True, exist_ok=True)
    (options.output / "gkls-paper.md").write_text(text)
    counted = {c: {method: result.counted for method, result in results[c].items()} for c in classes}
    plots.draw(counted, options.output / "gkls-paper.png")
    print(f"Wrote gkls-paper.md and gkls-paper.png in {options.output}", file=sys.stderr)


def _default(
    options: argparse.Namespace, store: Store, classes: list[FunctionClass], numbers: list[int]
) -> None:
    if options.beside and not set(classes) <= set(STANDARD):
        raise SystemExit("--beside needs standard classes: the paper gives r for those only")
    rows, lines = [], {}
    for c in classes:
        outcomes = {}
        for variant in dict.fromkeys(["default", *options.variants]):
            outcomes[variant] = default.Setup(variant, options.cap, options.repeat).outcomes(
                store, c, numbers
            )
            rows.append(default.evaluations_row(c, variant, outcomes[variant], outcomes["default"]))
            print(f"class {c.name}, {variant}: {mean_text(outcomes[variant])}", file=sys.stderr)
        lines[c] = {method: paper.run_class(store, method, c, numbers).counted for method in options.beside}
        lines[c] |= outcomes
    print(markdown(default.EVALUATIONS_HEADER, rows))
    if options.plot:
        plots.draw(lines, options.plot)


def _rounds(
    options: argparse.Namespace, store: Store, classes: list[FunctionClass], numbers: list[int]
) -> None:
    rows = []
    for c in classes:
        single, several = (
            default.Setup(options.variant, options.cap, options.repeat, count).outcomes(store, c, numbers)
            for count in (1, options.outstanding)
        )
        rows.append(default.rounds_row(c, single, several))
    print(markdown(default.ROUNDS_HEADER, rows))


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive integer")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.gkls", description=__doc__)
    commands = parser.add_subparsers(required=True, metavar="command")

    def command(name: str, summary: str, choices: list[str], classes: list[str]) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name, help=summary, description=summary, formatter_class=argparse.ArgumentDefaultsHelpFormatter
        )
        sub.add_argument(
            "--classes", nargs="+", choices=choices, default=classes, help="classes of functions"
        )
        sub.add_argument(
            "--first", type=int, choices=range(1, 101), default=100, metavar="K", help="functions per class"
        )
        sub.add_argument("--jobs", type=_positive, default=1, help="processes")
        cache = Path(__file__).parents[1] / ".cache" / "gkls"
        sub.add_argument("--cache", type=Path, default=cache, help="folder of finished runs")
        return sub

    sub = command("paper", "the paper's experiment, beside its figures", _STANDARD_NAMES, ["standard"])
    sub.add_argument("--methods", nargs="+", choices=paper.METHODS, default=paper.METHODS, help="columns")
    sub.add_argument("--direct-cap", type=_positive, default=paper.DIRECT_CAP, help="DIRECT's evaluations")
    sub.add_argument("--output", type=Path, default=Path("build/gkls"), help="folder for tables and plots")
    sub.set_defaults(run=_paper)

    alone = command("default", "the default method, against its targets", list(_GROUPS), ["standard"])
    alone.add_argument("--variants", nargs="+", choices=VARIANTS, default=[], help="ablations to compare")
    alone.add_argument("--plot", type=Path, help="picture file for the operational characteristics")
    alone.add_argument("--beside", nargs="+", choices=paper.METHODS, default=[], help="others to plot")
    alone.set_defaults(run=_default)

    rounds = command("rounds", "several trials outstanding, against one at a time", list(_GROUPS), ["3", "4"])
    rounds.add_argument("--outstanding", type=_positive, default=8, help="trials in a round")
    rounds.add_argument("--variant", choices=VARIANTS, default="default", help="ablation to run")
    rounds.set_defaults(run=_rounds)

    for sub in (alone, rounds):
        sub.add_argument("--cap", type=_positive, default=default.CAP, help="most evaluations per function")
        sub.add_argument("--repeat", type=_positive, default=1, help="another number gives other seeds")
    return parser


def main(arguments: Sequence[str] | None = None) -> None:
    options = _parser().parse_args(arguments)
    classes = list(dict.fromkeys(c for name in options.classes for c in _GROUPS[name]))
    options.run(options, Store(options.cache, options.jobs), classes, list(range(1, options.first + 1)))


if __name__ == "__main__":
    main()
