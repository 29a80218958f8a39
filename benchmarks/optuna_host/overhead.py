"""CPU time per trial in a study that already holds many trials, for PeanoSampler and TPE in one run.

python -m benchmarks.optuna_host.overhead
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Sequence

import optuna
from optuna.samplers import BaseSampler, RandomSampler, TPESampler

from peano_tell_optuna import PeanoSampler


def floats(trial: optuna.Trial) -> float:
    return sum((trial.suggest_float(f"x{axis}", -5, 5) - 1.3) ** 2 for axis in range(5))


def conditional(trial: optuna.Trial) -> float:
    loss = trial.suggest_float("rate", 1e-5, 1, log=True) + trial.suggest_int("depth", 1, 12) / 12
    model = trial.suggest_categorical("model", ["a", "b", "c"])
    return loss + sum((trial.suggest_float(f"{model}{axis}", -5, 5) - 1.3) ** 2 for axis in range(2))


def measure(
    sampler: BaseSampler, filled: optuna.Study, objective: optuna.study.study.ObjectiveFuncType, trials: int
) -> tuple[float, float]:
    """Seconds for the first trial, which reads the study, and the mean of those that follow."""
    study = optuna.create_study(sampler=sampler)
    study.add_trials(filled.get_trials(deepcopy=False))
    start = time.process_time()
    study.optimize(objective, n_trials=1)
    opened = time.process_time()
    study.optimize(objective, n_trials=trials)
    return opened - start, (time.process_time() - opened) / trials


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=5000, help="trials already in the study, random ones")
    parser.add_argument("--trials", type=int, default=200, help="trials that are timed")
    parser.add_argument("--own", action="store_true", help="fill the study with PeanoSampler's own trials")
    options = parser.parse_args(arguments)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    print(
        f"| Space, after {options.size:,} trials | PeanoSampler | TPE | Ratio | PeanoSampler's first trial |"
    )
    print("| --- | --- | --- | --- | --- |")
    for objective in (floats, conditional):
        filled = optuna.create_study(sampler=PeanoSampler(seed=0) if options.own else RandomSampler(seed=0))
        filled.optimize(objective, n_trials=options.size)
        opening, ours = measure(PeanoSampler(seed=0), filled, objective, options.trials)
        _, theirs = measure(TPESampler(seed=0), filled, objective, options.trials)
        times = f"{ours * 1e3:.1f} ms | {theirs * 1e3:.1f} ms | {ours / theirs:.3f} | {opening:.1f} s"
        print(f"| {objective.__name__} | {times} |")


if __name__ == "__main__":
    main()
