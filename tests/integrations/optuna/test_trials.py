"""Trials of every origin and ending."""

import json
import math
from pathlib import Path

import pytest

pytest.importorskip("optuna")

import optuna
from optuna.distributions import CategoricalDistribution, FloatDistribution
from optuna.trial import TrialState

from peano_tell_optuna import PeanoSampler

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
SPACE = dict.fromkeys("xy", FloatDistribution(-5, 5))


def bowl(trial):
    return (trial.suggest_float("x", -5, 5) - 1.3) ** 2 + (trial.suggest_float("y", -5, 5) + 2.1) ** 2


def training(trial):
    final = bowl(trial)
    for step in range(9):
        trial.report(final + 8 - step, step)
        if trial.should_prune():
            raise optuna.TrialPruned
    return final


def test_failures_of_every_kind_are_learned_and_not_repeated(new_study, known, distinct):
    def objective(trial):
        value = bowl(trial)
        if trial.number % 7 == 0:
            raise RuntimeError
        if trial.number % 7 == 1:
            raise optuna.TrialPruned
        return {2: math.nan, 3: math.inf, 4: -math.inf}.get(trial.number % 7, value)

    study = new_study()
    study.optimize(objective, n_trials=29, catch=RuntimeError)
    assert distinct(study.trials) == 29
    assert [told.failed for told in known()] == ([True] * 5 + [False] * 2) * 4


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_a_pruned_trial_counts_with_the_end_that_the_complete_curves_predict(new_study, known, direction):
    sign = 1 if direction == "minimize" else -1
    study = new_study(direction=direction)
    complete = [(10, 1), (12, 2), (14, 3)]
    for early, final in [(-50, None), *complete, (20, None), (-100, None), (math.nan, None)]:
        trial = study.ask(SPACE)
        trial.report(sign * early, 0)
        study.tell(trial, sign * final) if final else study.tell(trial, state=TrialState.PRUNED)
    study.ask(SPACE)
    first, best, _, _, slower, flattering, diverged = known()
    assert (best.value, slower.value) == (1, pytest.approx(6))
    assert min(first.value, flattering.value) > best.value
    assert diverged.failed


@pytest.mark.parametrize(
    ("curves", "expected"),
    [
        ([{5: 9}] * 6, 2),  # The step says nothing, so it counts as one of the better trials.
        ([{5: -final} for final in range(1, 7)], 2),
        ([{4: final + 10, 6: 0} for final in range(1, 7)], 20),
        ([{5: math.inf}, {5: math.nan}, {}, {5: 14}, {5: 15}, {5: 16}], 20),
        ([{}] * 6, 30),
    ],
)
def test_curves_may_be_idle_misleading_at_other_steps_or_missing(new_study, known, curves, expected):
    study = new_study()
    for final, curve in [*enumerate(curves, 1), (None, {5: 30})]:
        trial = study.ask(SPACE)
        for step, value in curve.items():
            trial.report(value, step)
        study.tell(trial, final, state=None if final else TrialState.PRUNED)
    study.ask(SPACE)
    assert known()[-1].value == pytest.approx(expected)


def test_hyperband_s_brackets_share_one_search(new_study, known, distinct):
    pruner = optuna.pruners.HyperbandPruner(min_resource=1, max_resource=9)
    study = new_study(pruner=pruner, study_name="brackets")
    study.optimize(training, n_trials=40)
    assert study.get_trials(states=[TrialState.PRUNED])
    assert distinct(study.trials) == 40
    assert len(known()) == 39


def test_enqueued_and_added_trials_are_learned(new_study, known):
    study = new_study()
    study.add_trial(optuna.create_trial(params={"y": 1, "x": 2}, distributions=SPACE, value=7))
    study.enqueue_trial({"x": 1.25, "y": -2})
    study.optimize(bowl, n_trials=3)
    study.add_trial(optuna.create_trial(params={"y": 3, "x": 4}, distributions=SPACE, value=9))
    study.optimize(bowl, n_trials=1)
    assert [(told.params, told.value) for told in known()] == [(t.params, t.value) for t in study.trials[:5]]


