import itertools
import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest

from peano_tell._knuth import BLOCK_SIZE, random_blocks
from peano_tell.gkls import GKLS

REFERENCE = Path(__file__).parents[2] / "shared" / "data" / "gkls800.json"

FUNCTIONS = [
    GKLS(2),
    GKLS(2, 100, distance=0.98, radius=0.49, minima=2, minimum=-1e-3),
    GKLS(2, 7, distance=0.3, radius=0.01, minima=120, minimum=-50),
    GKLS(3, 42, distance=0.66, radius=0.33, minima=25),
    GKLS(12, 5, distance=0.8, radius=0.3),
]


def directions(dimension, count=20):
    vectors = np.random.default_rng(0).standard_normal((count, dimension))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def test_random_numbers_match_knuths_published_check_value():
    # Knuth's test program prints the generator's first state word after 2009 blocks of seed 310952.
    block = next(itertools.islice(random_blocks(310952), 2009, None))
    assert len(block) == BLOCK_SIZE
    assert block[0] == 0.27452626307394156768


@pytest.mark.skipif(not REFERENCE.exists(), reason="the reference data is not beside the repository")
def test_the_800_standard_functions_match_the_reference():
    checked = 0
    for reference in json.loads(REFERENCE.read_text()):
        for expected in reference["functions"]:
            function = GKLS.standard(reference["id"], expected["number"])
            known = [*zip(expected["minimizers"], expected["values"], strict=True), *expected["probes"]]
            radii = [radius for _, radius, _ in function._basins]
            assert np.abs(function.minimizers - expected["minimizers"]).max() < 1e-10
            assert max(abs(function(point) - value) for point, value in known) < 1e-10
            assert np.abs(np.subtract(radii, expected["radii"][1:])).max() < 1e-10
            checked += 1
    assert checked == 800


def test_standard_classes_have_the_published_parameters():
    assert GKLS.standard(2, 58) == GKLS(2, 58, distance=0.9, radius=0.1, minima=10, minimum=-1)
    assert GKLS.standard(8, 100) == GKLS(5, 100, distance=0.66, radius=0.2)
    assert [GKLS.standard(k, 1).dimension for k in range(1, 9)] == [2, 2, 3, 3, 4, 4, 5, 5]


def test_the_first_standard_function_has_its_known_minimizer():
    assert GKLS.standard(1, 1).minimizer == pytest.approx([0.083959, 0.902726], abs=1e-6)


@pytest.mark.parametrize("function", FUNCTIONS, ids=repr)
class TestAnyParameters:
    def test_the_minimum_is_global(self, function):
        assert function(function.minimizer) == function.minimum
        points = np.random.default_rng(1).uniform(-1, 1, (2000, function.dimension))
        others = np.delete(function.minimizers, 1, axis=0)
        assert min(map(function, [*points, *others])) > function.minimum

    def test_minimizers_are_local_minima_inside_the_box(self, function):
        assert function.bounds == [(-1, 1)] * function.dimension
        assert function.minimizers.shape == (function.minima, function.dimension)
        assert np.abs(function.minimizers).max() <= 1
        for centre in function.minimizers:
            assert all(function(centre + 1e-5 * d) > function(centre) for d in directions(function.dimension))

    def test_the_global_basin_has_the_given_distance_and_radius(self, function):
        vertex = function.minimizers[0]
        assert math.dist(vertex, function.minimizer) == pytest.approx(function.distance)
        for direction in directions(function.dimension):
            inside = function.minimizer + 0.99 * function.radius * direction
            outside = function.minimizer + (function.radius + 1e-12) * direction
            assert function(inside) != pytest.approx(math.dist(inside, vertex) ** 2, abs=1e-9)
            assert function(outside) == pytest.approx(math.dist(outside, vertex) ** 2, abs=1e-12)

    def test_basins_meet_the_paraboloid_in_value_and_slope(self, function):
        vertex = function.minimizers[0]
        for centre, radius, _ in function._basins:
            for direction in directions(function.dimension, 3):
                point = centre + radius * (1 - 1e-6) * direction
                # A kink would leave a gap of the order of 1e-6, a smooth joint one of 1e-12.
                assert function(point) == pytest.approx(math.dist(point, vertex) ** 2, abs=1e-9)


def test_lists_tuples_and_arrays_give_the_same_float():
    function = GKLS(2)
    values = [function(x) for x in ([0, 1], (0.0, 1.0), np.array([0, 1]), np.array([0, 1], np.float32))]
    assert len(set(values)) == 1
    assert {type(value) for value in values} == {float}


def test_functions_are_immutable_and_survive_pickling():
    function = GKLS(np.int64(3), 9, distance=np.float64(0.5))
    function.minimizer[:] = 0
    copy = pickle.loads(pickle.dumps(function))
    assert copy(function.minimizer) == -1
    assert repr(copy) == "GKLS(dimension=3, number=9, distance=0.5, radius=0.2, minima=10, minimum=-1.0)"
    with pytest.raises(AttributeError):
        function.radius = 0.1


@pytest.mark.parametrize(("dimension", "minima"), [(500, 10), (2, 500)])
def test_the_size_limits_can_be_reached(dimension, minima):
    function = GKLS(dimension, minima=minima)
    assert function.minimizers.shape == (minima, dimension)
    assert function(function.minimizer) == -1


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"dimension": 1}, ValueError),
        ({"dimension": 10**9}, ValueError),
        ({"dimension": 2.5}, ValueError),
        ({"number": 0}, ValueError),
        ({"number": 101}, ValueError),
        ({"number": True}, TypeError),
        ({"minima": 1}, ValueError),
        ({"minima": 501}, ValueError),
        ({"distance": 1}, ValueError),
        ({"distance": math.nan}, ValueError),
        ({"distance": "0.9"}, TypeError),
        ({"distance": 10**400}, ValueError),
        ({"radius": 0}, ValueError),
        ({"radius": 0.46}, ValueError),
        ({"minimum": 0}, ValueError),
        ({"minimum": -math.inf}, ValueError),
    ],
)
def test_a_bad_argument_is_named(arguments, error):
    with pytest.raises(error, match=f"^{next(iter(arguments))} "):
        GKLS(**{"dimension": 2, **arguments})


@pytest.mark.parametrize("class_number", [0, 9, -1])
def test_there_are_eight_standard_classes(class_number):
    with pytest.raises(ValueError, match=r"class_number must be at (least 1|most 8)"):
        GKLS.standard(class_number, 1)


@pytest.mark.parametrize("x", [[0.0], [0.0] * 3, np.zeros((2, 2)), 0.0, None, ["0", "1"], {"x0": 0, "x1": 0}])
def test_a_bad_point_is_refused(x):
    with pytest.raises(ValueError, match="flat sequence of 2 numbers"):
        GKLS(2)(x)
