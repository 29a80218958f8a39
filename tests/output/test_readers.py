import math

import pytest

from peano_tell._simulator.placeholders import fill
from peano_tell._simulator.readers import ByColumn, ByKey, ByPattern, ByPosition, Plain, Unreadable
from peano_tell._simulator.readers.nomad import NomadLine
from peano_tell._text.numbers import parse_number

PLAIN = Plain.of("value", (), ["x"])
DRAG = Plain.of("drag", (), ["x"])
BOTH = Plain.of("drag", ("lift",), ["x"])
SCALED = "x =\n\n   1.0e+03 *\n\n    1.2345    0.0025\n\n"
FOAM = """# Force coefficients
# magUInf     : 2.000000e+01
#
# Time        \tCd            \tCd(f)         \tCl
1             \t9.000000e-01\t4.000000e-01\t1.000000e-01
2             \t4.100000e-01\t2.000000e-01\t-7.00000e-02
"""
FOAM_VECTORS = """# Time        \t(total_x total_y total_z)\t(pressure_x pressure_y pressure_z)
1             \t(1.5 2.5 3.5)\t(4.5 5.5 6.5)
"""


def pattern(*patterns, last=False, suffixes=None):
    return ByPattern.of(patterns, last, suffixes)


def at(*positions):
    return ByPosition.of(positions)