@pytest.mark.filterwarnings("ignore:Fixed parameter")
@pytest.mark.parametrize("name", ["x", "y"])
def test_partly_enqueued_trials_count_where_they_were_evaluated(new_study, known, distinct, name):
    study = new_study()
    study.optimize(bowl, n_trials=5)
    for value in (0.75, 0.75, 0.75, 99):
        study.enqueue_trial({name: value, "unused": "ignored"})
    study.optimize(bowl, n_trials=5)
    assert [trial.params[name] for trial in study.trials[5:9]] == [0.75, 0.75, 0.75, 99]
    assert distinct(study.trials) == 10
    assert [told.params for told in known()] == [trial.params for trial in study.trials[:8]]


@pytest.mark.parametrize("name", ["x", "y"])
def test_a_partial_fixed_sampler_has_the_rest_searched(new_study, known, distinct, name):
    study = new_study()
    study.optimize(bowl, n_trials=10)
    ours = study.sampler
    study.sampler = optuna.samplers.PartialFixedSampler({name: 0.123}, ours)
    study.optimize(bowl, n_trials=20)
    assert len(known()) == 29
    other, best = ("y", -2.1) if name == "x" else ("x", 1.3)
    assert min(abs(trial.params[other] - best) for trial in study.trials[10:]) < 0.3

    study.sampler = ours
    study.optimize(bowl, n_trials=1)
    assert len(known()) == 30
    assert distinct(study.trials) == 31


def test_a_sweep_of_one_enqueued_parameter_has_the_others_searched(new_study):
    study = new_study()
    for step in range(30):
        study.enqueue_trial({"rate": step / 30})
    study.optimize(lambda trial: trial.suggest_float("rate", 0, 1) / 10 + bowl(trial), n_trials=30)
    assert len({(trial.params["x"], trial.params["y"]) for trial in study.trials}) > 20
    assert study.best_value < 1


@pytest.mark.filterwarnings("ignore:Fixed parameter")
@pytest.mark.parametrize("name", ["x", "y"])
def test_a_value_held_outside_its_range_has_the_rest_searched(known, distinct, name):
    study = optuna.create_study(sampler=optuna.samplers.PartialFixedSampler({name: 7}, PeanoSampler(seed=0)))
    study.optimize(bowl, n_trials=15)
    assert distinct(study.trials) == 15
    assert [told.params for told in known()] == [trial.params for trial in study.trials[:14]]


@pytest.mark.parametrize("fresh", [False, True])
def test_ctrl_c_is_no_failure_of_the_point(new_study, known, fresh):
    def interrupted(trial):
        bowl(trial)
        raise KeyboardInterrupt

    study = new_study()
    study.optimize(bowl, n_trials=4)
    with pytest.raises(KeyboardInterrupt):
        study.optimize(interrupted, n_trials=1)
    study.sampler = PeanoSampler(seed=0) if fresh else study.sampler
    study.optimize(bowl, n_trials=2)
    assert [told.failed for told in known()] == [False] * 5


def test_a_note_of_the_first_format_keeps_a_point_open(new_study, known):
    note = json.loads((Path(__file__).parents[2] / "data/optuna_unevaluated_v1.json").read_text())
    study = new_study()
    for x in (1, 2):  # The second has a copy of the first one's note.
        trial = {"params": {"x": x, "y": 0}, "distributions": SPACE, "system_attrs": note}
        study.add_trial(optuna.create_trial(state=TrialState.FAIL, **trial))
    study.optimize(bowl, n_trials=1)
    assert [told.params["x"] for told in known()] == [2]


def test_values_that_another_wrapper_overwrites_are_learned_as_evaluated(known, distinct):
    class Rounding(PeanoSampler):
        def sample_independent(self, study, trial, name, distribution):
            value = super().sample_independent(study, trial, name, distribution)
            return 0.123 if name == "y" and trial.number == 5 else value

    study = optuna.create_study(sampler=Rounding(seed=0))
    study.optimize(bowl, n_trials=12)
    assert study.trials[5].params in [told.params for told in known()]
    assert distinct(study.trials) == 12


def test_a_wrapper_that_leaves_the_range_does_not_stall_the_search(distinct):
    class Shifting(PeanoSampler):
        def sample_independent(self, study, trial, name, distribution):
            return super().sample_independent(study, trial, name, distribution) + 20 * (name == "y")

    study = optuna.create_study(sampler=Shifting(seed=0))
    study.optimize(bowl, n_trials=10)
    assert distinct(study.trials[1:]) == 9


