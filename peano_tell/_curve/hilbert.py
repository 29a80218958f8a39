"""The Hilbert order of the cells of a cube, in any dimension.

An index has one N-bit digit per level, and a digit picks one of 2^N sub-cubes. Each sub-cube is walked in
Gray-code order, turned by the corner where the curve enters it and the axis along which it leaves
(Butz 1971, in the notation of Hamilton 2006). A "corner" has one bit per axis.
"""

from collections.abc import Sequence
from functools import cache, lru_cache

# A curve has about N 4^N different steps. Up to this N all are kept; beyond, memory sets a bound.
_TABLED_DIMENSION = 6
_CACHED_STEPS = 1 << 16


def _rotate_left(bits: int, places: int, width: int) -> int:
    places %= width
    return ((bits << places) | (bits >> (width - places))) & ((1 << width) - 1)


def _enter(dimension: int, entry: int, axis: int, digit: int) -> tuple[int, int]:
    """The entry corner and exit axis of the sub-cube that `digit` picks."""
    if digit == 0:
        return entry, (axis + 1) % dimension
    even = (digit - 1) & ~1
    odd = (digit - 1) | 1
    trailing_ones = (odd ^ (odd + 1)).bit_length() - 1
    return (
        entry ^ _rotate_left(even ^ (even >> 1), axis + 1, dimension),
        (axis + trailing_ones + 1) % dimension,
    )


class _Steps(dict[int, tuple[int, "_Steps"]]):
    """The steps into a sub-cube's parts, by digit: a table that fills as it is used.

    A step is the corner that the digit picks, with its bits `level` places apart, and that part's own table.
    """

    __slots__ = ("_turn",)

    def __init__(self, dimension: int, level: int, entry: int, axis: int) -> None:
        self._turn = dimension, level, entry, axis

    def __missing__(self, digit: int) -> tuple[int, "_Steps"]:
        dimension, level, entry, axis = self._turn
        corner = _rotate_left(digit ^ (digit >> 1), axis + 1, dimension) ^ entry
        spread = int(("0" * (level - 1)).join(f"{corner:b}"), 2)
        turn = dimension, level, *_enter(dimension, entry, axis, digit)
        if dimension > _TABLED_DIMENSION:
            return spread, _Steps(*turn)
        self[digit] = spread, _shared_steps(*turn)
        return self[digit]


_shared_steps = cache(_Steps)


@lru_cache(maxsize=_CACHED_STEPS)
def _step_by_corner(dimension: int, entry: int, axis: int, corner: int) -> tuple[int, int, int]:
    """The digit that picks `corner`, and the next entry and axis."""
    digit = _rotate_left(corner ^ entry, -axis - 1, dimension)
    shift = 1
    while shift < dimension:  # undoes the Gray code
        digit ^= digit >> shift
        shift *= 2
    return digit, *_enter(dimension, entry, axis, digit)


def cell_at(index: int, dimension: int, level: int) -> list[int]:
    """The coordinates, each below 2^level, of the cell with this Hilbert index."""
    digit_mask = (1 << dimension) - 1
    packed = 0  # all coordinates side by side
    steps = _shared_steps(dimension, level, 0, 0)
    for shift in range((level - 1) * dimension, -1, -dimension):
        bits, steps = steps[(index >> shift) & digit_mask]
        packed = (packed << 1) | bits
    return _unpack(packed, dimension, level)


def segment_at(index: int, dimension: int, level: int) -> tuple[list[int], int, int]:
    """The cell with this index, and the axis and direction (1 or -1; 0 at the end) to the next cell."""
    last_digit = (1 << dimension) - 1
    packed = 0
    steps = _shared_steps(dimension, level, 0, 0)
    parting = None  # the finest level at which adding 1 to the index does not carry
    for shift in range((level - 1) * dimension, -1, -dimension):
        digit = (index >> shift) & last_digit
        if digit != last_digit:
            parting = steps, digit
        bits, steps = steps[digit]
        packed = (packed << 1) | bits
    cell = _unpack(packed, dimension, level)
    if parting is None:
        return cell, 0, 0
    steps, digit = parting
    change = steps[digit + 1][0] - steps[digit][0]  # one bit, since the corners follow a Gray code
    return cell, (change.bit_length() - 1) // level, 1 if change > 0 else -1


def _unpack(packed: int, dimension: int, level: int) -> list[int]:
    mask = (1 << level) - 1
    return [(packed >> shift) & mask for shift in range(0, level * dimension, level)]


def indices_of(cell: Sequence[int], level: int, lowered_axes: Sequence[int] = ()) -> list[int]:
    """The Hilbert indices of `cell` and of each cell that is one lower on some of `lowered_axes`.

    These cells share their coarse digits, so they are walked together and part only where they differ.
    """
    dimension = len(cell)
    rows = "".join([f"{coordinate:0{level}b}" for coordinate in reversed(cell)])
    parting: dict[int, list[int]] = {}
    for lowered in lowered_axes:
        # c - 1 is c with its lowest set bit, and all below it, flipped.
        depth = level - (cell[lowered] & -cell[lowered]).bit_length()
        parting.setdefault(depth, []).append(1 << lowered)

    index = entry = axis = 0
    shared = min(parting, default=level)
    for depth in range(shared):
        digit, entry, axis = _step_by_corner(dimension, entry, axis, int(rows[depth::level], 2))
        index = (index << dimension) | digit

    walks = [(index, entry, axis, 0)]  # the last is the flipped bits
    for depth in range(shared, level):
        corner = int(rows[depth::level], 2)
        flips = [0]
        for bit in parting.get(depth, ()):
            flips += [flip | bit for flip in flips]
        deeper = []
        for index, entry, axis, flipped in walks:
            for flip in flips:
                flip |= flipped
                digit, next_entry, next_axis = _step_by_corner(dimension, entry, axis, corner ^ flip)
                deeper.append(((index << dimension) | digit, next_entry, next_axis, flip))
        walks = deeper
    return [walk[0] for walk in walks]
