"""Ask, tell, add, reserve, cancel, save and load in random order, against the rules of behaviour."""

import math
import pickle
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import peano_tell as pt

SPACES = [
    ({"a": pt.Float(-1, 1), "b": pt.Float(1e-3, 10, log=True)}, math.inf),
    ({"a": pt.Int(1, 3), "b": pt.Choice(["u", None, (1, 2), 2.5]), "c": pt.Float(4, 4)}, 12),
    (
        {
            "a": pt.Float(0, 1, step=0.25),
            "b": pt.Int(1, 90, log=True),
            "c": pt.Float(0, 5),
            "d": pt.Choice([1, 2]),
        },
        math.inf,
    ),
]
VALUES = st.floats(-10, 10) | st.sampled_from([math.nan, math.inf, -math.inf, 1e300, 0.0])
CONSTRAINTS = st.none() | st.lists(st.floats(-2, 1), min_size=2, max_size=2)


def values_of(parameter):
    if isinstance(parameter, pt.Choice):
        return st.sampled_from(parameter.choices)
    if isinstance(parameter, pt.Int):
        return st.integers(parameter.low, parameter.high)
    return st.sampled_from([0, 0.25, 1]) if parameter.step else st.floats(parameter.low, parameter.high)


def key(trial):
    return tuple(trial.params.values())


class Calls(RuleBasedStateMachine):
    """`optimizer` is saved, loaded and given bad calls. Its `twin` is not, and must ask the same points."""

    def __init__(self, method, folder):
        super().__init__()
        self.method, self.path = method, Path(folder) / "run.json"
        self.pending, self.told, self.closed = {}, [], []

    @initialize(space=st.sampled_from(SPACES), sign=st.sampled_from([1, -1]), seed=st.integers(0, 9))
    def start(self, space, sign, seed):
        (self.space, self.size), self.sign = space, sign
        direction = "minimize" if sign > 0 else "maximize"
        self.optimizer, self.twin = (
            pt.Optimizer(self.space, self.method, direction=direction, seed=seed) for _ in range(2)
        )

    def both(self, call, *arguments):
        result = getattr(self.optimizer, call)(*arguments)
        assert getattr(self.twin, call)(*arguments) == result
        return result

    def taken(self):
        return {key(trial) for trial in [*self.pending.values(), *self.told]}

    def draw_point(self, data):
        return {name: data.draw(values_of(parameter)) for name, parameter in self.space.items()}

    def draw_pending(self, data):
        trial = self.pending.pop(data.draw(st.sampled_from(sorted(self.pending))))
        self.closed.append(trial.id)
        return trial

    @rule()
    def ask(self):
        self.checked_ask()

    def checked_ask(self):
        if len(self.taken()) == self.size:
            with pytest.raises(pt.SearchFinished) as raised:
                self.optimizer.ask()
            assert isinstance(raised.value, pt.TrialsPending) == bool(self.pending)
            return None
        trial = self.both("ask")
        assert key(trial) not in self.taken()
        assert trial.id not in [*self.pending, *self.closed]
        for name, parameter in self.space.items():
            value = trial.params[name]
            if isinstance(parameter, pt.Choice):
                assert value in parameter.choices
            else:
                assert parameter.low <= value <= parameter.high
        self.pending[trial.id] = trial
        return trial

    @rule(count=st.integers(1, 8))
    def make_progress(self, count):
        for _ in range(count):
            if trial := self.checked_ask():
                self.closed.append(self.pending.pop(trial.id).id)
                self.told.append(self.both("tell", trial, self.sign * (trial.params["a"] - 0.4) ** 2))

    @precondition(lambda self: self.pending)
    @rule(data=st.data(), value=VALUES, constraints=CONSTRAINTS, by_id=st.booleans())
    def tell(self, data, value, constraints, by_id):
        trial = self.draw_pending(data)
        told = self.both("tell", trial.id if by_id else trial, value, constraints)
        assert (told.id, told.params, repr(told.value)) == (trial.id, trial.params, repr(value))
        self.told.append(told)

    @rule(data=st.data(), value=VALUES, constraints=CONSTRAINTS)
    def add(self, data, value, constraints):
        point = self.draw_point(data)
        self.told.append(self.both("add", point, value, constraints))
        self.closed.append(self.told[-1].id)
        assert self.told[-1].params == point

    @rule(data=st.data())
    def reserve(self, data):
        trial = self.both("reserve", self.draw_point(data))
        self.pending[trial.id] = trial

    @precondition(lambda self: self.pending)
    @rule(data=st.data())
    def cancel(self, data):
        self.both("cancel", self.draw_pending(data))

    @rule()
    def save_and_load(self):
        self.optimizer.save(self.path)
        self.optimizer = pt.Optimizer.load(self.path)

    @rule()
    def pickle_and_unpickle(self):
        self.optimizer = pickle.loads(pickle.dumps(self.optimizer))

    @rule(data=st.data())
    def bad_calls(self, data):
        optimizer = self.optimizer
        stale = data.draw(st.sampled_from([10**6, *self.closed]))
        calls = [
            lambda: optimizer.tell(stale, 1.0),
            lambda: optimizer.cancel(stale),
            lambda: optimizer.add(self.draw_point(data) | {"a": 99}, 1.0),
            lambda: optimizer.add([0.0], 1.0),
            lambda: optimizer.tell(next(iter(self.pending), stale), [1.0, 2.0]),
        ]
        for call in calls:
            with pytest.raises(ValueError):
                call()

    @invariant()
    def the_record_is_whole(self):
        optimizer = self.optimizer
        assert optimizer.history == self.told
        assert optimizer.pending == list(self.pending.values())
        feasible = [t for t in self.told if math.isfinite(t.value) and all(c <= 0 for c in t.constraints)]
        assert optimizer.best == min(feasible, key=lambda told: self.sign * told.value, default=None)
        assert optimizer.done == (len(self.taken()) == self.size and not self.pending)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("method", ["auto", "gap1", "gap2", "mga"])
def test_random_calls_keep_the_rules(method):
    with tempfile.TemporaryDirectory() as folder:
        run_state_machine_as_test(
            lambda: Calls(method, folder),
            settings=settings(
                max_examples=60 if method == "auto" else 25,
                stateful_step_count=40,
                derandomize=True,
                database=None,
                deadline=None,
                suppress_health_check=list(HealthCheck),
            ),
        )
