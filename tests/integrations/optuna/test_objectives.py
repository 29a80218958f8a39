"""Studies with several objectives."""

import math
import pickle

import pytest

pytest.importorskip("optuna")

import optuna
from optuna.distributions import FloatDistribution
from optuna.storages.journal import JournalFileBackend
from optuna.trial import FixedTrial, TrialState

import peano_tell as pt
from peano_tell_optuna import PeanoSampler

MIXED = ["minimize", "maximize"]
PLANE = {"x": FloatDistribution(-5, 5), "y": FloatDistribution(-5, 5)}


def bowl_and_hill(trial):
    """The Pareto set is the segment from (1, 2) to (3, 2)."""
    x, y = trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5)
    return (x - 1) ** 2 + (y - 2) ** 2, -((x - 3) ** 2) - (y - 2) ** 2


def grid(trial):
    a, b = trial.suggest_int("a", 0, 5), trial.suggest_int("b", 0, 3)
    return a + b, min(a, 3) - b


def front(study):
    return sorted(tuple(trial.params.values()) for trial in study.best_trials)


@pytest.mark.parametrize("directions", [MIXED, ["maximize", "minimize", "maximize"]])
def test_the_run_and_its_front_are_those_of_the_bare_optimizer(directions, new_study):
    def objective(trial):
        return (*bowl_and_hill(trial), trial.suggest_int("n", 1, 9))[: len(directions)]

    study = new_study(3, directions=directions)
    study.optimize(objective, n_trials=25)
    optimizer = pt.Optimizer({"x": (-5, 5), "y": (-5, 5), "n": pt.Int(1, 9)}, direction=directions, seed=3)
    for expected in study.trials:
        trial = optimizer.ask()
        assert trial.params == expected.params
        optimizer.tell(trial, objective(FixedTrial(trial.params)))
    assert {trial.number for trial in study.best_trials} == {told.id for told in optimizer.pareto_front}


def test_the_search_finds_the_pareto_set(new_study):
    study = new_study(directions=MIXED)
    study.optimize(bowl_and_hill, n_trials=40)
    assert sum(0.9 < x < 3.1 and abs(y - 2) < 0.3 for x, y in front(study)) >= 5


@pytest.mark.parametrize("n_jobs", [1, 3])
def test_a_finite_space_ends_with_its_whole_front(n_jobs, new_study, distinct):
    study = new_study(directions=MIXED)
    study.optimize(grid, n_trials=50, n_jobs=n_jobs)
    assert distinct(study.get_trials(states=[TrialState.COMPLETE])) == 24
    assert front(study) == [(a, 0) for a in range(4)]


@pytest.mark.parametrize("way", ["constraints_func", "set_constraint"])
def test_constraints_reach_the_search_and_the_best_trials(way, known):
    if way == "set_constraint" and not hasattr(optuna.Trial, way):
        pytest.skip("needs Optuna 5")

    def objective(trial):
        values = bowl_and_hill(trial)
        if way == "set_constraint":
            trial.set_constraint("low", trial.params["y"] - 1)
        return values

    function = (lambda trial: [trial.params["y"] - 1]) if way == "constraints_func" else None
    study = optuna.create_study(directions=MIXED, sampler=PeanoSampler(seed=0, constraints_func=function))
    study.optimize(objective, n_trials=25)
    assert [told.constraints for told in known()] == [(t.params["y"] - 1,) for t in study.trials[:-1]]
    assert 0.5 < max(y for _, y in front(study)) <= 1


def test_a_conditional_space(new_study, distinct):
    def objective(trial):
        if trial.suggest_categorical("model", ["linear", "tree"]) == "linear":
            return 0, trial.suggest_int("features", 1, 3) / 10
        depth = trial.suggest_int("depth", 1, 8)
        return depth, min(depth, 2)

    study = new_study(directions=MIXED)
    study.optimize(objective, n_trials=30)
    assert distinct(study.trials) == 11
    assert front(study) == [("linear", 3), ("tree", 1), ("tree", 2)]


