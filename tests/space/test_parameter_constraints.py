import pickle

import numpy as np
import pytest

import peano_tell as pt
from peano_tell._space import Space

METHODS = ["auto", "gap1", "gap2", "mga"]
NAMES = "abcdefgh"


def box(count, parameter=None):
    return dict.fromkeys(NAMES[:count], parameter or pt.Float(0, 1))


def values(params):
    return np.array(list(params.values()))


def rising(params):
    return bool((np.diff(values(params)) > 0).all())


def run(optimizer, function=lambda x: float(np.nansum(np.sin(3 * x)))):
    while not optimizer.done:
        trial = optimizer.ask()
        optimizer.tell(trial, function(trial.x))
    return [told.params for told in optimizer.history]


def sums_to_one(params):
    """To the accuracy that the manual promises. Further digits depend on the processor's rounding."""
    return abs(values(params).sum() - 1) <= 2e-9


CASES = {
    "mixture": (box(5), "a + b + c + d + e == 1", sums_to_one),
    "percentages": (box(5, pt.Int(0, 100)), "a + b + c + d + e == 100", lambda p: values(p).sum() == 100),
    "percentages, yes or no": (box(5, pt.Int(0, 100)), None, lambda p: bool(values(p).sum() == 100)),
    "coins": (box(3, pt.Int(0, 60)), "3*a + 7*b + 11*c == 400", lambda p: values(p) @ [3, 7, 11] == 400),
    "ordered": (box(8), " < ".join(NAMES), rising),
    "ordered integers": (box(8, pt.Int(1, 20)), " < ".join(NAMES), rising),
    "ordered, yes or no": (box(8), None, rising),
    "far apart": (
        box(8),
        lambda p: 0.1 - np.diff(values(p)).min(),
        lambda p: np.diff(values(p)).min() >= 0.1,
    ),
    "sphere": (box(3), "a**2 + b**2 + c**2 == 1", lambda p: abs(values(p) @ values(p) - 1) < 1e-8),
    "log scale": (
        box(3, pt.Float(1e-4, 1, log=True)),
        "a + b == c",
        lambda p: abs(values(p) @ [1, 1, -1]) < 1e-9,
    ),
    "no root": (box(2, pt.Float(-1, 1)), "sqrt(a - 0.5) <= b", lambda p: (p["a"] - 0.5) ** 0.5 <= p["b"]),
    "two islands": (box(2), "a + b < 0.1 or a + b > 1.9", lambda p: not 0.1 <= p["a"] + p["b"] <= 1.9),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("method", ["auto", "gap1"])
def test_no_trial_breaks_a_constraint_or_repeats_a_point(case, method):
    space, constraint, holds = CASES[case]
    points = run(pt.Optimizer(space, method, max_evals=20, parameter_constraints=[constraint or holds]))
    assert len(set(map(str, points))) == 20 and all(map(holds, points))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("space", "constraint", "count"),
    [
        (box(3, pt.Int(0, 4)), "a + b + c == 4", 15),
        (box(2, pt.Float(0, 1, step=0.1)), "a + b <= 0.3", 10),  # although 0.1 + 0.2 > 0.3 in floats
        (box(2, pt.Float(0, 1, step=0.1)), "a + b < 0.3", 6),
        (box(2, pt.Int(1, 30)), lambda p: p["a"] * p["b"] == 24, 8),
    ],
)
def test_a_finite_allowed_set_is_evaluated_whole(method, space, constraint, count):
    optimizer = pt.Optimizer(space, method, parameter_constraints=constraint)
    assert len(set(map(str, run(optimizer)))) == len(optimizer.history) == count
    assert "exhausted" in optimizer.stop_reason


def test_a_small_allowed_set_in_a_huge_grid_is_evaluated_whole():
    optimizer = pt.Optimizer(box(5, pt.Int(0, 100)), parameter_constraints=["a + b + c + d + e == 2"])
    assert len(set(map(str, run(optimizer)))) == 15


