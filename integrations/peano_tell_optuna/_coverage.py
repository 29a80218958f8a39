"""Whether a trial that starts with given values can still end on a new point."""

from enum import IntEnum

from optuna.trial import TrialState

from peano_tell_optuna._branch import Record
from peano_tell_optuna._history import History
from peano_tell_optuna._parameters import Codes, all_codes, size


class Room(IntEnum):
    NONE = 0
    PENDING = 1  # none, but some of the points are still being evaluated
    UNSURE = 2  # a running trial has these values, and may yet ask for more
    FREE = 3


class Coverage:
    """Follows what earlier trials were asked after the same values. Valid until the history is read again."""

    def __init__(self, history: History, fixed: Codes, own_number: int | None = None) -> None:
        self._history = history
        self._fixed = fixed
        self._own = {own_number}
        self._replaced: dict[frozenset[str], bool] = {}

    def rivals(self, codes: Codes) -> set[int]:
        return self._history.matching(codes) - self._own

    def room(self, codes: Codes) -> Room:
        return self._room(frozenset(codes), self.rivals(codes))

    def room_along(self, codes: Codes) -> Room:
        """The least room on the way to a point, since the objective may stop asking at any parameter."""
        items = list(codes.items())
        return min(self.room(dict(items[:count])) for count in range(1, len(items) + 1))

    def is_new(self, codes: Codes) -> bool:
        """Whether no trial of today's objective has had these values, alone or with more."""
        history = self._history
        return self.room_along(codes) == Room.FREE and all(
            self._is_replaced(history.records[number].names) or history.may_be_accident(number)
            for number in self.rivals(codes)
        )

    def _room(self, names: frozenset[str], numbers: set[int]) -> Room:
        ended: list[Record] = []
        for number in sorted(numbers, reverse=True):
            record = self._history.records[number]
            if len(record.codes) > len(names):
                if sum(earlier.state.is_finished() for earlier in ended) > 1:
                    break  # The objective used to go on from here, but twice in a row it has not.
                return self._room_after(names, numbers, record)
            if record.state == TrialState.COMPLETE and names:
                if not self._is_replaced(names):
                    return Room.NONE
            elif names and not self._history.may_be_accident(number):
                ended.append(record)
        if any(record.state.is_finished() for record in ended):
            return Room.NONE
        if not ended:
            return Room.FREE
        is_whole_point = names in self._history.branches and not self._is_replaced(names)
        return Room.PENDING if is_whole_point else Room.UNSURE

    def _room_after(self, names: frozenset[str], numbers: set[int], guide: Record) -> Room:
        name = next(name for name in guide.codes if name not in names)
        parameter = self._history.parameter(guide, name)
        if name in self._fixed:
            codes = [self._fixed[name]]
        elif parameter is None or size(parameter) > len(numbers):
            return Room.FREE
        else:
            codes = list(all_codes(parameter))
        most = Room.NONE
        for subset in sorted((numbers & self._history.having(name, code) for code in codes), key=len):
            most = max(most, self._room(names | {name}, subset))
            if most == Room.FREE:
                break
        return most

    def _is_replaced(self, names: frozenset[str]) -> bool:
        if names not in self._replaced:
            branches = self._history.branches
            self._replaced[names] = names in branches and branches[names].is_replaced(branches.values())
        return self._replaced[names]
