import re
import shlex
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import peano_tell as pt
from peano_tell._study import replica_of

BOX = "DIMENSION 3\nLOWER_BOUND * -1\nUPPER_BOUND * 2\n"
REAL = pt.Float(-1, 2)


@pytest.fixture
def nomad(cli):
    def create(text, name="param.txt"):
        Path(name).write_text(text)
        return cli("init", name, "study.db")

    return create


def test_moving_over_in_two_commands(cli, nomad, simulator):
    Path("my problem").mkdir()
    simulator('read a b c < "$1"; echo "-1 skipped $a 1 $c"', "my problem/bb.exe")
    answer = nomad(
        f"{BOX}bb_exe bb.exe  # the blackbox\nBB_OUTPUT_TYPE EB - OBJ CNT_EVAL PB\nX0 (0.5 1 -1)\n"
        "MAX_BB_EVAL 4\nDISPLAY_STATS BBE ( SOL ) OBJ\nDIRECTION_TYPE ORTHO 2N\n",
        "my problem/param.txt",
    )
    assert "not honoured: DISPLAY_STATS, DIRECTION_TYPE." in answer.err and "CNT_EVAL" in answer.err
    assert cli("", *shlex.split(answer.out)[1:]).code == 0
    study = pt.Study("study.db")
    assert study.history[0].params == {"x0": 0.5, "x1": 1, "x2": -1}
    assert [(told.value, told.constraints) for told in study.history] == [
        (told.x[0], (-1, told.x[2])) for told in study.history
    ]
    assert len(study.history) == 4


def test_colour_codes_hide_no_line(nomad):
    lines = f"{BOX}BB_OUTPUT_TYPE PB OBJ".split("\n")
    assert nomad("".join(f"\x1b[1;32m{line}\x1b[0m\x1b[K\n" for line in lines)).code == 0
    assert replica_of(pt.Study("study.db")).problem.nomad_outputs == ("constraint_1", "value")


@pytest.mark.parametrize(
    "budget", ["MAX_BB_EVAL 4\nDMULTIMADS_OPTIMIZATION yes", "MAX_BB_EVAL 2\nMULTI_OVERALL_BB_EVAL 4"]
)
def test_several_objectives_among_the_constraints(cli, nomad, simulator, budget):
    simulator('read a b c < "$1"; echo "-1 $a skipped -2 $c $b"', "bb.exe")
    answer = nomad(f"{BOX}BB_EXE bb.exe\nBB_OUTPUT_TYPE EB OBJ - PB OBJ obj\n{budget}")
    assert cli("", *shlex.split(answer.out)[1:]).code == 0
    study = pt.Study("study.db")
    assert study.direction == ["minimize"] * 3 and len(study.history) == 4
    assert replica_of(study).problem.objectives == ("value_1", "value_2", "value_3")
    for told in study.history:
        assert (told.values, told.constraints) == ((told.x[0], told.x[2], told.x[1]), (-1, -2))


@pytest.mark.parametrize(
    ("lines", "space", "start"),
    [
        ("X0 * 0\nX0 0 1.5\nX0 1 * 1\nX0 1 0 -1", [REAL] * 3, [1.5, 0, 0]),
        ("X0 0 (0 1 2)\nX0 1 (1 1 1)", [REAL] * 3, [0, 1, 2]),
        ("x0 [ 0 1 2 ]\nX0 ( 1 1 1 )", [REAL] * 3, [0, 1, 2]),
        ("X0 'two points.txt'", [REAL] * 3, [0.5, 1, 2]),
        ("X0 0-1 1\nX0 2 0", [REAL] * 3, [1, 1, 0]),
        ("LOWER_BOUND 1-2 0\nUPPER_BOUND upper.txt", [pt.Float(-1, 3), pt.Float(0, 4), pt.Float(0, 5)], None),
        (
            "BB_INPUT_TYPE ( R I B )\nUPPER_BOUND 1 2.7\nUPPER_BOUND 2 -",
            [REAL, pt.Int(-1, 2), pt.Int(0, 1)],
            None,
        ),
        ("BB_INPUT_TYPE *I", [pt.Int(-1, 2)] * 3, None),
        ("BB_INPUT_TYPE 0-1 Int\nBB_INPUT_TYPE 2 C", [pt.Int(-1, 2)] * 2 + [pt.Choice([-1, 0, 1, 2])], None),
        ("GRANULARITY 0.3", [pt.Float(-0.9, 1.8, step=0.3)] * 3, None),
        ("GRANULARITY (0 2 -)\nBB_INPUT_TYPE [R I R]", [REAL, pt.Int(0, 2, step=2), REAL], None),
        (
            "X0 (1 2 0)\nFIXED_VARIABLE 0-1\nLOWER_BOUND (- - -1)",
            [pt.Float(1, 1), pt.Float(2, 2), REAL],
            [1, 2, 0],
        ),
        (
            "FIXED_VARIABLE ( - 0.25 - )\nGRANULARITY 1 0.1\nX0 (0 - 0)",
            [REAL, pt.Float(0.25, 0.25), REAL],
            [0, 0.25, 0],
        ),
        ("FIXED_VARIABLE 2 7", [REAL, REAL, pt.Float(7, 7)], None),
    ],
)
def test_each_syntax(nomad, lines, space, start):
    Path("two points.txt").write_text("0.5 1\n2\n1 1 1\n")
    Path("upper.txt").write_text("3 4 5")
    assert nomad(BOX + lines).code == 0
    study = pt.Study("study.db")
    assert list(study.space.values()) == space
    assert replica_of(study).problem.start == (start and dict(zip(study.space, start, strict=True)))


