"""The sampler under the tools that wrap Optuna: OptunaSearchCV and Ray Tune's OptunaSearch."""

import math
import pickle

import pytest

pytest.importorskip("optuna")

import optuna
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import TrialState

from peano_tell_optuna import PeanoSampler

pytestmark = pytest.mark.filterwarnings(
    "ignore::optuna.exceptions.ExperimentalWarning", "ignore:`optuna.terminator`", "ignore:Choices for a"
)


class TestOptunaSearchCV:
    @pytest.fixture
    def search_for(self, new_study):
        search = pytest.importorskip("optuna_integration.sklearn").OptunaSearchCV

        def make(estimator, distributions, pruner=None, **settings):
            study = new_study(direction="maximize", pruner=pruner)
            return search(estimator, distributions, study=study, cv=2, **settings)

        return make

    @pytest.fixture
    def iris(self):
        return pytest.importorskip("sklearn.datasets").load_iris(return_X_y=True)

    def test_it_tunes_a_model_and_goes_on_after_a_pickle(self, search_for, iris, distinct):
        from sklearn.linear_model import LogisticRegression

        space = {"C": FloatDistribution(1e-6, 10, log=True)}
        search = search_for(LogisticRegression(), space, n_trials=10, scoring="neg_log_loss").fit(*iris)
        assert search.best_score_ > -0.3 > search.trials_[0].value
        search = pickle.loads(pickle.dumps(search)).fit(*iris)
        assert distinct(search.trials_) == len(search.cv_results_["mean_test_score"]) == 20

    @pytest.mark.filterwarnings("ignore")
    @pytest.mark.parametrize("n_jobs", [1, 2])
    def test_a_grid_of_estimators_with_fits_that_fail_ends_by_itself(self, n_jobs, search_for, iris):
        from sklearn.neighbors import KNeighborsClassifier
        from sklearn.pipeline import Pipeline
        from sklearn.preprocessing import MinMaxScaler, StandardScaler

        pipeline = Pipeline([("scale", None), ("knn", KNeighborsClassifier())])
        space = {
            "scale": CategoricalDistribution([StandardScaler(), MinMaxScaler(), "passthrough"]),
            "knn__n_neighbors": IntDistribution(0, 3),  # 0 is not valid
        }
        search = search_for(pipeline, space, n_trials=30, n_jobs=n_jobs).fit(*iris)
        evaluated = [trial for trial in search.trials_ if trial.state != TrialState.PRUNED]
        assert len({repr(trial.params) for trial in evaluated}) == len(evaluated) == 12
        assert sum(trial.state == TrialState.FAIL for trial in evaluated) == 3
        assert search.score(*iris) > 0.9

    def test_pruning(self, search_for, iris, known):
        from sklearn.linear_model import SGDClassifier

        settings = {"pruner": optuna.pruners.MedianPruner(2), "enable_pruning": True, "max_iter": 3}
        space = {"alpha": FloatDistribution(1e-5, 100, log=True)}
        search = search_for(SGDClassifier(random_state=0), space, n_trials=10, **settings).fit(*iris)
        assert any(trial.state == TrialState.PRUNED for trial in search.trials_[:-1])
        assert [told.failed for told in known()] == [False] * 9

    def test_nested_cross_validation_gives_each_fold_its_own_study(self, search_for, iris, distinct):
        from sklearn.model_selection import cross_validate
        from sklearn.svm import SVC

        search = search_for(SVC(), {"C": FloatDistribution(1e-3, 100, log=True)}, n_trials=5)
        folds = cross_validate(search, *iris, cv=2, return_estimator=True)["estimator"]
        assert [distinct(fold.trials_) for fold in folds] == [5, 5]
        assert not search.study.trials


@pytest.fixture
def tune():
    return pytest.importorskip("ray.tune")


@pytest.fixture
def searcher_for(tune):
    """Sets a searcher up as Ray's Tuner does."""
    from ray.tune.search.optuna import OptunaSearch

    def make(config, metric="loss", mode="min", **settings):
        searcher = OptunaSearch(sampler=PeanoSampler(seed=0), metric=metric, mode=mode, **settings)
        searcher.set_search_properties(None, None, config)
        return searcher

    return make


