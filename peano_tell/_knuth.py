"""Knuth's lagged Fibonacci generator (TAOCP vol. 2, section 3.6), which defines the GKLS functions.

The sequence is x[n] = (x[n - 100] + x[n - 37]) mod 1. Every term is a multiple of 2**-52, so this module
works on the integer numerators. The seeding is that of 1997; the revision of 2002 gives other numbers.
"""

from collections.abc import Iterator

BLOCK_SIZE = 1009

_LONG_LAG = 100
_SHORT_LAG = 37
_ONE = 2**52
_SEED_BITS = 30
_EXTRA_SQUARINGS = 69  # keeps the streams of different seeds 2**70 terms apart


def random_blocks(seed: int) -> Iterator[list[float]]:
    """Yield the seed's stream of numbers in [0, 1), `BLOCK_SIZE` at a time."""
    terms = _first_terms(seed % 2**_SEED_BITS)
    while True:
        for _ in range(BLOCK_SIZE):
            terms.append((terms[-_LONG_LAG] + terms[-_SHORT_LAG]) % _ONE)
        yield [term / _ONE for term in terms[:BLOCK_SIZE]]
        del terms[:BLOCK_SIZE]


def _first_terms(seed: int) -> list[int]:
    """Treat the lowest bits as a polynomial in z, and raise it to a power that the seed chooses."""
    terms = []
    even = 2 * (seed + 2)
    for _ in range(_LONG_LAG):
        terms.append(even)
        even = 2 * even if 2 * even < _ONE else 2 * even - _ONE + 2  # rotates the upper 51 bits
    terms[1] += 1

    for bit in range(seed.bit_length() + _EXTRA_SQUARINGS):
        terms = _squared(terms)
        if seed >> bit & 1:
            terms = _times_z(terms)
    return terms[_SHORT_LAG:] + terms[:_SHORT_LAG]


def _squared(terms: list[int]) -> list[int]:
    """Square the polynomial modulo z**100 + z**37 + 1."""
    top = 2 * _LONG_LAG - 2
    gap = _LONG_LAG - _SHORT_LAG
    wide = terms + [0] * (_LONG_LAG - 1)
    wide[::2] = terms
    # Odd powers of a square vanish, which only needs their lowest bit to be zero.
    for power in range(top, gap, -2):
        wide[top + 1 - power] = wide[power] & ~1
    for power in range(top, _LONG_LAG - 1, -1):
        if wide[power] & 1:
            for lower in (power - gap, power - _LONG_LAG):
                wide[lower] = (wide[lower] + wide[power]) % _ONE
    return wide[:_LONG_LAG]


def _times_z(terms: list[int]) -> list[int]:
    carried = terms[-1]
    shifted = [carried, *terms[:-1]]
    if carried & 1:
        shifted[_SHORT_LAG] = (shifted[_SHORT_LAG] + carried) % _ONE
    return shifted