def column(*names, last=False):
    return ByColumn.of(names, last)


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
        (NomadLine(3, (0, 1, 2)), "1.5 -2 3\nlog 4\n", [1.5, -2, 3]),
        (NomadLine(4, (2, 0)), "-1 skipped 1.5 1\n", [1.5, -1]),
        (NomadLine(2, (0, 1)), "1.5\n-2\n", [1.5, -2]),
        (NomadLine(None, ()), "1.5 -2 3\nlog 4\n", [1.5, -2, 3]),
        # Lines that only look like a later result.
        (DRAG, "drag = failed\nretrying\ndrag = 1.5\n", [1.5]),
        (DRAG, "drag = 1.5\npressure drag = 0.3\nmax_drag = 7\ndrag written to a file\n", [1.5]),
        (DRAG, "1.4999876\ndrag = 1.50 N\n", [1.4999876]),
        (PLAIN, "Objective: minimize the drag\nvalue = 1.5\nResult: OK\ncost: 12 s\n", [1.5]),
        (PLAIN, "*****\n1.5\n*****\n3ms\n100%\n2024-01-05\n1.2.3\n", [1.5]),
        (PLAIN, "1.5\n" + "*" * 60, [1.5]),
        (pattern(r"drag = ([\d.]+) N"), "drag = 1.5 N\ndrag = 12 counts\nmax_drag = nan\n", [1.5]),
        (pattern(r"drag\s+([\d.]+)"), "drag 1.5\ndrag written to a file\n", [1.5]),
        (ByKey(("f",), False), '{"f": 1.5}\nINFO wrote {"f": 1.5}\n', [1.5]),
        *((PLAIN, f"1.5\n{end}\n", [1.5]) for end in ("2.3 s", "0.2 GB", "1.50 N", "result: 0 errors")),
        # Names.
        (pattern("stress ="), "stress error estimate 0.1\nmax stress = 250\n", [250]),
        (pattern("drag:", last=True), "drag: 9\nFinal drag: 1.5\n", [1.5]),
        (pattern("drag:", last=True), "drag: 9\nlift: 2 kN drag: 1.5\n", [1.5]),
        (pattern(r"\bgain = (\S+)", "Cd", last=True), "gain = 4\nx1.gain = 5\nCd 3\nCd-1 = 2", [4, 3]),
        (Plain.of("T", (), ["t"]), "t = 0.5\nT = 300\n", [300]),
        (BOTH, "x =\n\n    0.5000\n\nlift =\n\n     2\n\ndrag =\n\n    1.5000\n\n", [1.5, 2]),
        (BOTH, "lift drag\n2 1.5\n", [1.5, 2]),
        (BOTH, "step,lift,drag\n50,2,1.5\n", [1.5, 2]),
        (DRAG, "Computing drag\n1.5\n", [1.5]),
        (DRAG, "\x1b[32mdrag = 1.5\x1b[0m\n", [1.5]),
        (pattern("gain =", last=True), "gain = 40\ndc_gain = 61\nx1.gain = 7\n", [40]),
        (pattern(r"_gain = (\S+)"), "dc_gain = 61\n", [61]),
        (pattern(r"[a-z]+=(\S+)"), "Cd=0.3", [0.3]),
        (pattern("drag:"), "Final drag: 1.5D-03 N", [1.5e-3]),
        # Marks and units that the pattern names, or that do not scale.
        (pattern(r"t=([\d.]+)ms"), "t=1.5ms", [1.5]),
        (pattern(r"= ([\d.]+)", r"v([\d.]+)", r"w([\d.]+)"), "F = 12.5N v3.3V w2.5kg", [12.5, 3.3, 2.5]),
        (pattern(r"(\d+)/10"), "passed 3/10", [3]),
        (pattern(r"^\d+,([\d.]+)$"), "50,125.5", [125.5]),
        (pattern(r"step \d+ (\S+)"), "step 12 345.6", [345.6]),
        (pattern(r"= (\S+) \+ (\S+)i"), "z = 1 + 2i", [1, 2]),
        # Suffixes.
        (pattern("tpd="), "tpd= 980.0p targ= 1.2n", [980e-12]),
        (PLAIN, "1.5meg", [1.5e6]),
        (pattern("a=", "b=", "c=", suffixes="spice"), "a=1.5M b=2.2uF c=3X", [1.5e-3, 2.2e-6, 3e6]),
        (pattern("a=", "b=", "c=", suffixes="si"), "a=1.5MHz b=2ms c=3s", [1.5e6, 2e-3, 3]),
        (at(-1), SCALED + "0.25\n", [0.25]),
        # Cells.
        (at("-1:3"), "step,drag,lift,moment\n50,,1.25,7\n", [1.25]),
        (at("-1:3"), "step\tdrag\tlift\tmoment\n50\t\t1.25\t7\n", [1.25]),
        (at("-1:2"), "step,drag\n50,2\n", [2]),
        (at(2), "50,125.5\n", [125.5]),
        (at(3), '"1,234.5",2,"3"', [3]),
        (at(-1, 2), " DRAG=  1.50000000    ,\n", [1.5, 1.5]),
        (at(2), "drag\t\t1.5\n", [1.5]),
        (at(2), "1\t\t2\t\t3\n", [2]),
        (at("-1:2"), "Simulation finished without errors\n1.5 2.5\n", [2.5]),
        (at("-1:-1"), "1 0.5 0.1\n2 0.4 0.1\n0.4\n", [0.4]),
        (at(4), "band 0.5-1.0 gain 3.2", [3.2]),
        (at(1), "1.5 2.0-3.0", [1.5]),
        (at(2), "[   1.500   -2.500]", [1.5]),
        (at("-1:2"), "Iter  Res      Drag\n  1   1e-3   9\nConverged 1.5\n", [1.5]),
        *(
            (column("drag", last=True), f"t drag\n1 9\n{end}\n", [1.5])
            for end in ("2 1.5\nElapsed 3.2", "2 1.5\nCells: 7", "final 1.5", "2 1.5\n\nnode heat\n5 7")
        ),
        (column("drag", last=True), "part drag\nwing 1\ntotal 1.5\n", [1.5]),
        (
            column("drag", last=True),
            "    drag  lift\n0    9.0   2.0\n..   ...   ...\n99   1.5   2.0\n",
            [1.5],
        ),
        (column("Cd", "Cl", last=True), FOAM, [0.41, -0.07]),
        (column("pressure_x"), FOAM_VECTORS, [4.5]),
        (column("drag"), "% x [mm]  Drag [N]  lift [N]\n0.5  0.25  30.0\n", [0.25]),
        (column("drag force"), "time step  drag force\n   s   N\n-------\n 1  2.5\nDone.\n", [2.5]),
        (column("drag"), "| case | drag |\n|---|---|\n| a b | 1.5 |\n", [1.5]),
        (column("drag", last=True), "i drag\n1 9\nwarning: slow in cell 7\n2 1.5\nTime 3 s\n", [1.5]),
        (column("drag", last=True), "i  drag\n1  1.5\n\nnode  heat\n1  7\n", [1.5]),
        (column("drag", last=True), "t drag\n1 2\n2 1.5\nmean 1.75\n", [1.5]),
        (pattern(r"status.*drag = (\S+)"), "status: errors = 0, drag = 1.5", [1.5]),
        (column("drag"), 'case,drag\n"a, b",1.5\n', [1.5]),
        (column("drag"), "   drag  lift\n0   1.5   2.0\n", [1.5]),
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
        (ByPosition.of([2]), "1.0-2.0", "touch"),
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
        (NomadLine(1, (0,)), "Error 3", '"Error"'),
        (NomadLine(1, (0,)), "1 0.5", "Declare the constraints"),
        (NomadLine(3, (0, 1, 2)), "1,,2", "empty cell"),
        (NomadLine(2, (0, 1)), "9 -1\n1.5 -2\n", "also says"),
        # A later line overrules an earlier one.
        *(
            (DRAG, f"drag = 9.0\nsolving\n{end}\n", "also says")
            for end in (
                "drag = failed",
                "drag =",
                "drag = 1.5 (converged)",
                "DRAG: 1.5 N",
                "drag [N] = 1.5",
                "Final drag = 1.5",
                "step 9: drag = 1.5, lift = 2",
                "drag failed",
                "drag: the solver gave up",
                "drag is 1.5",
                "INFO drag = 1.5",
                '{"drag": 1.5}',
            )
        ),
        (DRAG, "9.0\ndrag = 1.5 N\n", "also says"),
        (DRAG, "drag = 1.5 N\n12\n", "also says"),
        (PLAIN, "loss = 9.0\nloss = diverged\n", "also says"),
        (PLAIN, "9.0\nresult: failed\n", "also says"),
        *((PLAIN, f"9.0\n{end}\n", "also says") for end in ("failed", "NA", "1.5 (converged)", "[1.5]")),
        *(
            (PLAIN, f"9.0\n{end}\n", "also says")
            for end in ("1.5 N", "1.5kN", "1.5 m/s", "1.5 # final", "[1] 1.5", "ans = 1.5", "np.float64(1.5)")
        ),
        (DRAG, "1200\nThe drag is 1.5 N\n", "also says"),
        (pattern(r"drag = (\S+)", last=True), "drag = 9.0\ndrag =\n", "also says"),
        (column("drag", last=True), "t drag\n1 9\n2 1.5\nTotal 10.5\n", "may not belong"),
        (column("drag", last=True), "t drag\n1 9\n2 1.5\nStresses\n1 7\n", "may not belong"),
        (pattern(r"([\d.]+) N", last=True), "9 N\nnan N", "also says"),
        (pattern(r"drag\D*([\d.]+)"), "drag = failed\nlift = 2.5", "drag = failed"),
        (pattern(r"\s*gain = (\S+)"), "dc_gain = 3", "longer name"),
        (PLAIN, "1.0e+03 *\n1.2345\n", "scale factor"),
        (column("drag"), "t  drag\n[s]  [10^3 N]\n1  2\n", "scale factor"),
        (column("drag", last=True), "t,drag\n1,2\nfailed,failed\n", '"failed"'),
        (column("drag", last=True), 'drag\n1.5\n""\n', "empty cell"),
        (column("drag", last=True), "t drag lift\n1 2 3\nwarning: slow\n2 1.5-3.5\n", "touch"),
        (PLAIN, "   9.000\n********\n", "also says"),
        (PLAIN, "9.0\n1'234.5\n", "also says"),
        (BOTH, "drag = 1\nlift = 2\nlift = n/a\n", "also says"),
        *(
            (pattern(r"drag = ([\d.]+)", last=last), f"drag = 9.0\ndrag = {end}\n", "also says")
            for end in ("NaN", "-1.5", "*****", "failed", "")
            for last in (False, True)
        ),
        (pattern(r"t = (\S+) s", last=True), "t = 9.0 s\nt = 1.5 ms\n", "also says"),
        (ByKey(("f",), True), '{"f": 9}\n{"f": nan}\n', "also says"),
        (ByKey(("f",), True), '{"f": 9}\n{"f": 1.\n', "also says"),
        (ByKey(("f",), True), "{\"f\": 9}\nfinal {'f': 1.5}\n", "also says"),
        (ByKey(("f",), True), '{"steps": [\n{"f": 9},\n{"f": 8}\n', "no JSON"),
        (ByKey(("f", "g"), False), '{"f": [1, 2], "g": []}', "the objective is one"),
        (column("drag", last=True), "i drag\n1 9\n2 failed\n", '"failed"'),
        (column("drag", last=True), "i drag\n1 9\nrestart\ni drag\n", "no row"),
        (column("drag"), "i drag\n1 9\n2 1.5\n", "--last"),
        # Longer names.
        *(
            (pattern("gain =", last=True), f"{line}\nmax gain = 61\n", "ambiguous|failed")
            for line in ("gain = 40", "gain = failed", "Error: measure gain out of interval")
        ),
        *(
            (pattern(p), f"{name} = 61", "longer name")
            for p in ("gain =", r"gain = (\S+)")
            for name in ("dc_gain", "again", "dc-gain", "loss/gain")
        ),
        (pattern(r"area\D*([\d.]+)"), "area (m2) = 1.5", "part of a number or a name"),
        (pattern("mode"), "mode 2 = 7.5", "part of a number or a name"),
        (column("drag"), "x  pressure drag\n1  2\n", "no column"),
        (DRAG, "x =\n\n    0.5000\n", "no number"),
        # Parts of a number.
        *(
            (pattern(r"f = ([-+\d.eE]+)"), f"f = {number}\n", "part of a number")
            for number in (
                "980.0p",
                "1.5meg",
                "2ms",
                "1k5",
                "1'234.5",
                "1_000",
                "1 234.5",
                "1.234,5",
                "1/3",
                "0:01.5",
                "1.5 x 10^3",
                "1.5\xd710\xb3",
                "1 + 2i",
                "3*2.0",
                "1.5 k",
                "1.2(3)e-5",
                "1.2*^-5",
                "1.2 - 3.0im",
                "2min 30s",
            )
        ),
        *(
            (pattern(r"([\d.]+) N"), f"f = {number} N", "part of a number")
            for number in ("1,234.5", "1 234.5", "\u22121.5", "- 1.5", "10^-3")
        ),
        (pattern(r"f =\s*(\S+)"), "f =\n12 iterations", "No number follows"),
        *((read, "f = 1.5 x 10^3", "part of a number") for read in (pattern("f ="), at(2))),
        *((pattern("f ="), f"f = 1.5{suffix}", "--suffixes") for suffix in ("m", "M", "K", "f", "g", "ms")),
        *(
            (pattern("f =", suffixes="spice"), f"f = 1.5{suffix}", "more than one meaning")
            for suffix in ("F", "MHz")
        ),
        (pattern("f =", suffixes="si"), "f = 1.5 ms", "part of a number"),
        *(
            (read, SCALED, "scale factor")
            for read in (at(-2), pattern(r"^ +([\d.]+) +0"), pattern("x ="), Plain.of("f", ("g",), []))
        ),
        (
            at(-1),
            "1.0e+03 *\n\n  Columns 1 through 2\n\n    1.0    2.0\n\n  Column 3\n\n    3.0\n",
            "scale factor",
        ),
        (column("drag"), "x  drag (x1000)\n1  2\n", "scale factor"),
        # Cells.
        (at("-1:2"), "step,drag,lift\n50,,1.25\n", "empty cell"),
        (at("-1:2"), "step;drag;lift\n50; ;1.25\n", "empty cell"),
        (at("-1:2"), "step\tdrag\tlift\n50\t\t1.25\n", "empty cell"),
        (at(-1), "step,drag,lift\n50,1.25,\n", "empty cell"),
        (at(1), ",1.25\n", "empty cell"),
        (BOTH, "1.5,,2\n", "empty cell"),
        (DRAG, "step,drag,lift\n50,,1.25\n", "empty cell"),
        (column("drag"), "step,drag,lift\n50,,1.25\n", "empty cell"),
        (at(2), "50\t\t1.25\n", "too few"),
        (at("-1:2"), "step  drag  lift\n  50        1.25\n", "too few"),
        (at(-1), "step  drag  lift\n  50  1.25\n", "too few"),
        (at(-1), "step,drag,lift\n49,1.0,2.0\n50,1.25", "too few"),
        (at("-1:2"), "step,drag,lift\n50,1,25,2,5\n", "too many"),
        (at("-1:2"), "step drag lift\n50  1.25\n", "too few"),
        (at("-1:2"), "step drag lift\n49 1.5 2.5\n50000 1.25\n", "too few"),
        (at(-1), "step  drag\n  50\n", "too few"),
        (at(3), "[ 1.5 -2.5  3.5]", "without brackets"),
        (at(-2), "[1.5  2.25 3.  ]", "without brackets"),
        (pattern(r"\(([\d.]+)"), "(1.2 +/- 0.1)e-05", "part of a number"),
        (at("-1:2"), "  11  34.567   2.000\n  121234.567   2.000\n", "too few"),
        (at(2), "   1.500-123.456   2.000", "touch"),
        (at(2), "   1.5001234.567   2.000", "touch"),
        (at(2), "  1.0*****  2.0", "touch"),
        (at(1), "  12.500-100", "touch"),
        (column("b"), "  a  b  c\n1.5-2.5  3\n", "touch"),
        *((at(place), "drag = 1,234.5", "one number or two") for place in (2, -1)),
        (at(2), "1,234.5 7.5", "one number or two"),
        (at(2), "drag = 1 234.5", "one number or two"),
        (at(1), "1.234,5;7", "one number or two"),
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
