"""The methods, behind one protocol. They see the unit cube and minimize."""

from peano_tell._search.auto.estimate import estimate_best
from peano_tell._search.auto.search import AutoSearch
from peano_tell._search.methods import GAP1, GAP2, METHODS, MGA, Auto, Method, method_from
from peano_tell._search.paper.search import PaperSearch
from peano_tell._search.protocol import CurveView, Search
from peano_tell._space import Space

__all__ = [
    "GAP1",
    "GAP2",
    "METHODS",
    "MGA",
    "Auto",
    "CurveView",
    "Method",
    "Search",
    "estimate_best",
    "method_from",
    "new_search",
]


def new_search(method: Method, space: Space, seed: int, objectives: int) -> Search:
    return AutoSearch(space, seed, objectives) if isinstance(method, Auto) else PaperSearch(method, space)
