"""Conditional spaces, and spaces that change."""

import pytest

pytest.importorskip("optuna")

import optuna


def models(trial):
    scale = (trial.suggest_float("shared", 0, 1) - 0.3) ** 2
    model = trial.suggest_categorical("model", ["flat", "ridge", "bowl"])
    if model == "flat":
        return scale + 2
    if model == "ridge":
        return scale + 1 + abs(trial.suggest_int("depth", 1, 30) - 7) / 30
    return scale + sum((trial.suggest_float(name, -1, 1) - 0.4) ** 2 for name in "xy")


def last_space(calls):
    return next(optimizer.space for name, optimizer, _, _ in reversed(calls) if name == "ask")


def test_one_optimizer_gets_the_conditions_and_every_trial(new_study, calls, known, distinct):
    study = new_study()
    study.optimize(models, n_trials=80)
    assert distinct(study.trials) == 80
    assert {name: parameter.when for name, parameter in last_space(calls).items() if parameter.when} == {
        "depth": {"model": ('"ridge"',)},
        **{name: {"model": ('"bowl"',)} for name in "xy"},
    }
    assert [told.value for told in known()] == [trial.value for trial in study.trials[:79]]
    assert {trial.params["model"] for trial in study.trials[:10]} == {"flat", "ridge", "bowl"}
    assert study.best_value < 0.1


def test_a_count_of_many_layers_is_a_condition(new_study, calls, known):
    def objective(trial):
        layers, rate = trial.suggest_int("layers", 1, 24), trial.suggest_float("rate", 0, 1)
        widths = sum((trial.suggest_float(f"width{layer}", 0, 1) - 0.7) ** 2 for layer in range(layers))
        return (rate - 0.2) ** 2 + 0.01 * abs(layers - 3) + 0.2 * widths / layers

    study = new_study()
    for layers in (24, 18, 19):
        study.enqueue_trial({"layers": layers})
    study.optimize(objective, n_trials=40)
    assert last_space(calls)["width18"].when == {"layers": tuple(range(19, 25))}
    assert len(known()) == 39
    assert abs(study.best_params["rate"] - 0.2) < 0.15


def test_a_range_for_each_model_is_no_edit(new_study, known, distinct):
    def objective(trial):
        most = {"forest": 9, "boosting": 3, "tree": 5}[
            trial.suggest_categorical("model", ["forest", "boosting", "tree"])
        ]
        return trial.suggest_int("depth", 1, most)

    study = new_study()
    study.optimize(objective, n_trials=50)
    assert distinct(study.trials) == 9 + 3 + 5


def test_a_name_that_is_new_in_every_trial_does_not_fill_the_space(new_study, calls):
    study = new_study()
    study.optimize(
        lambda t: t.suggest_float(f"n{t.number}", 0, 1) + (t.suggest_float("x", 0, 1) - 0.2) ** 2, 30
    )
    assert list(last_space(calls)) == ["x"]


def test_failures_between_two_parameters_are_learned(new_study, known, distinct):
    def objective(trial):
        if trial.suggest_float("x", 0, 1) > 0.6:
            raise RuntimeError
        return trial.suggest_float("y", 0, 1) - trial.params["x"]

    study = new_study()
    study.optimize(objective, n_trials=30, catch=RuntimeError)
    assert distinct(study.trials) == 30
    failed = {trial.params["x"] for trial in study.trials[:29] if trial.value is None}
    assert {told.params["x"] for told in known() if told.failed} == failed != set()


def test_nested_and_counted_switches_are_all_tried(new_study, distinct):
    def objective(trial):
        layers = trial.suggest_int("layers", 1, 3)
        loss = sum(trial.suggest_float(f"width{layer}", 0, 1) for layer in range(layers)) / layers
        if trial.suggest_categorical("solver", ["adam", "sgd"]) == "sgd" and trial.suggest_int("fast", 0, 1):
            loss += trial.suggest_float("momentum", 0, 1)
        return loss

    study = new_study()
    study.optimize(objective, n_trials=50)
    assert distinct(study.trials) == 50
    assert {trial.params["layers"] for trial in study.trials} == {1, 2, 3}
    assert {trial.params.get("fast") for trial in study.trials} == {None, 0, 1}


def test_a_condition_on_a_float_is_followed(new_study, distinct):
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        return abs(x - 0.8) + (abs(trial.suggest_float("y", 0, 1) - 0.2) if x > 0.6 else 0.5)

    study = new_study()
    study.optimize(objective, n_trials=80)
    assert distinct(study.trials) == 80
    assert study.best_value < 0.1