def drive(searcher, train, numbers, workers=1):
    """Keeps `workers` trials running, and returns their configurations."""
    configs, ids = {}, list(map(str, numbers))
    for step in range(len(ids) + workers):
        if step >= workers:
            result = train(configs[ids[step - workers]]) | {"training_iteration": 1}
            searcher.on_trial_result(ids[step - workers], result)
            searcher.on_trial_complete(ids[step - workers], result)
        if step < len(ids):
            configs[ids[step]] = searcher.suggest(ids[step])
    return list(configs.values())


def bowl(config):
    return {"loss": (config["x"] - 1.3) ** 2}


class TestOptunaSearch:
    def test_every_kind_of_domain_with_four_trials_at_once(self, tune, searcher_for):
        def train(config):
            net = config["net"]
            return {"score": -((math.log10(config["rate"]) + 2) ** 2) - (net["layers"] != [64, 32])}

        net = {"layers": tune.choice([[32], [64, 32]]), "width": tune.qrandint(8, 64, 8)}
        rest = {"drop": tune.quniform(0, 0.5, 0.1), "n": tune.randint(1, 4), "batch": tune.lograndint(1, 99)}
        searcher = searcher_for({"rate": tune.loguniform(1e-6, 1), "net": net, **rest}, "score", "max")
        configs = drive(searcher, train, range(40), workers=4)
        assert len(set(map(repr, configs))) == 40
        assert max(train(config)["score"] for config in configs) > -0.1

    def test_several_metrics(self, tune, searcher_for, known):
        searcher = searcher_for({"n": tune.randint(0, 9)}, ["size", "accuracy"], ["min", "max"])
        drive(searcher, lambda c: {"size": c["n"], "accuracy": min(c["n"], 2)}, range(9), workers=3)
        assert all(told.values == (told.params["n"], -min(told.params["n"], 2)) for told in known())
        assert sorted(trial.params["n"] for trial in searcher._ot_study.best_trials) == [0, 1, 2]

    @pytest.mark.filterwarnings("ignore:The reported value is ignored")
    @pytest.mark.parametrize(("metric", "mode"), [("loss", "min"), (["loss", "gain"], ["min", "max"])])
    def test_save_and_restore_with_a_running_trial(self, metric, mode, tune, searcher_for, known, tmp_path):
        def train(config):
            return bowl(config) | {"gain": config["x"]}

        first, second = (searcher_for({"x": tune.uniform(-5, 5)}, metric, mode) for _ in range(2))
        configs = [*drive(first, train, range(6)), first.suggest("running")]
        first.save(tmp_path / "searcher.pkl")
        second.restore(tmp_path / "searcher.pkl")
        configs += drive(second, train, range(6, 9))
        second.on_trial_complete("running", train(configs[6]))
        second.suggest("next")
        assert sorted(told.params["x"] for told in known()) == sorted({config["x"] for config in configs})
        assert len(known()) == 10

    def test_errors_and_results_that_are_not_finite(self, tune, searcher_for, known):
        searcher = searcher_for({"x": tune.randint(0, 8)})
        endings = [{"error": True}, {}, {"result": {"loss": math.inf}}, {"result": {"loss": math.nan}}]
        configs = []
        for number, ending in enumerate(endings):
            configs.append(searcher.suggest(str(number)))
            searcher.on_trial_complete(str(number), **ending)
        configs += drive(searcher, bowl, range(4, 8))
        assert sorted(config["x"] for config in configs) == list(range(8))
        assert sum(told.failed for told in known()) == 3  # Ray leaves the trial of a NaN running

    @pytest.mark.parametrize("rewards", [None, [7.0, 8.0]])
    def test_points_to_evaluate(self, rewards, tune, searcher_for, known):
        points = [{"x": 1.0}, {"x": 2.0}]
        searcher = searcher_for(
            {"x": tune.uniform(-5, 5)}, points_to_evaluate=points, evaluated_rewards=rewards
        )
        drive(searcher, bowl, range(3))
        expected = rewards or [bowl(point)["loss"] for point in points]
        assert [(told.params, told.value) for told in known()[:2]] == list(zip(points, expected, strict=True))

    def test_a_conditional_space_that_a_function_defines(self, searcher_for):
        def space(trial):
            if trial.suggest_categorical("model", ["linear", "tree"]) == "tree":
                trial.suggest_int("depth", 1, 6)

        configs = drive(searcher_for({}, space=space), lambda c: {"loss": c.get("depth", 9)}, range(7), 2)
        assert sorted(config.get("depth", 0) for config in configs) == list(range(7))
