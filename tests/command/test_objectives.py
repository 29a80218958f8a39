"""Several objectives through init, ask, tell, retry and status."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import peano_tell as pt

WING = 'objectives = { drag = "minimize", lift = "maximize" }'
X = "[parameters]\nx = { low = 0, high = 100 }\n"


def version(path="study.db"):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


def test_a_table_of_one_is_one_objective(cli, init):
    init('objectives = { lift = "Maximize" }')
    init('objective = "lift"\ndirection = "maximize"', name="other.db")
    assert cli("export study.db --format json") == cli("export other.db --format json")
    assert (pt.Study("study.db").direction, version()) == ("maximize", 2)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (f'{WING}\ndirection = "minimize"', 'Delete "direction"'),
        (f'{WING}\nobjective = "drag"', 'Delete "objective"'),
        ('objective = ["drag", "lift"]', WING),
        ('objective = { drag = "minimize" }', WING),
        ('direction = ["minimize", "maximize"]', WING),
        ('objectives = ["drag", "lift"]', WING),
        ('directions = ["minimize", "maximize"]', 'Did you mean "objectives"'),
        ("objectives = {}", WING),
        ('[[objectives]]\nname = "drag"', WING),
        ('[objectives]\ndrag = "minimize"\ndirection = "maximize"', WING),
        ('[objectives]\ndrag = "minimize"\nseed = 3', 'Move "seed"'),
        ('objectives = { drag = "minimise", lift = "maximize" }', 'Did you mean "minimize"'),
        ('objectives = { drag = { direction = "minimize" } }', 'drag = "minimize" or'),
        ('objectives = { drag = "minimize", x = "maximize" }', "used twice"),
        (f'{WING}\nconstraints = ["lift"]', "used twice"),
        (f'{WING}\nmethod = "gap1"', "one objective"),
        (f"{X}{WING}\n[start]", 'Move "objectives"'),
    ],
)
def test_wrong_objectives_are_explained(cli, settings, message):
    Path("problem.toml").write_text(f"{settings}\n{'' if X in settings else X}")
    answer = cli("init problem.toml study.db")
    assert answer.code == 1 and message in answer.err
    assert not Path("study.db").exists()


def test_tell_takes_a_value_for_each_objective(cli, init):
    init(f"{WING}\nconstraints = {{ stress = {{ max = 250 }} }}")
    cli("ask study.db -n 6")
    for _ in range(2):
        assert cli("tell study.db 0 -3.1D-02 -1e-05 --constraints -200") == (0, "", "")
        assert cli("tell study.db 1", "-0.5 2\r\n", "--constraints", "300") == (0, "", "")
        assert "since ***** is not" in cli("tell study.db 2 0.25 *****").err
        assert "since -inf is not" in cli("tell study.db 3 -inf 7 --constraints 1").err
        assert cli("tell study.db 4 --failed", "no mesh") == (0, "", "")
        assert cli("tell study.db 5 NaN").code == 0
    study = pt.Study("study.db")
    assert [f"{told.values} {told.constraints}" for told in study.history] == [
        "(-0.031, -1e-05) (-200.0,)",
        "(-0.5, 2.0) (300.0,)",
        "(0.25, nan) ()",
        "(-inf, 7.0) (1.0,)",
        "(nan, nan) ()",
        "(nan, nan) ()",
    ]
    assert "asterisks" in study.notes[2].reason and study.notes[4].reason == "no mesh"


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("tell study.db 1 0.5", 2, "2 values (drag, lift), not 1"),
        ("tell study.db 1 0.5 --constraints 1 2", 2, "not 1"),
        ("tell study.db 1 0.5 1 200", 2, "after --constraints"),
        ("tell study.db 1 nan 1 200", 2, "not 3"),
        ("tell study.db 1 0.5 200", 1, "(stress)"),
        ("tell study.db 1 0.5 --constraints 200 1", 2, "not 1"),
        ("tell study.db 1 0.5,1 --constraints 200", 1, "not a number"),
        ("tell study.db 1 --failed 0.5 1", 2, "error"),
        ("tell study.db 1 0.5 1 --failed", 2, "either"),
        ("tell study.db 0 2 1 --constraints 3", 1, "with the values [1.0, 2.0]"),
        ("status study.db --lipschitz 3", 1, "Leave it out"),
    ],
)
def test_errors_change_nothing(cli, init, line, code, message):
    init(f'{WING}\nconstraints = ["stress"]')
    cli("ask study.db -n 2")
    cli("tell study.db 0 1 2 --constraints 3")
    before = Path("study.db").read_bytes()
    answer = cli(line)
    assert (answer.code, answer.out) == (code, "") and message in answer.err
    assert Path("study.db").read_bytes() == before


def test_status_shows_the_front(cli, init):
    init(f"{WING}\nconstraints = {{ stress = {{ max = 250 }} }}", X)
    assert "Pareto front: none yet" in cli("status study.db").out
    study = pt.Study("study.db")
    for x, values, stress in [(1, [2, 5], 100), (2, [1, 3], 200), (3, [2, 4], 100), (4, [0, 9], 300)]:
        study.add([x], values, [stress])
    assert cli("status study.db").out.splitlines() == [
        "evaluations: 4 (0 failed, 1 infeasible)",
        "objectives: drag (minimize), lift (maximize)",
        "Pareto front: 2 evaluations",
        "  trial  drag  lift  stress  x",
        "      1     1     3     200  2",
        "      0     2     5     100  1",
    ]
    status = json.loads(cli("status study.db --json").out)
    assert (status["objectives"], status["direction"]) == (["drag", "lift"], ["minimize", "maximize"])
    assert status["pareto_front"][0] == {"id": 1, "values": [1, 3], "params": {"x": 2}, "constraints": [200]}
    assert "best" not in status


def test_close_values_on_the_front_stay_apart(cli, init):
    init(WING, X)
    for x in (1, 2):
        pt.Study("study.db").add([x], [1234567 + x / 10, x / 3])
    rows = [line.split() for line in cli("status study.db").out.splitlines()[-2:]]
    assert rows == [["0", "1234567.1", "0.333333", "1"], ["1", "1234567.2", "0.666667", "2"]]


def test_a_long_front_is_cut_in_text_but_keeps_the_best_of_each_objective(cli, init):
    init('objectives = { a = "minimize", b = "minimize", c = "maximize" }', X)
    study = pt.Study("study.db")
    for x in range(30):
        study.add([x], [x, -x, x == 1])
    out = cli("status study.db").out.splitlines()
    assert out[2] == "Pareto front: 30 evaluations (10 are shown; --json lists all)"
    assert [int(line.split()[0]) for line in out[4:]] == [0, 1, 4, 8, 11, 15, 18, 22, 25, 29]
    assert len(json.loads(cli("status study.db --json").out)["pareto_front"]) == 30


def test_a_retried_trial_shows_as_waiting_and_the_file_keeps_its_version(cli, init):
    init(WING)
    cli("ask study.db -n 2")
    cli("tell study.db 1 0.5 nan")
    cli("retry study.db --failed")
    status = json.loads(cli("status study.db --json").out)
    assert (sorted(status["pending"]), status["waiting"], version()) == ([0, 1], [1], 3)
    assert "waiting for the next run or ask: 1 (ids 1)" in cli("status study.db").out
    assert json.loads(cli("ask study.db").out)["id"] == 1
    assert "waiting" not in cli("status study.db").out
