"""Conditional problems through PeanoSampler, TPE and random search. Runs are cached, so it can resume.

python -m benchmarks.optuna_host.tasks
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median

import optuna

import peano_tell_optuna

from ..compare import methods, runner, tuning_tasks
from ..compare.methods import Method
from ..compare.problem import Meter, Problem
from ..compare.scores import Share, outcome
from . import conditional


def _peano(meter: Meter) -> None:
    conditional.run_study(meter, peano_tell_optuna.PeanoSampler(seed=meter.problem.seed))


def _tpe(meter: Meter) -> None:
    conditional.run_study(meter, optuna.samplers.TPESampler(seed=meter.problem.seed))


def _tpe_in_groups(meter: Meter) -> None:
    sampler = optuna.samplers.TPESampler(seed=meter.problem.seed, multivariate=True, group=True)
    conditional.run_study(meter, sampler)


def _random(meter: Meter) -> None:
    conditional.run_study(meter, optuna.samplers.RandomSampler(seed=meter.problem.seed))


def ours() -> Method:
    """Its cached runs are made again when the search or the sampler changes."""
    sampler = methods.source_hash(sorted(Path(peano_tell_optuna.__file__).parent.glob("*.py")))
    search = methods.method(methods.OURS).source_hash
    return Method("sampler", "PeanoSampler", _peano, "peano-tell", source_hash=f"{search}-{sampler}")


PEERS = [
    replace(methods.method("tpe"), spend=_tpe),
    Method("tpe-group", "TPE, group=True", _tpe_in_groups, "optuna"),  # as advised for conditional spaces
    replace(methods.method("random"), spend=_random),
]


def table(field: Sequence[Method], problems: Sequence[Problem]) -> str:
    """Median best losses by task, then mean ranks and the share of runs that the first method wins."""
    runner.fill((method, problem) for method in field for problem in problems)
    runs = {method: [runner.cached_run(method, problem) for problem in problems] for method in field}
    if errors := {run.error for each in runs.values() for run in each if run.error}:
        raise SystemExit(f"Some runs crashed: {sorted(errors)}")
    losses = {method: [run.best(tuning_tasks.TRIALS) for run in runs[method]] for method in field}

    def share(mine: Method, theirs: Method) -> Share:
        return Share(sum(map(outcome, losses[mine], losses[theirs])), len(problems))

    def median_loss(method: Method, name: str) -> float:
        return median(loss for loss, p in zip(losses[method], problems, strict=True) if p.name == name)

    def wins(peer: Method) -> str:
        won = share(field[0], peer)
        return "{:.0%} ({:.0%} to {:.0%})".format(won.value, *won.interval())

    rows = [["Median best loss", *(method.label for method in field)], ["---"] * (len(field) + 1)]
    for name in dict.fromkeys(problem.name for problem in problems):
        rows.append([name, *(f"{median_loss(method, name):.4f}" for method in field)])
    ranks = [1 + sum(share(other, method).value for other in field if other != method) for method in field]
    rows.append([f"Mean rank in {len(problems)} runs", *(f"{rank:.2f}" for rank in ranks)])
    rows.append([f"Runs won by {field[0].label} (95% interval)", "", *map(wins, field[1:])])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--split", choices=["report", "tuning"], default="report")
    parser.add_argument("--seeds", type=int, default=tuning_tasks.SEEDS)
    options = parser.parse_args(arguments)
    print(table([ours(), *PEERS], conditional.problems(options.split, options.seeds)))


if __name__ == "__main__":
    main()
