import optuna

import optunahub


def objective(trial: optuna.Trial) -> float:
    x = trial.suggest_float("x", -5, 5)
    n = trial.suggest_int("n", 1, 20)
    return (x - 1.3) ** 2 + abs(n - 7)


sampler = optunahub.load_module("samplers/peano").PeanoSampler(seed=0)
study = optuna.create_study(sampler=sampler)
study.optimize(objective, n_trials=40)
print(study.best_params)
