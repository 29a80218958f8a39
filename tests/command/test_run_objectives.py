"""`run` with several objectives."""

import json
import math
import os
import signal
from pathlib import Path

import pytest

import peano_tell as pt

TWO = 'objectives = { drag = "minimize", lift = "maximize" }'
LIMITED = f"{TWO}\nconstraints = {{ mass = {{ max = 8 }} }}"


@pytest.mark.parametrize(
    ("body", "options"),
    [
        ("echo $1 1$2 $2", ""),
        ("echo mass = $2; echo lift = 1$2; echo drag = $1", ""),
        ("echo m=$2 CL=1$2 CD=$1", "--pattern CD= --pattern CL= --pattern m="),
        ("echo m,CL,CD; echo $2,1$2,$1", "--column CD --column CL --column m"),
        ("echo $2 1$2 $1", "--position 3 --position 2 --position 1"),
        (r"echo {\"g\": $2, \"f\": [$1, 1$2]}", "--json-key f --json-key g"),
        ("echo $1 1$2 $2", "--protocol nomad"),
        ('echo "$2 mass 1$2 lift $1 drag" > $4; exit 1', "--protocol dakota"),
    ],
)
def test_every_reader(cli, init, simulator, body, options):
    init(LIMITED)
    simulator(body)
    answer = cli(f"run study.db --max-evals 3 --json {options} -- ./simulate {{x}} {{n}}")
    assert answer.code == 0 and "Warning" not in answer.err
    study = pt.Study("study.db")
    for told in study.history:
        x, n = told.params["x"], told.params["n"]
        assert (told.values, told.constraints, told.feasible) == ((x, 10 + n), (n,), n <= 8)
    front = json.loads(answer.out)["pareto_front"]
    assert (
        [(each["id"], *each["values"]) for each in front]
        == [(told.id, *told.values) for told in study.pareto_front]
        != []
    )


@pytest.mark.parametrize(
    ("output", "options", "values", "reason"),
    [
        ("1.5 nan", "", (1.5, math.nan), "gave nan for lift."),
        ("-inf 2.5", "--protocol nomad", (-math.inf, 2.5), "gave -inf for drag."),
        ("nan", "", (math.nan, math.nan), "gave nan."),
        ("1.5", "", (math.nan, math.nan), "has 1 number, and the study takes 2: the objectives drag, lift"),
        ('{\\"f\\": [1, 2, 3]}', "--json-key f", (math.nan, math.nan), "has 3 numbers"),
    ],
)
def test_a_failure_keeps_its_reason(cli, init, simulator, output, options, values, reason):
    init(TWO)
    simulator(f"echo {output}")
    answer = cli(f"run study.db --max-evals 1 {options} -- ./simulate")
    study = pt.Study("study.db")
    assert answer.code == 1 and reason in answer.err and reason in study.notes[0].reason
    assert repr(study.history[0].values) == repr(values) and not study.pareto_front


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--max-gap 1 --lipschitz 2", "is for one objective"),
        ("--max-gap 1", "is for one objective"),
        ("--lipschitz 2", "is for one objective"),
        ("--position 1", "Give 2 positions, not 1"),
        ("--column a --column b --column c", "must be declared"),
        ("--pattern drag=", "give 1 number, and the study takes 2"),
        ("--pattern (a)(b)(c)", "give 3 numbers"),
        ("--json-key a --json-key b --json-key c", "at most 2"),
        ("--column Cd --column Cd", "the same place"),
        ("--column lift --column Cd", '"lift" in the place of "drag"'),
        ("--json-key forces.cl --json-key forces.drag", '"drag" in the place of "lift"'),
    ],
)
def test_what_cannot_work_costs_no_evaluation(cli, init, simulator, options, message):
    init(TWO)
    simulator("echo 1 2")
    answer = cli(f"run study.db --max-evals 1 {options} -- ./simulate")
    assert answer.code == 1 and message in answer.err
    assert not Path("study.trials").exists() and not pt.Study("study.db").pending


@pytest.mark.parametrize(
    ("body", "warning"),
    [
        ("echo $1 7", "lift is 7.0 in each"),
        ("echo $1 $1", "drag and lift are equal"),
        ("echo 1 7", "are all the same"),
        ("echo $1 $2; echo Killed >&2", '"Killed"'),
        ("echo $1; [ $PEANO_TELL_TRIAL = 0 ] && cat old.txt || echo $2", "0.3125, also stands in old.txt"),
    ],
)
def test_implausible_results_get_one_warning(cli, init, simulator, body, warning):
    init(TWO)
    simulator(body)
    Path("old.txt").write_text("0.3125\n")
    err = cli("run study.db --max-evals 6 --quiet --copy old.txt -- ./simulate {x} {n}").err
    assert err.count("Warning") == 1 and warning in err


def test_each_objective_keeps_its_unit_in_any_order(cli, init, simulator):
    init(TWO)
    simulator(
        """case $PEANO_TELL_TRIAL in 0) echo "drag 1 N lift 2 kN";; 1) echo "lift 3 kN drag 4 N";;
        *) echo "drag 5 N lift 950 N";; esac"""
    )
    cli("run study.db --max-evals 3 --position 2 --position 5 -- ./simulate")
    study = pt.Study("study.db")
    assert [told.values for told in study.history if not told.failed] == [(1, 2), (4, 3)]
    assert "950.0 in N, but an earlier trial's was in kN" in study.notes[2].reason


def test_an_outage_that_spoils_one_objective_is_taken_back(cli, init, simulator):
    init(TWO)
    simulator(
        """echo >> "$HERE/calls"; calls=$(wc -l < "$HERE/calls")
        if [ $calls -ge 3 ] && [ $calls -le 8 ]; then echo $1 nan; else echo $1 $2; fi"""
    )
    answer = cli("run study.db --max-evals 9 -- ./simulate {x} {n}")
    assert answer.code == 0 and "taken back" in answer.err
    history = pt.Study("study.db").history
    assert [told.values for told in history] == [
        (told.params["x"], told.params["n"]) for told in history
    ] and len(history) == 9


def test_a_killed_run_loses_no_value(cli, init, simulator, spawn, wait_until, lines):
    init(TWO)
    simulator('echo $1 >> "$HERE/calls"; until [ -e "$HERE/go" ]; do sleep 0.02; done; echo $1 $2')
    command = "run study.db --max-evals 2 --workers 2 -- ./simulate {x} {n}"
    process = spawn(command)
    wait_until(lambda: len(lines("calls")) == 2)
    os.kill(process.pid, signal.SIGKILL)
    process.wait()
    Path("go").touch()
    assert cli(command).code == 0
    history = pt.Study("study.db").history
    assert [told.values for told in history] == [(told.params["x"], told.params["n"]) for told in history]
    assert len(history) == len(lines("calls")) == 2


def test_from_python_with_unnamed_objectives_and_undeclared_constraints(cli):
    study = pt.Study.create("study.db", {"x": (0, 1)}, direction=["minimize", "maximize"])
    study.add([0.25], [9, -9], [-1])
    result = pt.run(study, ["printf", r"value_2 = 7\nconstraint_1 = -2\nvalue_1 = {x}"], max_evals=3)
    assert [(told.values, told.constraints) for told in result.history[1:]] == [
        ((told.x[0], 7), (-2,)) for told in result.history[1:]
    ]
    assert result.pareto_front == [min(result.history[1:], key=lambda told: told.x)]