@pytest.mark.filterwarnings("ignore:Trial .* failed")
def test_every_other_ending_is_a_failure(new_study, known, distinct):
    endings = [
        RuntimeError(),
        optuna.TrialPruned(),
        (math.nan, 0),
        (0, math.inf),
        (-math.inf, 0),
        1,
        (1, 2, 3),
    ]

    def objective(trial):
        values = bowl_and_hill(trial)
        ending = endings[trial.number - 2] if 2 <= trial.number < 9 else values
        if isinstance(ending, Exception):
            raise ending
        return ending

    study = new_study(directions=MIXED)
    study.optimize(objective, n_trials=12, catch=RuntimeError)
    assert [told.failed for told in known()] == [False] * 2 + [True] * 7 + [False] * 2
    assert distinct(study.trials) == 12


def test_enqueued_and_added_trials(new_study, known):
    study = new_study(directions=MIXED)
    study.add_trial(optuna.create_trial(params={"x": 1, "y": 1}, distributions=PLANE, values=[7, 8]))
    pruned = {"state": TrialState.PRUNED, "intermediate_values": {0: 1.0}}
    study.add_trial(optuna.create_trial(params={"x": 2, "y": 2}, distributions=PLANE, **pruned))
    study.enqueue_trial({"x": 3, "y": 2})
    study.enqueue_trial({"y": 4})
    study.optimize(bowl_and_hill, n_trials=3)
    added, failed, enqueued, partly = known()
    assert (added.values, failed.failed, enqueued.values, partly.params["y"]) == ((7, -8), True, (4, 0), 4)


def test_workers_on_one_storage_tell_in_any_order_and_another_resumes(tmp_path, known, distinct):
    def join():
        storage = optuna.storages.JournalStorage(JournalFileBackend(str(tmp_path / "journal.log")))
        settings = {"storage": storage, "study_name": "s", "load_if_exists": True}
        return optuna.create_study(directions=MIXED, sampler=PeanoSampler(seed=0), **settings)

    workers = [join(), join()]
    for _ in range(3):
        trials = [(study, trial, bowl_and_hill(trial)) for study in workers for trial in [study.ask()]]
        for study, trial, values in reversed(trials):
            study.tell(trial, values)
    study = join()
    study.optimize(bowl_and_hill, n_trials=1)
    assert distinct(study.trials) == 7
    assert [told.values for told in known()] == [(t.values[0], -t.values[1]) for t in study.trials[:6]]


def test_a_pickled_study_goes_on(new_study, known, distinct):
    study = new_study(directions=MIXED)
    study.optimize(bowl_and_hill, n_trials=8)
    study = pickle.loads(pickle.dumps(study))
    study.optimize(bowl_and_hill, n_trials=3)
    assert (len(known()), distinct(study.trials)) == (10, 11)


def test_after_an_edit_the_search_starts_again_from_the_front(new_study):
    def edited(trial):
        low, high = bowl_and_hill(trial)
        return low + 50 + trial.suggest_float("z", 0, 1), high - 50

    study = new_study(directions=MIXED)
    study.optimize(bowl_and_hill, n_trials=15)
    before = front(study)
    study.optimize(edited, n_trials=6)
    assert any((trial.params["x"], trial.params["y"]) in before for trial in study.trials[15:])


@pytest.mark.parametrize(
    ("method", "count", "message"),
    [*((name, 2, 'one objective.*"auto"') for name in ("gap1", "gap2", "mga")), ("auto", 33, "At most 32")],
)
def test_what_cannot_be_searched_is_refused_before_the_objective_runs(method, count, message):
    study = optuna.create_study(directions=["minimize"] * count, sampler=PeanoSampler(method=method))
    evaluated = []
    with pytest.raises(ValueError, match=message):
        study.optimize(evaluated.append, n_trials=3, catch=ValueError)
    assert (evaluated, [trial.state for trial in study.trials]) == ([], [TrialState.FAIL])
