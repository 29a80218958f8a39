import pytest

optuna = pytest.importorskip("optuna")

from peano_tell_optuna import PeanoSampler  # noqa: E402


def objective(trial):
    loss = (trial.suggest_float("x", -5, 5) - 1.3) ** 2 + (trial.suggest_float("y", -5, 5) + 2) ** 2
    for i in range(12):
        if trial.suggest_categorical(f"on{i}", [False, True]):
            loss += (trial.suggest_float(f"weight{i}", 0, 1) - 0.8) ** 2 + 0.1 * (i % 2)
        else:
            loss += 0.1
    return loss


@pytest.mark.parametrize("seed", range(2))
def test_the_numbers_are_tuned_among_thousands_of_branches(seed):
    ours, random = (
        optuna.create_study(sampler=sampler(seed=seed))
        for sampler in (PeanoSampler, optuna.samplers.RandomSampler)
    )
    for study in (ours, random):
        study.optimize(objective, n_trials=70)
    assert ours.best_value < random.best_value
    assert len({tuple(trial.params.items()) for trial in ours.trials}) == 70
