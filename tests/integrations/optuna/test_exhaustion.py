"""Finite spaces: every point once, then a quiet end."""

import math
import random

import pytest

pytest.importorskip("optuna")

import optuna
from optuna.trial import TrialState

from peano_tell_optuna import PeanoSampler

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")


def grid(trial, a=5, b=5):
    return (trial.suggest_int("a", 0, a) - 2) ** 2 + (trial.suggest_int("b", 0, b) - 4) ** 2


def test_six_by_six_gives_36_trials_and_then_nothing_raises(new_study, distinct):
    def objective(trial):
        value = grid(trial)
        if trial.number % 5 == 0:
            raise optuna.TrialPruned if trial.number % 2 else RuntimeError
        return math.nan if trial.number % 7 == 0 else value

    study = new_study()
    for params in ({"a": 3, "b": 3}, {"b": 0, "a": 5}, {"a": 3}, {"b": 3}):
        study.enqueue_trial(params)
    study.optimize(objective, n_trials=100, catch=RuntimeError)
    assert distinct(study.trials) == 36

    study.optimize(grid, n_trials=100)
    assert len(study.trials) == 37  # one trial, to see whether the objective has grown
    for _ in range(3):
        trial = study.ask()
        assert study.tell(trial, grid(trial)).state == TrialState.COMPLETE


def test_six_by_six_asked_all_at_once(new_study, distinct):
    study = new_study()
    trials = [study.ask() for _ in range(36)]
    values = [grid(trial) for trial in trials]
    assert distinct(study.trials) == 36
    grid(study.ask())
    for trial, value in zip(trials, values, strict=True):
        study.tell(trial, value)


def test_it_ends_under_hyperband(new_study, distinct):
    def objective(trial):
        value = grid(trial)
        for step in range(9):
            trial.report(value, step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    study = new_study(pruner=optuna.pruners.HyperbandPruner(1, 9), study_name="brackets")
    study.optimize(objective, n_trials=100)
    assert distinct(study.trials) == 36


def test_steps_of_another_sampler_are_recognised(distinct):
    def objective(trial):
        return trial.suggest_float("x", 0.1, 2.0, step=0.1)

    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed=0))
    study.optimize(objective, n_trials=30)
    tried = {round(trial.value, 6) for trial in study.trials}
    study.sampler = PeanoSampler(seed=0)
    study.optimize(objective, n_trials=30)
    assert distinct(study.trials[30:]) == 20 - len(tried)


def test_a_partial_fixed_sampler_ends_with_its_slice(distinct):
    study = optuna.create_study(sampler=optuna.samplers.PartialFixedSampler({"b": 1}, PeanoSampler(seed=0)))
    study.optimize(grid, n_trials=100)
    assert distinct(study.trials) == 6


def test_a_running_trial_keeps_its_point_and_costs_no_evaluation(new_study, distinct):
    study = new_study()
    running = study.ask()
    value = grid(running)
    study.optimize(grid, n_trials=100)
    *evaluated, spare = study.trials
    assert distinct(evaluated) == 36
    assert (spare.state, spare.params) == (TrialState.PRUNED, {})
    study.tell(running, value)


def test_a_lone_parameter_has_each_value_once_before_it_fills_ten_trials(new_study, distinct):
    study = new_study()
    study.optimize(lambda trial: trial.suggest_int("a", 0, 3), n_trials=100)
    assert distinct(study.trials[:4]) == 4
    assert len(study.trials) == 10


def test_trials_that_wait_in_the_queue_still_run(new_study):
    study = new_study()
    for a in (0, 1, 0, 1):
        study.enqueue_trial({"a": a})
    study.optimize(lambda trial: grid(trial, a=1, b=0), n_trials=100)
    assert [trial.params["a"] for trial in study.trials] == [0, 1, 0, 1]


def refusing(trial):
    if trial.suggest_int("a", 0, 3) == 1:
        raise optuna.TrialPruned
    return trial.suggest_int("b", 0, 3)


def triangle(trial):
    a = trial.suggest_int("a", 0, 7)
    return a - trial.suggest_int("b", a, 7)


def rare(trial):
    value = grid(trial, 3, 3)
    return value + (trial.suggest_int("c", 0, 4) if trial.params == {"a": 3, "b": 0} else 0)


def layered(trial):
    layers = trial.suggest_int("layers", 0, 3)
    return sum(trial.suggest_categorical(f"unit{layer}", [1, 2, 3]) for layer in range(layers))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("objective", "points"), [(refusing, 13), (triangle, 36), (rare, 20), (layered, 40)])
