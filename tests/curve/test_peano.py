import math
from collections import defaultdict
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from peano_tell._curve import LinearCurve, NonUnivalentCurve
from peano_tell._curve.hilbert import cell_at

SMALL_GRIDS = [(1, 5), (2, 1), (2, 2), (2, 4), (3, 3), (4, 2), (5, 1)]

seeded = settings(derandomize=True, deadline=None, max_examples=60)


def steps_between(a, b):
    return sum(abs(p - q) for p, q in zip(a, b, strict=True))


@pytest.mark.parametrize(("dimension", "level"), SMALL_GRIDS)
def test_the_non_univalent_curve_on_a_whole_small_grid(dimension, level):
    curve = NonUnivalentCurve(dimension, level)
    assert curve.last_node == 2 ** ((level + 1) * dimension) - 2 ** (level * dimension)
    vertices = [tuple(curve.vertex(node)) for node in range(curve.last_node + 1)]
    assert all(steps_between(a, b) == 1 for a, b in pairwise(vertices))

    nodes_at = defaultdict(list)
    for node, vertex in enumerate(vertices):
        nodes_at[vertex].append(node)
    assert set(nodes_at) == set(product(range(2**level + 1), repeat=dimension))
    for vertex, nodes in nodes_at.items():
        assert curve.inverse_images(vertex) == nodes
        assert len(nodes) <= 2**dimension
        assert nodes[-1] - nodes[0] <= curve.image_span(curve.point(nodes[0]))


@pytest.mark.parametrize(("dimension", "level"), SMALL_GRIDS)
def test_every_pair_of_nodes_meets_the_holder_condition(dimension, level):
    curve = NonUnivalentCurve(dimension, level)
    points = np.array([curve.point(node) for node in range(curve.last_node + 1)])
    for gap in range(1, len(points)):
        farthest = math.sqrt(np.square(points[gap:] - points[:-gap]).sum(axis=1).max())
        assert farthest < 2 * math.sqrt(dimension + 3) * (gap / curve.last_node) ** (1 / dimension)


def test_the_centre_has_the_inverse_images_in_the_papers_figure():
    curve = NonUnivalentCurve(2, 2)
    assert (curve.nodes_near([0.5, 0.5]), curve.last_node) == ([8, 24, 40], 48)


@st.composite
def large_curves(draw):
    curve = NonUnivalentCurve(draw(st.integers(1, 120)), draw(st.integers(1, 30)))
    return curve, draw(st.randoms(use_true_random=False)).randrange(curve.last_node)


@seeded
@given(large_curves(), st.integers(0, 3600))
def test_large_curves_move_by_single_edges_and_meet_the_holder_condition(case, gap_bits):
    curve, node = case
    assert steps_between(curve.vertex(node), curve.vertex(node + 1)) == 1
    gap = min(2**gap_bits, curve.last_node - node)
    reach = math.exp((math.log(gap) - math.log(curve.last_node)) / curve.dimension)
    assert math.dist(curve.point(node), curve.point(node + gap)) < 2 * math.sqrt(curve.dimension + 3) * reach


@settings(seeded, max_examples=25)
@given(large_curves())
def test_inverse_images_on_large_curves_are_right_and_bounded(case):
    curve, node = case
    vertex = curve.vertex(node)
    images = curve.nodes_near(curve.point(node))
    assert 1 <= len(images) <= 2 ** min(curve.dimension, 8)
    assert node in images or curve.dimension > 8
    assert all(curve.vertex(image) == vertex for image in images[:: 1 + len(images) // 8])
    assert images[-1] - images[0] <= curve.image_span(curve.point(node))


def test_a_subset_of_the_images_still_spreads_along_the_curve():
    curve = NonUnivalentCurve(20, 10)
    images = curve.inverse_images([301] * 17 + [512] * 3)
    assert len({image * 2**20 // curve.last_node for image in images}) >= 8


@pytest.mark.parametrize(("dimension", "level"), [(1, 4), (2, 3), (3, 2), (5, 1)])
def test_the_linear_curve_joins_the_centres_of_the_cells(dimension, level):
    curve = LinearCurve(dimension, level, segment_nodes=4)
    cells = np.array([cell_at(index, dimension, level) for index in range(2 ** (dimension * level))])
    centres = (cells + 0.5) / 2**level
    along = np.arange(curve.last_node + 1) / 4
    expected = np.transpose([np.interp(along, range(len(centres)), column) for column in centres.T])
    assert [curve.point(node) for node in range(curve.last_node + 1)] == expected.tolist()
    assert [curve.nodes_near(centre) for centre in centres] == [[4 * i] for i in range(len(centres))]


@seeded
@given(st.integers(1, 120), st.integers(1, 30), st.data())
def test_any_point_is_within_half_a_cell_of_either_curve(dimension, level, data):
    point = data.draw(st.lists(st.floats(0, 1), min_size=dimension, max_size=dimension))
    linear, non_univalent = LinearCurve(dimension, level), NonUnivalentCurve(dimension, level)
    for curve, nodes in (
        (linear, linear.nodes_near(point)),
        (non_univalent, non_univalent.nodes_near(point, 1)),
    ):
        assert np.abs(np.subtract(curve.point(nodes[0]), point)).max() <= 2.0 ** -(level + 1)
