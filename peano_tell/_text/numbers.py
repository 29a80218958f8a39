"""Numbers as C, Fortran and other programs print them, also with a scale suffix as in 980p."""

import math
import re
from decimal import Decimal

_NUMBER = re.compile(
    r"""(?P<digits>[+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[edq](?P<exponent>[+-]?\d+))?
    | (?P<long_digits>[+-]?\d*\.\d+)(?P<long_exponent>[+-]\d{3})  # Fortran drops the letter for the digit
    | (?P<nan>[+-]?(?:[sq]?nan[sq]?(?:\(\w*\))?|1\.\#(?:[sq]nan|ind)0*))
    | (?P<infinity>[+-]?(?:inf(?:inity)?|1\.\#inf0*))""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
DECIMAL = r"[-+]?\d*\.\d+(?:[eEdD][-+]?\d+)?"  # a number with a point, which is no count
OVERFLOW = "asterisks, as Fortran prints a number that does not fit its format"

CONVENTIONS = ("spice", "si")

_MICRO = dict.fromkeys("u\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}", "1e-6")
# These are no unit's symbol, and have one meaning wherever they are printed.
_BEYOND_DOUBT = {"p": "1e-12", "n": "1e-9", **_MICRO, "k": "1e3", "meg": "1e6", "Meg": "1e6", "MEG": "1e6"}
_SI = _BEYOND_DOUBT | {"a": "1e-18", "f": "1e-15", "m": "1e-3", "M": "1e6", "G": "1e9", "T": "1e12"}
_SPICE = _SI | {"mil": "25.4e-6", "x": "1e6", "g": "1e9", "t": "1e12"}
_SPICE |= {suffix.upper(): _SPICE[suffix] for suffix in ("f", "p", "n", "u", "m", "k", "x", "mil")}
# Programs change the prefix of these units with the size of the number. They seldom do so with kg or MPa.
_UNITS = "s|sec|Hz|HZ|OHMS?|V|A|W|F|H|S|B|[Oo]hms?|\N{OHM SIGN}|\N{GREEK CAPITAL LETTER OMEGA}"
_SUFFIXED = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)([^\W\d_]{1,7})")
_PREFIXED_UNIT = re.compile(f"(|{'|'.join(_SPICE)})({_UNITS}|dB|deg|)")
_TWO_MEANINGS = re.compile("F|M(?:Hz|HZ|OHMS?|[Oo]hms?|W|B|\N{OHM SIGN}|\N{GREEK CAPITAL LETTER OMEGA})")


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


def may_scale(letters: str) -> bool:
    """Whether these letters after a number may change its size. N, F and A are more often units."""
    found = _PREFIXED_UNIT.fullmatch(letters)
    return found is not None and bool(found[1]) and letters != "N"


def has_suffix(token: str) -> bool:
    found = _SUFFIXED.fullmatch(token)
    return found is not None and may_scale(found[2])


def parse_suffixed(token: str, convention: str | None) -> float | None:
    """The number, or None if the token is no number with a suffix. Raises if the suffix is in doubt."""
    found = _SUFFIXED.fullmatch(token.replace("\N{MINUS SIGN}", "-"))
    parts = found and _PREFIXED_UNIT.fullmatch(found[2])
    if not found or not parts:
        return None
    letters, prefix = found[2], parts[1]
    if convention is None:
        if letters not in _BEYOND_DOUBT:
            if not prefix:
                return None
            raise ValueError(
                f'"{letters}" in "{token}" could be a unit or a scale. For a scale, give --suffixes spice '
                "or --suffixes si. For a unit, put it after the group of a --pattern."
            )
        factor: str | None = _BEYOND_DOUBT[letters]
    elif convention == "spice" and _TWO_MEANINGS.fullmatch(letters):
        factor = None
    else:
        factor = (_SPICE if convention == "spice" else _SI).get(prefix) if prefix else "1"
    if factor is None:
        raise ValueError(f'"{letters}" in "{token}" has more than one meaning. Print a plain number.')
    return float(Decimal(found[1]) * Decimal(factor))  # rounded once, so that 980p equals 980e-12
