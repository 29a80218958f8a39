"""The rule that shares evaluations between the parts."""

from peano_tell._search.auto import constants as c
from peano_tell._search.auto.trust_region import TrustRegion
from peano_tell._snapshot import Stateful

CURVE, LEAD, DESCENT, SURVEY = "curve", "lead", "descent", "survey"


class Schedule(Stateful):
    """Each part earns credit at the rate of its share, and the one with the most goes first.

    The local parts, descent and survey, get most while they gain. The global ones, curve and leads, take over
    as they stop gaining.
    """

    def __init__(self, dimension: int) -> None:
        self._dimension = dimension
        self._credit = dict.fromkeys([CURVE, SURVEY, DESCENT, LEAD], 0.0)
        self._gains = {SURVEY: 0.0, DESCENT: 0.0}  # recent, per evaluation
        self._survey_misses = 0
        self._local_misses = 0

    def turn(self, descent: TrustRegion, survey_hope: float) -> list[str]:
        """The parts that may propose now, in the order in which to try them."""
        shares = self._shares(descent, survey_hope)
        total = sum(shares.values())
        for part, share in shares.items():
            most = 3 * self._dimension if part == LEAD else 2  # enough to follow a lead in one go
            self._credit[part] = min(self._credit[part] + share / total, most) if share else 0.0
        return sorted((part for part in shares if shares[part]), key=lambda part: -self._credit[part])

    def charge(self, part: str) -> None:
        self._credit[part] = max(self._credit[part] - 1, -2)

    def learn(self, part: str | None, gain: float, spread: float) -> None:
        """Note by how much a part's trial lowered the record."""
        if part in self._gains:
            self._gains[part] = c.GAIN_MEMORY * self._gains[part] + gain**c.GAIN_POWER
            self._local_misses += 1
        self._survey_misses += part == SURVEY
        if gain > 0 and part != DESCENT:
            self._survey_misses = 0
        if gain > c.CLEAR_GAIN * spread:
            self._local_misses = 0

    def _shares(self, descent: TrustRegion, survey_hope: float) -> dict[str, float]:
        least, most = c.SURVEY_FAVOUR
        gains = sum(self._gains.values())
        favour = least + (most - least) * self._gains[SURVEY] / gains if gains else 0.5
        if not descent.finished and descent.trials < c.OPENING_PROBES * descent.axis_probes:
            favour = 0
        survey = favour / (1 + (self._survey_misses / (c.SURVEY_PATIENCE * self._dimension)) ** 2)
        if descent.noise:
            survey = 1  # records are now luck, and only the survey can average the noise out
        elif survey_hope < c.LEAST_HOPE:
            survey *= c.HOPELESS_SHARE
        if descent.finished:
            return {CURVE: 1 - c.LEAD_SHARE, LEAD: c.LEAD_SHARE, SURVEY: c.SURVEY_ALONE * survey, DESCENT: 0}
        impatience = (self._local_misses / (c.LOCAL_PATIENCE * self._dimension)) ** 2
        extra = min(c.CURVE_SHARE * impatience, c.MOST_GLOBAL)
        leads = c.LEAD_SHARE * extra
        return {CURVE: c.CURVE_SHARE + extra - leads, LEAD: leads, SURVEY: survey, DESCENT: 1 - favour}
