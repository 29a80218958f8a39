"""One evaluation in a table, and what becomes of the rows that hold none."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from peano_tell._history.outcomes import Outcome
from peano_tell._space import Point, Space
from peano_tell._text.headers import fold, without_unit
from peano_tell._text.spelling import quoted

MAX_RECORDS = 1_000_000
_MAX_ID = 10_000_000

State = Literal["complete", "failed", "unfinished"]
_WORDS: dict[State, str] = {
    "complete": "complete completed done finished ok okay good valid success succeeded successful converged "
    "evaluated solved optimal feasible infeasible pass passed terminated",
    "failed": "failed fail failure error errored crashed crash timeout timed_out diverged unconverged "
    "not_converged did_not_converge invalid memout oom out_of_memory node_fail",
    "unfinished": "pruned running pending waiting cancelled canceled queued stopped early_stopped abandoned "
    "interrupted aborted killed incomplete unfinished not_finished paused suspended preempted scheduled "
    "submitted staged candidate started not_started in_progress skipped new",
}
_STATES = {fold(word): state for state, words in _WORDS.items() for word in words.split()}


class Record(NamedTuple):
    place: str  # for messages: "line 7"
    id: int | None  # kept if the study has no trial with it
    point: Point
    outcome: Outcome


class BadValue(ValueError):
    """A value is missing or cannot be read."""


class Outside(ValueError):
    """A point is not in the study's space."""


@dataclass
class Table:
    """What a file holds for a study."""

    from_optimizer: bool = False  # its points were chosen by a program, so one outside is no typing mistake
    records: list[Record] = field(default_factory=list)
    unfinished: int = 0
    outside: list[str] = field(default_factory=list)  # for each such point, where it is and why
    remarks: list[str] = field(default_factory=list)  # what the user should check

    def note_sources(self, objectives: Sequence[str], sources: Sequence[str]) -> None:
        renamed = [
            f"{name} from {quoted(source)}"
            for name, source in zip(objectives, sources, strict=True)
            if fold(name) != fold(without_unit(source))
        ]
        if renamed:
            self.remarks.append(f"Read {', '.join(renamed)}.")

    def take(self, place: str, read: Callable[[], Record | None]) -> None:
        """`read` gives None for an evaluation that never finished."""
        try:
            record = read()
        except Outside as error:
            self.outside.append(f"{place}: {error}")
        except (TypeError, ValueError) as error:
            raise ValueError(f"{place}: {error}") from None
        else:
            self.unfinished += record is None
            self.records += [record] if record else []


def usable_id(number: object) -> int | None:
    return number if type(number) is int and 0 <= number <= _MAX_ID else None


def known_state(word: str) -> State | None:
    text = fold(re.sub(r"^\w+(?:State|Status)\.|[.!]+$", "", word.strip()).replace("-", " "))
    # A cause may follow, as in "failed: no mesh". But "complete (with errors)" is not plainly complete.
    opening = _STATES.get(re.split(r" ?[:;,(]| (?:by|at|after|due|with|in) ", text)[0])
    return _STATES.get(text) or (None if opening == "complete" else opening)


def state_of(words: Iterable[str]) -> State:
    """The worst that a row says of itself."""
    states = set()
    for word in filter(str.strip, words):
        if (state := known_state(word)) is None:
            raise ValueError(f"Its state {quoted(word)} is unknown. Write complete, failed or running.")
        states.add(state)
    return "unfinished" if "unfinished" in states else "failed" if "failed" in states else "complete"


def as_failure(outcome: Outcome) -> Outcome:
    """Of a row whose state is failed. A value in it is only the last before the failure."""
    if outcome.failed:
        return outcome
    values = f"value{'s' * (len(outcome.values) > 1)} {', '.join(map(str, outcome.values))}"
    return outcome._replace(values=(math.nan,), reason=outcome.reason or f"It failed at the {values}.")


class _Values(Mapping[str, Any]):
    """Reads a value only when it is needed, so that anything may stand for an inactive one."""

    def __init__(self, space: Space, read: Callable[[str], Any]) -> None:
        self._names, self._read = space.parameters, read

    def __getitem__(self, name: str) -> Any:
        return self._read(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def read_point(space: Space, read: Callable[[str], Any]) -> Point:
    """`read` gives a parameter's value, or raises BadValue."""
    try:
        return space.point_of(_Values(space, read))
    except BadValue:
        raise
    except ValueError as error:
        raise Outside(error) from None
