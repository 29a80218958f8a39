from itertools import pairwise, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from peano_tell._curve.hilbert import cell_at, indices_of, segment_at

seeded = settings(derandomize=True, deadline=None, max_examples=60)


def steps_between(a, b):
    return sum(abs(p - q) for p, q in zip(a, b, strict=True))


def moved(cell, axis, direction):
    return [c + direction * (i == axis) for i, c in enumerate(cell)]


@pytest.mark.parametrize(("dimension", "level"), [(1, 5), (2, 1), (2, 4), (3, 3), (4, 2), (5, 2), (7, 1)])
def test_the_order_visits_every_cell_once_in_single_steps(dimension, level):
    cells = [cell_at(index, dimension, level) for index in range(2 ** (dimension * level))]
    assert sorted(map(tuple, cells)) == list(product(range(2**level), repeat=dimension))
    assert all(steps_between(a, b) == 1 for a, b in pairwise(cells))
    assert [indices_of(cell, level) for cell in cells] == [[index] for index in range(len(cells))]
    segments = [segment_at(index, dimension, level) for index in range(len(cells))]
    assert [cell for cell, _, _ in segments] == cells
    assert [moved(*segment) for segment in segments] == [*cells[1:], cells[-1]]


@st.composite
def large_indices(draw):
    dimension, level = draw(st.integers(1, 120)), draw(st.integers(2, 30))
    bits = dimension * level
    # Trailing ones make the next index carry, which is where the curve leaves a sub-cube.
    index = draw(st.integers(0, 2**bits - 1)) | (2 ** draw(st.integers(0, bits)) - 1)
    return min(index, 2**bits - 2), dimension, level


@seeded
@given(large_indices())
def test_large_grids_keep_the_order_and_nest(case):
    index, dimension, level = case
    cell, following = cell_at(index, dimension, level), cell_at(index + 1, dimension, level)
    assert indices_of(cell, level) == [index]
    assert steps_between(cell, following) == 1
    assert moved(*segment_at(index, dimension, level)) == following
    assert cell_at(index >> dimension, dimension, level - 1) == [c >> 1 for c in cell]
