import itertools
import math

import numpy as np
import pytest

import peano_tell as pt
from peano_tell._space import Space


def test_it_is_the_least_level_that_the_corollary_allows():
    for accuracy in (0.3, 0.01, 5 / 64, 1e-9):
        level = pt.level_for([(0, 3), (-2, 2)], lipschitz=1, accuracy=accuracy)
        assert 5 / 2 ** (level + 1) <= accuracy < 5 / 2**level


@pytest.mark.parametrize(
    "parameter",
    [
        pt.Float(-1, 3),
        pt.Float(1e-3, 50, log=True),
        pt.Int(0, 99),
        pt.Int(1, 70, log=True),
        pt.Float(0, 9, step=0.3),
    ],
)
@pytest.mark.parametrize("accuracy", [0.05, 1, 7])
def test_every_point_is_that_near_a_node(parameter, accuracy):
    space, level = Space([parameter]), pt.level_for([parameter], lipschitz=2, accuracy=accuracy)
    points = np.array([space.point_at([u])[0] for u in np.linspace(0, 1, 3001).tolist()])
    vertices, centres = np.arange(2**level + 1) / 2**level, (np.arange(2**level) + 0.5) / 2**level
    for units in (vertices, centres):
        nodes = np.array([space.point_at([u])[0] for u in units.tolist()])
        after = np.searchsorted(nodes, points).clip(1, len(nodes) - 1)
        assert 2 * np.minimum(abs(points - nodes[after]), abs(points - nodes[after - 1])).max() <= accuracy


@pytest.mark.parametrize("method", [pt.GAP1, pt.GAP2])
def test_a_search_at_that_level_reaches_the_accuracy(method):
    bounds = [(0, 1), (0, 3)]
    level = pt.level_for(bounds, lipschitz=1, accuracy=0.25)
    for tip in itertools.product((0.0625, 0.7), (0.1875, 2.2)):
        result = pt.minimize(math.dist, bounds, (tip,), method=method(level=level), max_evals=1000)
        assert result.nfev < 1000
        assert result.fun <= 0.25


@pytest.mark.parametrize(
    ("accuracy", "cause"), [(0, "above zero"), (math.nan, "finite"), (1e-30, "finest level")]
)
def test_an_accuracy_out_of_reach(accuracy, cause):
    with pytest.raises(ValueError, match=cause):
        pt.level_for([(0, 1)], lipschitz=1, accuracy=accuracy)
