"""The rule that shares evaluations between the parts."""

from peano_tell._search.auto import constants as c
from peano_tell._search.snapshot import Stateful

CURVE, LEAD, DESCENT, SURVEY = "curve", "lead", "descent", "survey"


class Schedule(Stateful):
    """Each part earns credit at the rate of its share, and the one with the most goes first."""

    def __init__(self, dimension: int) -> None:
        self._dimension = dimension
        self._credit = dict.fromkeys([CURVE, SURVEY, DESCENT, LEAD], 0.0)
        self._gains = {SURVEY: 0.0, DESCENT: 0.0}  # recent, per evaluation
        self._survey_misses = 0
        self._local_misses = 0

    def turn(self, descending: bool, opening: bool, survey_hope: float) -> list[str]:
        """The parts that may propose now, in the order in which to try them."""
        shares = self._shares(descending, opening, survey_hope)
        total = sum(shares.values())
        for part, share in shares.items():
            most = c.BANK * self._dimension if part == LEAD else 2  # a lead is followed in one go
            self._credit[part] = min(self._credit[part] + share / total, most) if share else 0.0
        return sorted((part for part in shares if shares[part]), key=lambda part: -self._credit[part])

    def charge(self, part: str) -> None:
        self._credit[part] = max(self._credit[part] - 1, -2)

    def learn(self, part: str | None, gain: float, spread: float) -> None:
        """Note by how much a part's trial lowered the record."""
        if part in self._gains:
            self._gains[part] += c.EWMA * (gain**c.GPOW - self._gains[part])
            self._local_misses += 1
        self._survey_misses += part == SURVEY
        if gain > 0 and part != DESCENT:
            self._survey_misses = 0
        if gain > c.STALLG * spread:
            self._local_misses = 0

    def _shares(self, descending: bool, opening: bool, survey_hope: float) -> dict[str, float]:
        gains = sum(self._gains.values())
        favour = c.SPLO + (c.SPHI - c.SPLO) * self._gains[SURVEY] / gains if gains else 0.5
        if opening and descending:
            favour = 0
        survey = favour / (1 + (self._survey_misses / (c.DRY * self._dimension)) ** 2)
        if survey_hope < c.HOPE:
            survey *= c.HOPELESS
        if not descending:
            return {CURVE: 1 - c.SIDE, LEAD: c.SIDE, SURVEY: c.SAFTER * survey, DESCENT: 0}
        least = c.WIDE + c.WIDE0 / self._dimension
        extra = min(least * (self._local_misses / (c.STALL * self._dimension)) ** 2, c.WIDEMAX)
        return {
            CURVE: least + (1 - c.SIDE) * extra,
            LEAD: c.SIDE * extra,
            SURVEY: survey,
            DESCENT: 1 - favour,
        }
