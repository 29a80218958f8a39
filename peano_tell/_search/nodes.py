"""The filled nodes of a curve, in order."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import chain

from peano_tell._snapshot import Stateful

_BLOCK = 512


class SortedNodes(Stateful):
    """Distinct integers, kept in blocks so that an insertion costs the same in a long run as in a short one.

    The curve's two ends are always members.
    """

    def __init__(self, last_node: int) -> None:
        self._blocks = [[0], [last_node]]
        self._firsts = [0, last_node]

    def __iter__(self) -> Iterator[int]:
        return chain.from_iterable(self._blocks)

    def around(self, node: int) -> tuple[int, int]:
        """The last member up to `node`, and the one after it. `node` lies before the curve's end."""
        number = bisect_right(self._firsts, node) - 1
        block = self._blocks[number]
        place = bisect_right(block, node)
        return block[place - 1], block[place] if place < len(block) else self._firsts[number + 1]

    def add(self, node: int) -> None:
        number = bisect_right(self._firsts, node) - 1
        block = self._blocks[number]
        block.insert(bisect_right(block, node), node)
        if len(block) == 2 * _BLOCK:
            self._blocks[number : number + 1] = block[:_BLOCK], block[_BLOCK:]
            self._firsts.insert(number + 1, block[_BLOCK])

    def remove(self, node: int) -> None:
        number = bisect_right(self._firsts, node) - 1
        block = self._blocks[number]
        del block[bisect_left(block, node)]
        if block:
            self._firsts[number] = block[0]
        else:
            del self._blocks[number], self._firsts[number]
