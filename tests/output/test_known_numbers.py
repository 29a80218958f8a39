"""Whatever a known number is printed among, a reader gives that number or refuses."""

import math
import random
from collections import Counter

import pytest

from peano_tell._simulator.readers import ByColumn, ByKey, ByPattern, ByPosition, Plain, Unreadable

SUFFIXES = {-12: "p", -9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "meg"}
LOG = ["solver 2.1.3 starts", "reading 12 cells", "max_drag = 77.5", "dragon = 3", "Done, bye", "-----", ""]


def engineering(number):
    power = 3 * math.floor(math.log10(abs(number)) / 3)
    return f"{number / 10**power:.6f}", power


# Each keeps at least six digits. The first four are numbers as they should be printed.
SPELLINGS = [
    repr,
    "{:.8e}".format,
    "{:+.8E}".format,
    lambda n: f"{n:.8E}".replace("E", "D"),
    lambda n: f"{n:,.12f}",
    lambda n: f"{n:_.12f}",
    lambda n: f"{n:,.12f}".replace(",", "'"),
    lambda n: f"{n:,.12f}".replace(",", "\u202f"),
    lambda n: f"{n:.12f}".replace(".", ","),
    lambda n: f"{n:,.12f}".translate(str.maketrans(",.", ".,")),
    lambda n: repr(n).replace("-", "\N{MINUS SIGN}"),
    lambda n: engineering(n)[0] + SUFFIXES[engineering(n)[1]],
    lambda n: "{} x 10^{}".format(*engineering(n)),
    lambda n: "{}*10**{}".format(*engineering(n)),
]


def draw(rng):
    return rng.choice([-1, 1]) * float(f"{10 ** rng.uniform(-5, 7):.6e}")


def among_log_lines(rng, *lines):
    return "\n".join(part for line in lines for part in (*rng.sample(LOG, rng.randrange(3)), line)) + "\n"


def labelled(rng, drag):
    """Yields the output, whether it holds the number, and the readers that suit it."""
    sign, spell = rng.choice([" = ", "=", ": "]), rng.choice(SPELLINGS)
    lost = rng.random() < 0.2
    value = rng.choice(["failed", "*******", "", "n/a"]) if lost else spell(drag) + rng.choice(["", "", " N"])
    earlier = [f"drag{sign}{abs(draw(rng)):.3f}"] * rng.randrange(2)
    text = among_log_lines(rng, *earlier, f"drag{sign}{value}")
    patterns = [
        f"drag{sign.rstrip()}",
        *(f"drag{sign}({group})" for group in (r"\S+", r"[\d.]+", r"[-+\d.eE]+")),
    ]
    readers = [ByPattern.of([each], last) for each in patterns for last in (False, True)]
    return text, lost, [Plain.of("drag", (), ["x"]), ByPosition.of(["-1:2"]), *readers]


def tabled(rng, drag):
    names = rng.sample(["drag", "lift", "max_drag", "time"], 4)
    place, lost = names.index("drag"), rng.random() < 0.2
    delimiter, width = rng.choice([",", ";", "\t", ", ", "", ""]), rng.choice([13, 14, 16, 24])
    spell = rng.choice(SPELLINGS[:12]) if delimiter else "{:.6e}".format
    rows = [[spell(draw(rng)) for _ in names] for _ in range(rng.randint(1, 3))]
    rows[-1][place] = "" if lost else spell(drag)
    if rng.random() < 0.3 and not lost:
        rows[-1][rng.choice([other for other in range(4) if other != place])] = ""
    unit = rng.choice(["", "", " [N]", " (N)"])
    header = [name + unit for name in names]
    if delimiter:
        cell = lambda text: f'"{text}"' if delimiter[0] in text else text  # noqa: E731
        lines = [delimiter.join(map(cell, row)) for row in (header, *rows)]
    else:
        lines = ["".join(text.rjust(width) for text in row) for row in (header, *rows)]
    text = among_log_lines(rng, "\n".join(lines))
    readers = [ByColumn.of(["drag"], last) for last in (False, True)]
    positions = [ByPosition.of([position]) for position in (f"-1:{place + 1}", place - 4)]
    return text, lost, [Plain.of("drag", (), ["x"]), *readers, *positions]


def json_lines(rng, drag):
    lost = rng.random() < 0.3
    value = rng.choice(["nan", '"failed"', "", "None"]) if lost else rng.choice(SPELLINGS)(drag)
    value = f'"{value}"' if not lost and rng.random() < 0.5 else value
    earlier = [f'{{"drag": {draw(rng)}}}'] * rng.randrange(2)
    text = among_log_lines(rng, *earlier, f'{{"max_drag": 7, "drag": {value}}}')
    return text, lost, [ByKey(("drag",), last) for last in (False, True)]


@pytest.mark.parametrize("printed", [labelled, tabled, json_lines])
def test_that_number_or_a_refusal(printed):
    rng, answers = random.Random(0), Counter()
    for _ in range(1200):
        drag = draw(rng)
        text, lost, readers = printed(rng, drag)
        for read in readers:
            try:
                numbers = read(text)
            except Unreadable:
                answers[type(read), "refused"] += 1
            else:
                assert not lost and numbers == [pytest.approx(drag, rel=1e-5)], (read, text)
                answers[type(read), "read"] += 1
    # A reader that refused everything would pass the above.
    for kind in {type(read) for read in readers}:
        assert answers[kind, "read"] > answers[kind, "refused"] / 12, answers
