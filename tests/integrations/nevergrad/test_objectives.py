"""Vector losses."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

ng = pytest.importorskip("nevergrad")
adapter = pytest.importorskip("peano_tell_nevergrad")


def box():
    return ng.p.Array(shape=(2,), lower=-4, upper=4)


def bowls(x):
    """The Pareto set is the segment from (0.5, 1) to (2, 1)."""
    return [float(np.sum((x - centre) ** 2)) for centre in ([0.5, 1], [2, 1])]


def distances(n):
    return [abs(n - 2), abs(n - 5)]


def values(candidates):
    return [candidate.value for candidate in candidates]


def test_the_front_holds_the_told_candidates_that_the_search_has_on_its_own(make):
    optimizer, told = make(box(), 40), []
    optimizer.register_callback("tell", lambda _, candidate, loss: told.append(candidate))
    assert optimizer.minimize(bowls).value is None
    front = optimizer.pareto_front()
    assert [tuple(each.losses) for each in front] == [
        e.values for e in optimizer._search.optimizer.pareto_front
    ]
    assert all(any(each is other for other in told) for each in front)
    assert sum(0.4 < x < 2.1 and abs(y - 1) < 0.3 for x, y in values(front)) >= 5
    with pytest.raises(RuntimeError, match="pareto_front"):
        optimizer.recommend()


def test_no_reference_and_no_look_at_the_front_changes_the_run(make, drive):
    def run(reference=None, announce=False, look=False):
        optimizer, seen = make(2), []
        if reference:
            optimizer.tell(ng.p.MultiobjectiveReference(), reference)
        if announce:
            optimizer.num_objectives = 2
        for _ in range(5):
            seen += drive(optimizer, lambda x: bowls(x / 4), 5)
            if look:
                optimizer.pareto_front(1)
        return repr((seen, values(optimizer.pareto_front())))

    assert run() == run([1e3, 1e3], look=True) == run([-1, -1]) == run(announce=True)


def test_a_reference_with_a_point_is_an_evaluation_too(make, drive):
    optimizer = make(ng.p.TransitionChoice(8))
    point = optimizer.parametrization.spawn_child(new_value=3)
    optimizer.tell(ng.p.MultiobjectiveReference(point), distances(3))
    assert sorted(drive(optimizer, distances, 7)) == [0, 1, 2, 4, 5, 6, 7]
    assert values(optimizer.pareto_front()) == [2, 3, 4, 5]


@pytest.mark.parametrize("subset", ["random", "loss-covering", "domain-covering", "EPS", "hypervolume"])
def test_subsets(subset, make):
    optimizer = make(ng.p.TransitionChoice(8), 20)
    optimizer.minimize(lambda n: distances(n) if n else math.nan)
    chosen = values(optimizer.pareto_front(3, subset))
    assert len(set(chosen) & {2, 3, 4, 5}) == len(chosen) == 3


def test_the_front_has_no_infeasible_or_forbidden_candidate(make):
    optimizer = make(ng.p.TransitionChoice(8), 20)
    optimizer.parametrization.register_cheap_constraint(lambda n: n != 3)
    optimizer.tell(optimizer.parametrization.spawn_child(new_value=3), distances(3))
    assert optimizer.pareto_front() == []
    optimizer.minimize(distances, constraint_violation=[lambda n: float(n == 2)])
    assert values(optimizer.pareto_front()) == [1, 4, 5]
    optimizer.parametrization.register_cheap_constraint(lambda n: n != 5)
    assert values(optimizer.pareto_front()) == [1, 4]


@pytest.mark.filterwarnings("ignore:Clipping very high", "ignore:invalid value")
@pytest.mark.parametrize("failure", [math.nan, [math.inf], [math.nan, -9], (-math.inf, 0), [0, math.inf]])
@pytest.mark.parametrize("first", [True, False])
def test_failures_also_before_the_number_of_objectives_is_known(failure, first, make):
    optimizer = make(ng.p.TransitionChoice(8))
    candidates = sorted((optimizer.ask() for _ in range(8)), key=lambda each: (each.value in (3, 4)) != first)
    for candidate in candidates:
        optimizer.tell(candidate, failure if candidate.value in (3, 4) else distances(candidate.value))
    assert values(optimizer.pareto_front()) == [2, 5]
    assert sorted(told.params["x0"] for told in optimizer._search.optimizer.history if told.failed) == [3, 4]


@pytest.mark.parametrize(("usual", "wrong"), [([1, 2], 1.0), ([1, 2], [1, 2, 3]), (1.0, [1, 2]), (1.0, [])])
def test_a_wrong_number_of_losses_changes_nothing(usual, wrong, make, drive):
    runs = []
    for errs in (True, False):
        optimizer = make(box())
        optimizer.tell(optimizer.ask(), usual)
        candidate = optimizer.ask()
        if errs:
            with pytest.raises(ValueError, match=f"PeanoTell expects {np.size(usual)}. Tell one for each"):
                optimizer.tell(candidate, wrong)
        optimizer.tell(candidate, usual)
        runs.append(repr((drive(optimizer, lambda x: x[: np.size(usual)], 6), optimizer.num_tell)))
    assert runs[0] == runs[1]


def test_losses_of_a_wrong_type_are_not_taken_for_a_wrong_number(make):
    optimizer = make(box())
    optimizer.tell(optimizer.ask(), [1, 2])
    with pytest.raises(TypeError, match="float values"):
        optimizer.tell(optimizer.ask(), {"drag": 1, "lift": 2})


@pytest.mark.parametrize("name", ["PeanoGAP1", "PeanoGAP2", "PeanoMGA"])
def test_the_papers_methods_refuse_as_soon_as_they_learn_of_several_objectives(name, make):
    optimizer, refusal = make(box(), name=name), {"match": 'one objective.*"auto"'}
    candidate = optimizer.ask()
    for told in (ng.p.MultiobjectiveReference(), candidate):
        with pytest.raises(ValueError, **refusal):
            optimizer.tell(told, [1, 2])
    optimizer.tell(candidate, 1.0)
    assert optimizer.pareto_front() == [candidate]
    optimizer = make(box(), name=name)
    optimizer.num_objectives = 2
    with pytest.raises(ValueError, **refusal):
        optimizer.ask()


def test_the_losses_are_copied_and_the_latest_of_a_candidate_count(make):
    optimizer, buffer = make(box()), np.array([1.0, 2.0])
    first, second = optimizer.ask(), optimizer.ask()
    optimizer.tell(first, buffer)
    buffer[:] = 2, 1
    optimizer.tell(second, buffer)
    assert [each.losses.tolist() for each in optimizer.pareto_front()] == [[1, 2], [2, 1]]
    optimizer.tell(first, [0, 0], constraint_violation=[1])
    assert optimizer.pareto_front() == [second]


def test_several_workers(make):
    optimizer, seen = make(ng.p.TransitionChoice(12), 30, num_workers=4), []
    with ThreadPoolExecutor(4) as pool:
        optimizer.minimize(lambda n: seen.append(n) or distances(n), pool)
    assert sorted(seen) == list(range(12))
    assert values(optimizer.pareto_front()) == [2, 3, 4, 5]
    with pytest.warns(ng.errors.InefficientSettingsWarning):
        assert optimizer.ask().value == 2


def test_six_objectives_cost_no_hypervolume(make):
    optimizer = make(box(), 20)
    optimizer.minimize(lambda x: [np.sum((x - [np.cos(k), np.sin(k)]) ** 2) for k in range(6)])
    assert optimizer._hypervolume_pareto._hypervolume is None
    assert all(each.losses.size == 6 for each in optimizer.pareto_front())


def test_the_window_comes_to_hold_both_ends_of_a_wide_front(make):
    optimizer = make(ng.p.Scalar(), 60)
    optimizer.minimize(lambda x: [(x + 30) ** 2, (x - 50) ** 2])
    window = optimizer._search.window
    assert -500 < window.low[0] < -30 and 50 < window.high[0] < 500


def test_a_far_point_that_is_best_in_one_objective_joins_the_others_in_the_window(make, drive):
    optimizer = make(ng.p.Scalar())
    drive(optimizer, lambda x: [x**2, (x - 1e4) ** 2], 1)
    optimizer.tell(optimizer.parametrization.spawn_child(new_value=1e4), [1e8, 0])
    assert not optimizer._search.outside
    assert values(optimizer.pareto_front()) == [0, 1e4]


def test_a_parameter_without_effect_does_not_blow_the_window_up(make):
    optimizer = make(3, 80)
    optimizer.minimize(lambda x: bowls(x[:2]))
    assert np.max(optimizer._search.window.high - optimizer._search.window.low) < 400


@pytest.mark.parametrize("before", [0, 15])
def test_a_loaded_dump_goes_on_as_the_original_does(before, make, drive):
    optimizer = make(2)
    optimizer.tell(ng.p.MultiobjectiveReference(), [9, 9])
    drive(optimizer, bowls, before)
    runs = []
    for each, pending in (pickle.loads(pickle.dumps(pair := (optimizer, optimizer.ask()))), pair):
        each.tell(pending, bowls(pending.value))
        runs.append(repr((drive(each, bowls, 8), values(each.pareto_front()))))
    assert runs[0] == runs[1]


def test_in_a_chain_the_search_gets_nevergrads_one_number():
    chain = ng.optimizers.Chaining([ng.optimizers.RandomSearch, adapter.PeanoTell], [18])(box(), budget=24)
    chain.parametrization.random_state.seed(0)
    chain.minimize(bowls)
    assert (chain.num_objectives, chain.optimizers[1].num_objectives, chain.optimizers[1].num_ask) == (
        2,
        1,
        6,
    )
