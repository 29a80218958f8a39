"""The library must make the same trials as a plain transcription of the paper's steps.

The transcription sorts and recomputes everything at each iteration, keeps x in exact fractions and finds
inverse images by walking the whole curve. It shares only the order of the cells with the library.
"""

import math
from collections import defaultdict
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise

import pytest

import peano_tell as pt
from peano_tell._curve.hilbert import cell_at
from peano_tell.gkls import GKLS


@cache
def non_univalent_curve(n, level):
    """The point of the unit cube for each x of the grid p(M, N), and the x's of each point."""
    cells = 2 ** (level * n)
    last = (2**n - 1) * cells
    points, images = {}, defaultdict(list)
    for j in range(last + 1):
        cell = cell_at(j + min(j // (2**n - 1), cells - 1), n, level + 1)
        point = tuple((c + 1) // 2 / 2**level for c in cell)
        points[Fraction(j, last)] = point
        images[point].append(Fraction(j, last))
    return points, images, Fraction(1, last)


def linear_grid_width(n, level):
    """The linear curve is continuous, but the library keeps x on a grid of 65,536 nodes to a segment."""
    return Fraction(1, 2**16 * (2 ** (level * n) - 1))


def linear_curve(x, n, level):
    last = 2 ** (level * n) - 1
    index = min(math.floor(x * last), last - 1)
    start, end = cell_at(index, n, level), cell_at(index + 1, n, level)
    along = x * last - index
    return tuple(float(a + (b - a) * along + 0.5) / 2**level for a, b in zip(start, end, strict=True))


def select_interval(z, n, settings, grid_width):
    """Steps 1 to 4. Returns the interval's ends and d, or None if no interval has an inner node."""
    intervals = list(pairwise(sorted(z)))
    holder = max(settings.xi, *(abs(z[b] - z[a]) / float(b - a) ** (1 / n) for a, b in intervals))  # (9)
    rh = settings.r * holder
    candidates = []
    for a, b in intervals:
        if b - a > grid_width:
            d = (a + b) / 2 - Fraction(z[b] - z[a]) / Fraction(2 * rh * float(b - a) ** ((1 - n) / n))  # (10)
            characteristic = min(z[a] - rh * float(d - a) ** (1 / n), z[b] - rh * float(b - d) ** (1 / n))
            candidates.append((characteristic, a, b, d))
    if not candidates:
        return None
    # The paper leaves ties open. They are common, since inverse images repeat values.
    least = min(candidates)[0]
    tied = [(a, b, d) for characteristic, a, b, d in candidates if characteristic <= least + 1e-13]
    return min(tied, key=lambda interval: (interval[0] - interval[1], interval[0]))


def select_images(w0, x, value, z, a, b, settings, grid_width):
    """Step 8."""
    w1 = [w for w in w0 if w not in z]
    w2 = [w1[0]]
    for w in w1[1:]:
        if w - w2[-1] > grid_width:
            w2.append(w)
        elif w == x:
            w2[-1] = x
    if isinstance(settings, pt.GAP1):
        epsilon = settings.epsilon
        return [w for w in w2 if w == x or ((w < a or w > b) and min(abs(w - a), abs(w - b)) > epsilon)]
    z_min = min(z.values())
    smallest = min(right - left for left, right in pairwise(sorted(z)))
    return w2 if value <= z_min - 0.01 * abs(z_min) and b - a > smallest else [x]


def reference_run(f, n, settings, budget):
    """The evaluated points in order, with the number of trial points that each one gave."""
    linear = isinstance(settings, pt.MGA)
    if linear:
        curve, grid_width = (
            partial(linear_curve, n=n, level=settings.level),
            linear_grid_width(n, settings.level),
        )
    else:
        points, images, grid_width = non_univalent_curve(n, settings.level)
        curve = points.get

    z = {x: f(curve(x)) for x in (Fraction(0), Fraction(1))}  # Step 0
    evaluated = {curve(x): 1 for x in z}
    previous = None
    while len(evaluated) < budget and (chosen := select_interval(z, n, settings, grid_width)):
        a, b, d = chosen
        x = max(d // grid_width * grid_width, a + grid_width)
        if settings.delta and previous is not None and abs(x - previous) <= settings.delta:  # Step 5
            break
        previous = x
        point = curve(x)
        value = f(point)  # Step 6
        kept = [x] if linear else select_images(images[point], x, value, z, a, b, settings, grid_width)
        z.update(dict.fromkeys(kept, value))
        evaluated.setdefault(point, len(kept))  # a point met again costs no evaluation
    return list(evaluated), list(evaluated.values())


def library_run(f, n, settings, budget):
    optimizer = pt.Optimizer([(0, 1)] * n, method=settings, max_evals=budget)
    while not optimizer.done:
        trial = optimizer.ask()
        optimizer.tell(trial, f(trial.x))
    history = optimizer.history
    return [tuple(told.x.tolist()) for told in history], [told.nodes_filled for told in history]


def gkls(n, number):
    function = GKLS(n, number)
    return lambda point: function([2 * u - 1 for u in point])


def waves(offset):
    return lambda point: offset + sum(math.sin(7 * u + axis) * (1 + u) for axis, u in enumerate(point, 1))


# With a round r, the steepest interval's d can lie exactly on a node, and rounding errors pick the side.
R = 1.9371

PROBLEMS = {
    "waves, N = 1": (waves(0), 1, 10),
    "waves above zero": (waves(10), 2, 5),
    "waves below zero": (waves(-10), 2, 5),
    "GKLS, N = 2": (gkls(2, 1), 2, 6),
    "GKLS, N = 3": (gkls(3, 2), 3, 3),
    "GKLS, N = 4": (gkls(4, 3), 4, 2),
}


def assert_same_run(f, n, settings, budget):
    points, nodes = library_run(f, n, settings, budget)
    expected_points, expected_nodes = reference_run(f, n, settings, budget)
    assert points == expected_points
    assert nodes == expected_nodes
    return nodes


@pytest.mark.parametrize("r", [1.2137, 2.7183])
@pytest.mark.parametrize("method", [pt.MGA, pt.GAP1, pt.GAP2])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_trials_are_the_papers(problem, method, r):
    f, n, level = PROBLEMS[problem]
    assert len(assert_same_run(f, n, method(r=r, level=level), budget=60)) == 60


@pytest.mark.parametrize("epsilon", [0, 0.02, 0.3])
def test_epsilon_keeps_the_papers_images(epsilon):
    nodes = assert_same_run(gkls(3, 4), 3, pt.GAP1(r=R, level=3, epsilon=epsilon), budget=70)
    assert max(nodes) > 1


def test_gap2_keeps_images_after_a_gain_only():
    nodes = assert_same_run(waves(0), 3, pt.GAP2(r=R, level=3), budget=60)
    assert 0 < sum(count > 1 for count in nodes) < 15


@pytest.mark.parametrize("method", [pt.MGA, pt.GAP1, pt.GAP2])
def test_xi_is_the_least_holder_estimate(method):
    f = waves(0)
    assert_same_run(f, 2, method(r=R, level=5, xi=100), budget=40)
    assert library_run(f, 2, method(r=R, level=5, xi=100), 40) != library_run(f, 2, method(r=R, level=5), 40)


@pytest.mark.parametrize("delta", [0.01, 0.002])
@pytest.mark.parametrize("method", [pt.MGA, pt.GAP1, pt.GAP2])
def test_step_5_stops_at_the_papers_trial(method, delta):
    assert 2 < len(assert_same_run(waves(0), 2, method(r=R, level=5, delta=delta), budget=200)) < 200


@pytest.mark.parametrize("method", [pt.GAP1, pt.GAP2])
@pytest.mark.parametrize(("n", "level"), [(2, 3), (3, 1)])
def test_a_small_grid_is_exhausted_in_the_papers_order(method, n, level):
    assert len(assert_same_run(gkls(n, 5), n, method(r=R, level=level), budget=1000)) == (2**level + 1) ** n
