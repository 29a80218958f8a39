"""What an evaluation gave."""

import math
from typing import NamedTuple


class Outcome(NamedTuple):
    value: float
    constraints: tuple[float, ...] = ()
    reason: str = ""  # why it failed
    output: str = ""  # the end of what the simulator printed


def failure(reason: str, output: str = "") -> Outcome:
    return Outcome(math.nan, (), reason, output)
