"""Numbers as C, Fortran and other programs print them."""

import math
import re

_NUMBER = re.compile(
    r"""(?P<digits>[+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[edq](?P<exponent>[+-]?\d+))?
    | (?P<long_digits>[+-]?\d*\.\d+)(?P<long_exponent>[+-]\d{3})  # Fortran drops the letter for the digit
    | (?P<nan>[+-]?(?:[sq]?nan[sq]?(?:\(\w*\))?|1\.\#(?:[sq]nan|ind)0*))
    | (?P<infinity>[+-]?(?:inf(?:inity)?|1\.\#inf0*))""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
OVERFLOW = "asterisks, as Fortran prints a number that does not fit its format"


def parse_number(token: str) -> float | None:
    """The number that the whole token spells, or None."""
    found = _NUMBER.fullmatch(token.strip().replace("\N{MINUS SIGN}", "-"))
    if found is None:
        return None
    if found["nan"]:
        return math.nan
    if found["infinity"]:
        return -math.inf if found["infinity"].startswith("-") else math.inf
    digits, exponent = found["digits"] or found["long_digits"], found["exponent"] or found["long_exponent"]
    return float(f"{digits}e{exponent or 0}")


def is_overflow(token: str) -> bool:
    return set(token.strip()) == {"*"}
