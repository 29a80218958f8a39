"""One evaluation in a table."""

from typing import NamedTuple

from peano_tell._history.outcomes import Outcome
from peano_tell._space import Point

MAX_RECORDS = 1_000_000
_MAX_ID = 10_000_000


class Record(NamedTuple):
    place: str  # for messages: "line 7"
    id: int | None  # kept if the study has no trial with it
    point: Point
    outcome: Outcome


def usable_id(number: object) -> int | None:
    return number if type(number) is int and 0 <= number <= _MAX_ID else None