def test_batches_are_distinct_from_the_first_and_may_be_told_in_any_order(new_study, known, distinct):
    study = new_study()
    for _ in range(4):
        batch = [study.ask() for _ in range(6)]
        for name in "xy":  # interleaved, as threads would
            for trial in batch:
                trial.suggest_float(name, -5, 5)
        for trial in reversed(batch):
            study.tell(trial, bowl(trial))
    study.ask(SPACE)
    assert distinct(study.trials) == 25
    assert len(known()) == 24


def test_abandoned_trials_stay_pending_and_hold_nothing_up(new_study, calls, distinct):
    study = new_study()
    study.ask()
    study.ask().suggest_float("x", -5, 5)
    abandoned = study.ask(SPACE)
    study.optimize(bowl, n_trials=20)
    assert distinct(study.trials) == 23
    assert [trial.params for trial in calls[-1][1].pending] == [abandoned.params, study.trials[-1].params]


def test_a_retry_keeps_its_values_but_not_the_claim_that_it_copies(new_study, calls, known):
    study = new_study()
    study.optimize(bowl, n_trials=3)
    failed = study.tell(study.ask(SPACE), state=TrialState.FAIL)
    assert failed.system_attrs["peano_tell:claim"]["version"] == 1
    study.add_trial(optuna.create_trial(state=TrialState.WAITING, system_attrs=failed.system_attrs))
    copied = study.ask()
    study.optimize(bowl, n_trials=1)
    assert "reserve" not in [name for name, *_ in calls]
    study.tell(copied, state=TrialState.FAIL)

    retry = getattr(optuna.storages, "RetryHeartbeatStaleTrialCallback", None)
    (retry or optuna.storages.RetryFailedTrialCallback)()(study, failed)
    study.optimize(bowl, n_trials=2)
    assert [told.failed for told in known() if told.params == failed.params] == [True, False]


def test_a_study_begun_with_another_sampler_goes_on_from_all_its_trials(known):
    def objective(trial):
        return bowl(trial) + trial.suggest_float("step", 0, 1, step=0.1)

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    study.optimize(objective, n_trials=20)
    study.sampler = PeanoSampler(seed=0)
    study.optimize(objective, n_trials=1)
    assert [told.value for told in known()] == [trial.value for trial in study.trials[:20]]


def test_added_trials_may_come_from_a_study_with_other_options(new_study, distinct):
    study = new_study()
    old = {"kind": CategoricalDistribution(["gone", "c"])}
    study.add_trials(
        optuna.create_trial(params={"kind": k}, distributions=old, value=1) for k in ("gone", "c")
    )
    study.optimize(lambda trial: len(trial.suggest_categorical("kind", ["a", "b", "c"])), n_trials=2)
    assert distinct(study.trials) == 4


def test_each_finished_trial_is_read_once(new_study, monkeypatch):
    study = new_study()
    study.optimize(bowl, n_trials=30)
    read = set()
    real = optuna.trial.FrozenTrial.params
    spy = property(lambda trial: read.add(trial.number) or real.fget(trial), real.fset)
    monkeypatch.setattr(optuna.trial.FrozenTrial, "params", spy)
    study.optimize(bowl, n_trials=2)
    assert read == {29, 30, 31}


def test_constraints_func_is_stored_as_optuna_reads_it(known):
    def constraints(trial):
        return [trial.params["x"], -1]

    study = optuna.create_study(sampler=PeanoSampler(seed=0, constraints_func=constraints))
    study.optimize(bowl, n_trials=30)
    assert [list(told.constraints) for told in known()] == [constraints(t) for t in study.trials[:29]]
    assert study.best_params["x"] <= 0


def test_a_nan_from_constraints_func_is_an_error_that_loses_no_value():
    study = optuna.create_study(sampler=PeanoSampler(constraints_func=lambda trial: [math.nan]))
    with pytest.raises(ValueError, match="NaN"):
        study.optimize(bowl, n_trials=1)
    assert study.trials[0].state == TrialState.COMPLETE


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="set_constraint came with Optuna 5")
def test_named_constraints_may_come_in_any_order_and_grow(new_study, known):
    def objective(trial):
        limits = {"memory": -1.0, "latency": 2.0} if trial.number > 3 else {"memory": -3.0}
        for name in sorted(limits, reverse=trial.number % 2) if trial.number else ():
            trial.set_constraint(name, limits[name])
        return bowl(trial)

    new_study().optimize(objective, n_trials=8)
    assert [told.constraints for told in known()] == [()] + [(0, -3)] * 3 + [(2, -1)] * 3