@pytest.mark.parametrize("error", [RuntimeError, optuna.TrialPruned])
def test_a_branch_whose_first_trial_fails_is_tried_again(new_study, error):
    failed = set()

    def objective(trial):
        value = models(trial)
        if trial.params["model"] not in failed:
            failed.add(trial.params["model"])
            raise error
        return value

    study = new_study()
    study.optimize(objective, n_trials=40, catch=RuntimeError)
    assert {trial.params["model"] for trial in study.trials if trial.values} == {"flat", "ridge", "bowl"}


@pytest.mark.parametrize("changed", ["x", "y"])
@pytest.mark.parametrize("bounds", [(-1, 3), (-20, 20), (6, 9)])
def test_a_changed_range_keeps_the_trials_inside_it(new_study, known, distinct, changed, bounds):
    ranges = {"x": (-5, 5), "y": (-5, 5)}

    def objective(trial):
        return sum((trial.suggest_float(name, *ranges[name]) - 1.3) ** 2 for name in ranges)

    study = new_study()
    study.optimize(objective, n_trials=25)
    ranges[changed] = low, high = bounds
    study.optimize(objective, n_trials=10)
    inside = [trial.params for trial in study.trials if low <= trial.params[changed] <= high]
    assert inside[-10:] == [trial.params for trial in study.trials[25:]]
    assert [told.params for told in known()] == inside[:-1]
    assert distinct(study.trials) == 35


@pytest.mark.parametrize(("before", "after"), [("xy", "xyz"), ("xy", "zxy"), ("xyz", "xy"), ("xz", "xy")])
def test_a_changed_list_of_parameters_starts_from_the_best_trial(new_study, known, before, after):
    def objective(names):
        return lambda trial: sum((trial.suggest_float(name, -5, 5) - 1.3) ** 2 for name in names)

    study = new_study()
    study.optimize(objective(before), n_trials=30)
    best = study.best_params
    study.optimize(objective(after), n_trials=20)
    shared = set(before) & set(after)
    assert any(all(trial.params[name] == best[name] for name in shared) for trial in study.trials[30:35])
    assert [set(told.params) for told in known() if not told.failed] == [set(after)] * 19


def test_a_range_that_follows_another_parameter_is_searched_by_one_optimizer(new_study, calls, distinct):
    def objective(trial):
        high = trial.suggest_float("high", 1, 10)
        return (high - 7) ** 2 + (trial.suggest_float("low", 0, high) - 2) ** 2

    study = new_study()
    study.optimize(objective, n_trials=60)
    assert distinct(study.trials) == 60
    assert len({id(optimizer) for name, optimizer, _, _ in calls if name in ("tell", "add")}) <= 8
    assert len(calls[-1][1].history) == 59
    assert study.best_value < 0.5


def test_a_branch_that_a_narrowed_switch_cuts_off_is_left(new_study, calls):
    def objective(trial, most):
        layers = trial.suggest_int("layers", 1, most)
        return sum(trial.suggest_float(f"width{layer}", 0, 1) ** 2 for layer in range(layers)) - 5 * layers

    study = new_study()
    study.optimize(lambda trial: objective(trial, 3), n_trials=25)
    assert study.best_params["layers"] == 3
    study.optimize(lambda trial: objective(trial, 2), n_trials=3)
    calls.clear()
    study.optimize(lambda trial: objective(trial, 2), n_trials=15)
    asked = [optimizer.space for name, optimizer, _, _ in calls if name == "ask"]
    assert len(asked) > 10
    assert all("width2" not in space for space in asked)


@pytest.mark.parametrize("conditional", [False, True])
@pytest.mark.parametrize("crashes", [1, 100])
@pytest.mark.parametrize("option", "pqr")
def test_an_option_is_closed_by_two_crashes_but_not_by_one(new_study, option, crashes, conditional):
    crashed = []

    def objective(trial):
        model = trial.suggest_categorical("model", ["p", "q", "r"])
        if model == option and len(crashed) < crashes:
            crashed.append(trial.number)
            raise RuntimeError
        return (model != option) + (trial.suggest_float(model if conditional else "x", 0, 5) - 2) ** 2

    study = new_study()
    study.optimize(objective, n_trials=30, catch=RuntimeError)
    assert len(crashed) <= 2
    assert (study.best_params["model"] == option) == (crashes == 1)