def test_text_skips_inactive_parameters_and_compares_options():
    space = {
        "lambda": pt.Choice(["u", "v"]),
        "n max": pt.Int(1, 9),
        "m": pt.Int(1, 9, when={"lambda": ["v"]}),
    }
    constraints = ["m + `n max` <= 3", "lambda != 'u' or `n max` % 4 == 0"]
    points = run(pt.Optimizer(space, parameter_constraints=constraints), lambda x: 0.0)
    assert sorted(tuple(p.values()) for p in points) == [
        ("u", 4),
        ("u", 8),
        ("v", 1, 1),
        ("v", 1, 2),
        ("v", 2, 1),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').system('true') < a", "unknown name '__import__'"),
        ("a.real < 1", "unknown name 'real'"),
        ("a.b < 1", "not plain arithmetic"),
        ("[a][0] < 1", "not plain arithmetic"),
        ("a + z < 1", "unknown name 'z'"),
        ("a + b", "compares nothing"),
        ("a + b = 1", "Write == for equal"),
        ("2a < 1", "not a comparison"),
        ("a^2 < 1", r"Write \*\*"),
        ("1 < 2", "names no parameter"),
        ("sqrt(a, b) < 1", "miscounts"),
        ("a == 'x'", "no such option"),
        ("a < 1 # or b", "not plain arithmetic"),
        ("-" * 500 + "a < 1", "nested too deeply"),
        ("a < 1" + " " * 50_000, "at most 50,000"),
    ],
    ids=lambda text: text[:20],
)
def test_text_that_is_not_arithmetic_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        pt.Optimizer(box(2), parameter_constraints=[text])


def test_a_sum_of_a_thousand_names_is_read():
    space = Space([(0, 1)] * 1000, [" + ".join(f"x{i}" for i in range(1000)) + " <= 1"])
    assert space.allows((0.0005,) * 1000) and not space.allows((0.002,) * 1000)


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (["a < 1", "a + b >= 3"], r"constraint 'a \+ b >= 3'\."),
        (["a > 0.6", "a < 0.4"], "'a > 0.6', 'a < 0.4' together"),
        (["9 ** 9 ** 9 ** a < 0"], "9 \\*\\* 9"),
    ],
)
def test_a_constraint_that_nothing_meets_is_named(constraints, message):
    with pytest.raises(ValueError, match=message):
        pt.Optimizer(box(2), parameter_constraints=constraints)


def test_an_allowed_point_shows_the_way_into_a_hidden_region():
    def near_the_design(params):
        return bool(np.abs(values(params) - [0.3, 0.8, 0.1]).max() < 1e-3)

    optimizer = pt.Optimizer(box(3), max_evals=10, parameter_constraints=[near_the_design])
    assert not optimizer.done
    with pytest.raises(ValueError, match="near_the_design"):
        optimizer.ask()
    optimizer.add([0.3, 0.8, 0.1], 5.0)
    assert all(map(near_the_design, run(optimizer)))


def test_a_forbidden_point_can_be_added_but_is_never_best_or_a_trial(tmp_path):
    optimizer = pt.Optimizer(box(2), max_evals=10, parameter_constraints=["a + b <= 1"])
    assert not optimizer.add([1, 1], -100.0).feasible and optimizer.best is optimizer.recommend() is None
    with pytest.raises(ValueError, match=r"a \+ b <= 1"):
        optimizer.reserve([1, 0.5])
    run(optimizer)
    optimizer.save(tmp_path / "run.json")
    assert optimizer.best.value > -100 and pt.Optimizer.load(tmp_path / "run.json").best == optimizer.best


@pytest.mark.parametrize("answer", [None, "yes", [True, None]])
def test_a_function_s_wrong_answer_is_refused_and_changes_nothing(answer):
    optimizer = pt.Optimizer(box(2), parameter_constraints=[lambda params: answer])
    for call in (optimizer.ask, lambda: optimizer.add([0, 0], 1.0)):
        with pytest.raises(TypeError, match="must return True or False"):
            call()
    assert optimizer.history == optimizer.pending == []


def test_a_function_is_pickled_but_not_written_to_a_file(tmp_path):
    optimizer = pt.Optimizer(box(3), max_evals=8, parameter_constraints=[rising])
    run(optimizer)
    optimizer.max_evals = 12
    assert run(pickle.loads(pickle.dumps(optimizer))) == run(optimizer)
    with pytest.raises(TypeError, match="rising is a function"):
        optimizer.save(tmp_path / "run.json")
    with pytest.raises(TypeError, match="rising is a function"):
        pt.Study.create(tmp_path / "study.db", box(3), parameter_constraints=[rising])
    assert not list(tmp_path.iterdir())


def test_a_study_keeps_its_text_constraints(tmp_path):
    pt.Study.create(tmp_path / "study.db", box(3), max_evals=8, parameter_constraints=["a + b + c == 1"])
    assert all(sums_to_one(p) for p in run(pt.Study(tmp_path / "study.db")))


def test_an_added_point_is_checked_once():
    seen = []
    optimizer = pt.Optimizer(
        [(0, 1)], parameter_constraints=[lambda p: seen.append(p["x0"]) or p["x0"] < 0.5]
    )
    assert not optimizer.add([0.75], 1.0).feasible
    assert seen.count(0.75) == 1