@pytest.mark.parametrize(
    ("lines", "ending"),
    [
        ("BB_EXE '$python3 bb.py '", "-- python3 ./bb.py"),
        ('BB_EXE "$nice $-n $5 bin/bb.exe"', "-- nice -n 5 bin/bb.exe"),
        ("BB_EXE $python3 bb.py\nBB_OUTPUT_TYPE OBJ PB", "-- python3 ./bb.py"),
        ('BB_EXE "sh .\\bb.py"', "-- sh ./bb.py"),
        ("BB_EXE a a\nBB_OUTPUT_TYPE OBJ PB", "nomad -- ./a"),
        (
            "BB_EXE a\nBB_REDIRECTION no\nNB_THREADS_PARALLEL_EVAL 4",
            "--results x.txt.output --workers 4 -- ./a",
        ),
    ],
)
def test_the_printed_command(nomad, lines, ending):
    Path("bb.py").touch()
    assert nomad(BOX + lines).out.strip().endswith(ending)


def test_a_program_for_each_output(cli, nomad, simulator):
    simulator("echo -1", "first")
    simulator("cut -d ' ' -f 2 $1", "second")
    command = nomad(BOX + "BB_EXE first second\nBB_OUTPUT_TYPE PB OBJ\nMAX_EVAL 2\nMAX_BB_EVAL 9").out
    assert cli("", *shlex.split(command)[1:]).code == 0
    assert [(told.value - told.x[1], told.constraints) for told in pt.Study("study.db").history] == [
        (0, (-1,))
    ] * 2


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("UPPER_BOUND ( 1 - inf )", "UPPER_BOUND is missing for x1, x2"),
        ("LOWER_BOUND 0 -1e20", "LOWER_BOUND is missing for x0"),
        ("LOWER_BOUND ( 1 1 )", "line 4, LOWER_BOUND: It has 2 values"),
        ("LOWER_BOUND 3 0", "count from 0 to 2"),
        ("LOWER_BOUND * 0,5", "not a number"),
        ("LOWER_BOUNDS * 0", 'Did you mean "LOWER_BOUND"'),
        ("X0 * 7", "outside its bounds"),
        ("X0 0 1", "no value for variable 1"),
        ("X0 missing.txt", "neither a file"),
        ("X0 * 1\nFIXED_VARIABLE 0 2", "Make them agree"),
        ("FIXED_VARIABLE 0", "from X0"),
        ("X0 * 0.25\nGRANULARITY * 0.5", "between two steps"),
        ("BB_OUTPUT_TYPE PB PB", "0 objectives"),
        ("BB_OUTPUT_TYPE" + " OBJ" * 33, "33 objectives"),
        ("BB_OUTPUT_TYPE OBJ BP", "Unknown type"),
        ("BB_OUTPUT_TYPE OBJ EQPB", "Equalities"),
        ("BB_INPUT_INCLUDE_TAG yes", "only the coordinates"),
        ("DIMENSION 4", "twice"),
        ("\x1b(B\x1b[mBB_OUTPUT_TYPE PB OBJ", "line 4: It has a terminal's control code"),
    ],
)
def test_a_mistake_is_named(nomad, lines, message):
    answer = nomad(BOX + lines)
    assert answer.code == 1 and message in answer.err
    assert not Path("study.db").exists()


@pytest.mark.parametrize(
    ("output", "options", "reason"),
    [("1e+20", "", "for a failure"), ("f 1e20", "--position 2", "for a failure")],
)
def test_what_is_no_result(cli, init, simulator, output, options, reason):
    init()
    simulator(f"echo {output}")
    assert reason in cli(f"run study.db --max-evals 1 --protocol nomad {options} -- ./simulate").err
    assert not any(told.feasible or told.constraints for told in pt.Study("study.db").history)


def test_a_study_that_has_undeclared_constraints_goes_on(cli, simulator):
    pt.Study.create("study.db", {"x": (0, 1)}).add([0.5], 2.0, [-1.0])
    simulator("echo 1 -0.5")
    assert cli("run study.db --max-evals 2 --protocol nomad -- ./simulate").code == 0
    assert pt.Study("study.db").best.constraints == (-0.5,)


@pytest.mark.skipif(find_spec("PyNomad") is None, reason="PyNomad is not installed")
def test_the_real_nomad_searches_the_same_space_and_its_history_is_imported(cli, nomad):
    text = (
        "DIMENSION 4\nBB_INPUT_TYPE ( R I B R )\nLOWER_BOUND * -3\nUPPER_BOUND 0-3 4\n"
        "GRANULARITY 0 0.25\nX0 ( 0.5 1 0 0.125 )\nFIXED_VARIABLE 3\n"
        "BB_OUTPUT_TYPE PB OBJ EXTRA_O\nMAX_BB_EVAL 15\nHISTORY_FILE history.txt\nDISPLAY_DEGREE 0"
    )
    script = f"""import PyNomad
def blackbox(point):
    x = [point.get_coord(i) for i in range(4)]
    point.setBBO(f"{{x[0] - 1}} {{sum(x)}} 7".encode())
    return 1
PyNomad.optimize(blackbox, [], [], [], {text.splitlines()})"""
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
    (command,) = re.findall("peano-tell (import .*)", nomad(text).err)
    assert cli(command).err.strip() == "Imported 15 evaluations."
    study = pt.Study("study.db")
    assert study.history[0].params == replica_of(study).problem.start
    for told in study.history:
        assert (told.value, *told.constraints) == pytest.approx((sum(told.x), told.x[0] - 1))
