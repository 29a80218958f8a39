import math

import pytest

from peano_tell._simulator.placeholders import fill
from peano_tell._simulator.protocols import dakota_numbers
from peano_tell._simulator.readers import ByKey, ByPattern, ByPosition, Plain, Unreadable
from peano_tell._simulator.readers.nomad import nomad_numbers
from peano_tell._text.numbers import parse_number

PLAIN = Plain.of("value", (), ["x"])


def pattern(*patterns, last=False):
    return ByPattern.of(patterns, last)


@pytest.mark.parametrize(
    ("token", "number"),
    [
        ("-1e-05", -1e-05),
        ("-2.5D+01", -25.0),
        ("0.577-104", 0.577e-104),
        ("-.5+100", -0.5e100),
        ("+3.", 3.0),
        ("1.0Q2\r", 100.0),
        ("NaN", math.nan),
        ("-nan(ind)", math.nan),
        ("1.#QNAN0", math.nan),
        ("-Infinity", -math.inf),
        ("1e999", math.inf),
        *(
            (token, None)
            for token in ("", "1,5", "1_000", "1.0-2.0", "2024-104", "1.5-3", "0x10", "3s", "1e")
        ),
    ],
)
def test_numbers_as_programs_print_them(token, number):
    assert repr(parse_number(token)) == repr(number)


@pytest.mark.parametrize(
    ("read", "text", "numbers"),
    [
        (PLAIN, "v2.1 starts\n*******\n  -2.5D+01\ndone in 3 s\n", [-25]),
        (PLAIN, "x = 4\nObjective: 1.5\ntime = 2\n", [1.5]),
        (Plain.of("drag", ("lift",), []), "lift = -2\ndrag = 1\n", [1, -2]),
        (Plain.of("drag", ("a", "b"), []), "log\n1.5, -2\n3\n", [1.5, -2, 3]),
        (ByPosition.of([-1, 2]), "f 1.5\nend 7\n", [7, 1.5]),
        (ByPosition.of(["-2:2"]), "a 1\nf=1.5\n\nend\n", [1.5]),
        (pattern(r"drag\s*=\s*(\S+)", "lift"), "drag = 1.0D-03\nlift: -2, ok\n", [1e-3, -2]),
        (pattern(r"f=(\S+)"), "f=1\nf=1.0\n", [1]),
        (pattern(r"f=(\S+)", last=True), "f=1\nf=2\n", [2]),
        (pattern(r"^(\d+),(\d+)$"), "1,2\n", [1, 2]),
        (pattern(r"is ([\d.]+\d)"), "it is 1.5.\n", [1.5]),
        (
            ByKey(("out.f", "g"), False),
            'log [1]\n{\n "out": {"f": 1.5},\n "g": [1, -2]\n}\nbye',
            [1.5, 1, -2],
        ),
        (ByKey(("f",), True), '{"f": 1}\n{"f": 2}\n{"end": true}', [2]),
        (ByKey(("1",), False), "[1, 2]", [2]),
        (nomad_numbers, "1.5 -2 3\nlog 4\n", [1.5, -2, 3]),
        (dakota_numbers, "1.5 obj_fn\n-2\n3 c2\n[ 1 2 ]\n[[ 1 ]]\n", [1.5, -2, 3]),
    ],
)
def test_reads(read, text, numbers):
    assert read(text) == numbers


@pytest.mark.parametrize(
    ("read", "text", "reason"),
    [
        (PLAIN, "12\n1.5\n", "ambiguous"),
        (PLAIN, "1.5 2.5", "ambiguous"),
        (PLAIN, "1,5", "one number or two"),
        (PLAIN, "12\nvalue = 1.5", "ambiguous"),
        (PLAIN, "cost = 2\nloss = 1.5", "ambiguous"),
        (PLAIN, "step 1 gave 0.5", "ambiguous"),
        (PLAIN, "FATAL ERROR in element 12", "no number"),
        (PLAIN, "error: 12", "no number"),
        (PLAIN, "", "no number"),
        (PLAIN, " *****\n", "asterisks"),
        (ByPosition.of([2]), "f ***** 3", "asterisks"),
        (ByPosition.of([2]), "1.0-2.0", "no field 2"),
        (pattern(r"f=(\S+)"), "f=1\nf=2", "--last"),
        (pattern(r"f=(\S+)"), "g=1", "Nothing"),
        (pattern(r"f=([\d.]+)"), "f=1.5D-03", "part of a number"),
        (pattern(r"f=([\d.]+)"), "f=0.577-104", "part of a number"),
        (pattern(r"f=(\d+)"), "f=1,5", "part of a number"),
        (pattern(r"([\d.]+) J"), "E = -1.5 J", "part of a number"),
        (pattern(r"(\d+) J"), "E = 1e-5 J", "part of a number"),
        (pattern("f="), "f=1,5", "one number or two"),
        (ByKey(("f",), False), '{"f": 1, "f": 2}', "two values"),
        (ByKey(("f",), False), '{"f": true}', "not a number"),
        (ByKey(("f",), False), '{"f": 1.5', "no JSON"),
        (nomad_numbers, "Error 3", '"Error"'),
        (dakota_numbers, "FAIL\n", "FAIL"),
        (dakota_numbers, "fatal error 3\n", '"fatal"'),
    ],
)
def test_never_guesses(read, text, reason):
    with pytest.raises(Unreadable, match=reason):
        read(text)


def test_placeholders_leave_other_braces():
    values = {"x": 0.1, "kind": "{x}", "on": True}
    text = "{x} { x } {x:8.3f} {kind} {on} {{x}} {y*2} {{y}} a{ {x}} {{x}*2}"
    assert fill(text, values) == "0.1 0.1    0.100 {x} true {x} {y*2} {{y}} a{ 0.1} {0.1*2}"


def test_a_named_objective_is_not_mistaken_for_a_usual_name():
    read = Plain.of("drag", (), ["x"])
    assert read("drag = 1.5\nf = 50\n") == [1.5]
    with pytest.raises(Unreadable):
        read("drag = 1.5 N\ncost = 12\n")


def test_a_pattern_without_a_group_does_not_end_inside_a_name():
    assert pattern("CD", last=True)("CD = 0.3\nCD0 = 0.02\nCDp = 7\n") == [0.3]


def test_a_pattern_follows_a_wrapped_line_but_takes_no_number_from_a_log_line():
    assert pattern("drag =")("drag =\n  1.5D0  2.0\n") == [1.5]
    with pytest.raises(Unreadable, match="No number follows"):
        pattern("drag =")("drag = \n12 iterations\n")