def test_a_conditional_space_gives_each_point_once(new_study, distinct, objective, points, seed):
    study = new_study(seed)
    study.optimize(objective, n_trials=100)
    assert distinct(study.trials) == points


def random_tree(rng, depth, path=""):
    """(name, number of values, subtree by value), or None for a leaf."""
    if depth == 0 or (len(path) > 1 and rng.random() < 0.25):
        return None
    count = rng.randint(2, 3)
    shared = random_tree(rng, depth - 1, path + "s")
    below = [
        shared if rng.random() < 0.6 else random_tree(rng, depth - 1, path + str(i)) for i in range(count)
    ]
    return f"p{path}", count, below


def leaves(tree):
    return sum(map(leaves, tree[2])) if tree else 1


@pytest.mark.parametrize("seed", range(20))
def test_random_trees_give_each_leaf_once(new_study, distinct, seed):
    rng = random.Random(seed)
    tree = random_tree(rng, 4)

    def objective(trial):
        node = tree
        while node:
            name, count, below = node
            is_int = len(name) % 2
            node = below[
                trial.suggest_int(name, 0, count - 1)
                if is_int
                else trial.suggest_categorical(name, range(count))
            ]
        return rng.random()

    study = new_study(seed)
    study.optimize(objective, n_trials=200)
    assert distinct(study.trials) == leaves(tree)


@pytest.mark.parametrize("first", [6, 100])
@pytest.mark.parametrize(("a", "b"), [(4, 2), (2, 4)])
def test_a_widened_range_is_searched_to_its_end(new_study, first, a, b):
    study = new_study()
    study.optimize(lambda trial: grid(trial, 2, 2), n_trials=first)
    study.optimize(lambda trial: grid(trial, a, b), n_trials=100)
    assert len({tuple(trial.params.values()) for trial in study.trials}) == len(study.trials) == 15


@pytest.mark.parametrize("first", [5, 100])
@pytest.mark.parametrize("order", ["cab", "acb", "abc"])
def test_a_new_parameter_opens_every_point_again(new_study, distinct, first, order):
    study = new_study()
    study.optimize(lambda trial: grid(trial, 2, 2), n_trials=first)
    before = len(study.trials)
    study.optimize(lambda trial: sum(trial.suggest_int(name, 0, 2) for name in order), n_trials=100)
    assert distinct(study.trials[before:]) == 27


def test_crashes_between_parameters_in_an_earlier_run_close_nothing(new_study, distinct):
    study = new_study()
    study.optimize(lambda trial: trial.suggest_int("a", 0, 5) / 0, n_trials=100, catch=ZeroDivisionError)
    before = len(study.trials)
    study.sampler = PeanoSampler(seed=0)
    study.optimize(grid, n_trials=100)
    assert distinct(study.trials[before:]) == 36


@pytest.mark.parametrize("fresh", [False, True])
@pytest.mark.parametrize("number", [0, 4, 8])
def test_an_interrupted_point_is_evaluated_when_the_study_goes_on(new_study, distinct, number, fresh):
    def objective(trial):
        value = grid(trial, 2, 2)
        if trial.number == number:
            raise KeyboardInterrupt
        return value

    study = new_study()
    with pytest.raises(KeyboardInterrupt):
        study.optimize(objective, n_trials=30)
    study.sampler = PeanoSampler(seed=0) if fresh else study.sampler
    study.optimize(objective, n_trials=30)
    assert distinct(study.get_trials(states=[TrialState.COMPLETE])) == 9 == len(study.trials) - 1


def test_constraints_func_is_not_given_a_trial_that_got_no_point():
    def objective(trial):
        trial.set_user_attr("limits", [grid(trial, 2, 2) - 5])
        return 0

    study = optuna.create_study(
        sampler=PeanoSampler(seed=0, constraints_func=lambda t: t.user_attrs["limits"])
    )
    objective(study.ask())
    study.optimize(objective, n_trials=30)
    assert [trial.state.name for trial in study.trials] == ["RUNNING", *["COMPLETE"] * 8, "PRUNED"]


def test_noisy_permits_repeats_and_never_ends():
    study = optuna.create_study(sampler=PeanoSampler(seed=0, noisy=True))
    study.optimize(lambda trial: grid(trial, 1, 1) + random.Random(trial.number).gauss(0, 1), n_trials=15)
    assert [trial.state for trial in study.trials] == [TrialState.COMPLETE] * 15
