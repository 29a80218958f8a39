import json
import os
import subprocess
from pathlib import Path

import pytest

import peano_tell as pt


def test_ask_tell_status(cli, init):
    init()
    assert json.loads(cli("status study.db --json").out)["best"] is None
    asked = [json.loads(line) for line in cli("ask study.db -n 3").out.splitlines()]
    assert [(trial["id"], list(trial["params"])) for trial in asked] == [
        (number, ["x", "n", "solver"]) for number in range(3)
    ]
    for _ in range(2):
        assert cli("tell study.db 1 -1.5e-05") == (0, "", "")
        assert cli("tell study.db 0 --failed", "out of memory") == (0, "", "")
    status = json.loads(cli("status study.db --json").out)
    assert status["best"] == {"id": 1, "value": -1.5e-05, "params": asked[1]["params"], "constraints": []}
    assert (status["evaluations"], status["failed"], status["pending"]) == (2, 1, [2])
    assert "out of memory" in cli("status study.db").out
    assert pt.Study("study.db").best.params == asked[1]["params"]


def test_tell_takes_numbers_as_programs_print_them(cli, init):
    init()
    tokens = ["-1e-05", "-2.5D+01", "0.577-104", "+3.", "NaN", "-Infinity", "-nan", "*****", " -.5\r"]
    cli("ask study.db -n", len(tokens))
    for trial, token in enumerate(tokens):
        assert cli("tell study.db", trial, token, "--constraints", "-1D-3", "2").code == 0
    history = pt.Study("study.db").history
    assert (
        " ".join(repr(told.value) for told in history) == "-1e-05 -25.0 5.77e-105 3.0 nan -inf nan nan -0.5"
    )
    assert history[0].constraints == (-1e-3, 2.0)


def test_exit_codes_tell_the_end_from_an_error(cli, init):
    init("max_evals = 2")
    assert "Only 2" in cli("ask study.db -n 5").err
    assert cli("ask study.db")[:2] == (4, "")
    cli("tell study.db 0 1")
    assert cli("cancel study.db 1 0").code == 1
    assert cli("ask study.db").code == 4  # so trial 1 was not cancelled either
    assert cli("cancel study.db --all").code == 0
    cli("tell study.db", json.loads(cli("ask study.db").out)["id"], 2)
    finished = cli("ask study.db")
    assert finished[:2] == (3, "")
    assert "budget" in finished.err
    assert cli("ask study.db --max-evals 3").code == 0


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("tell study.db 0 1,5", 1, "not a number"),
        ("tell study.db 7 1", 1, "Unknown trial"),
        ("tell study.db 0", 2, "either"),
        ("tell study.db 0 1 -2", 2, "--constraints"),
        ("ask study.db -n 0", 1, "at least 1"),
        ("ask absent.db", 1, "peano-tell init"),
        ("ask problem.toml", 1, "not a peano-tell study"),
        ("ask .", 1, "not a peano-tell study"),
        ("init problem.toml study.db", 1, "already exists"),
        ("init absent.toml new.db", 1, "absent.toml"),
        ("init problem.toml absent/new.db", 1, "folder"),
        ("export study.db study.db", 1, "is a study"),
        ("import study.db study.db", 1, "a database"),
        ("run study.db", 2, "after --"),
        ("run study.db ./simulate {x}", 2, "after --"),
        ("", 2, "COMMAND"),
    ],
)
def test_errors_change_nothing(cli, init, line, code, message):
    init()
    cli("ask study.db")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    answer = cli(line)
    assert (answer.code, answer.out) == (code, "")
    assert message in answer.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_shell_reads_the_assignments_as_text(cli, init):
    text = "it's $(touch oops) `x`; a b"
    init(parameters=f'[parameters]\nid = {{ low = 5, high = 5 }}\nname = {{ choices = ["{text}"] }}')
    script = cli("ask study.db --shell").out + 'printf "%s|" "$trial_id" "$id" "$name"'
    assert subprocess.check_output(["sh", "-c", script], text=True) == f"0|5.0|{text}|"
    init(parameters='[parameters]\n"a;b" = { low = 0, high = 1 }', name="other.db")
    assert cli("ask other.db --shell").code == 1
    assert pt.Study("other.db").pending == []


def test_points_that_nobody_received_are_given_back(init, spawn):
    init()
    reader, writer = os.pipe()
    os.close(reader)
    assert spawn("ask study.db", stdout=writer).wait(120) == 1
    os.close(writer)
    assert pt.Study("study.db").pending == []


def test_an_inactive_parameter_keeps_no_value_from_the_last_trial(cli, init):
    init(
        'start = { solver = "gmres", id = 7 }',
        '[parameters]\nsolver = { choices = ["cg", "gmres"] }\n'
        'id = { low = 7, high = 7, type = "int", when = { solver = ["gmres"] } }',
    )
    show = 'echo "$trial_id $solver ${id-unset}"\n'
    script = "".join(cli("ask study.db --shell").out + show for _ in range(2))
    assert subprocess.check_output(["sh", "-c", script], text=True) == "0 gmres 7\n1 cg unset\n"
