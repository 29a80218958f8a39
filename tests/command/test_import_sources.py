"""Imports from other programs, and from studies with another problem."""

import json
import math
import shutil
from pathlib import Path

import openpyxl
import optuna
import pytest

import peano_tell as pt

DATA = Path(__file__).parents[1] / "data"
TREE = {
    "model": pt.Choice(["svm", "tree", None]),
    "C": pt.Float(1e-3, 1e3, log=True, when={"model": ["svm"]}),
    "shrink": pt.Choice([True, False], when={"model": ["svm"]}),
    "depth": pt.Int(1, 12, when={"model": ["tree"]}),
    "duration": pt.Float(0, 1, step=0.1),
    "unused": pt.Float(0, 1, when={"depth": [12]}),
}


def results(name="study.db"):
    return repr([(*told.params.values(), told.value, *told.constraints) for told in pt.Study(name).history])


@pytest.fixture
def line(cli):
    return pt.Study.create("study.db", {"x": (0, 1)}, objective="drag")


@pytest.fixture(scope="module")
def tuned():
    def objective(trial):
        if trial.number == 1:
            raise ArithmeticError
        model = trial.suggest_categorical("model", ["svm", "tree", None])
        if model == "svm":
            trial.suggest_float("C", 1e-3, 1e3, log=True)
            trial.suggest_categorical("shrink", [True, False])
        elif model == "tree":
            trial.suggest_int("depth", 1, 11)
        duration = trial.suggest_float("duration", 0, 1, step=0.1)
        trial.set_user_attr("memory", 100 * duration)
        if trial.number == 2:
            trial.report(-100, 0)
            raise optuna.TrialPruned
        return math.nan if trial.number == 3 else duration + trial.number / 7

    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    study.optimize(objective, 20, catch=[ArithmeticError])
    study.ask()
    return study


@pytest.mark.parametrize("how", ["plain", "no index", "two lines", "workbook"])
def test_optuna_s_data_frame(cli, tuned, how):
    study = pt.Study.create("study.db", TREE, objective="error", constraints={"memory": {"max": 50}})
    frame = tuned.trials_dataframe(multi_index=how == "two lines")
    if how == "workbook":
        frame.to_excel("old", engine="openpyxl")
    else:
        frame.to_csv("old", index=how != "no index")
    assert cli("import study.db old").err == "Imported 18 evaluations.\nLeft out 3 that never finished.\n"
    finished = [trial for trial in tuned.trials[:20] if trial.number not in (1, 2)]
    for told, trial in zip(study.history, finished, strict=True):
        assert told.params == {
            k: pytest.approx(v) if type(v) is float else v for k, v in trial.params.items()
        }
        assert told.failed if trial.value is None else told.value == pytest.approx(trial.value, rel=1e-14)
        assert told.constraints == pytest.approx((trial.user_attrs["memory"],))


@pytest.mark.parametrize(
    ("text", "constraints", "options", "expected"),
    [
        ("value,params_x,system_attrs_constraints:g\n1,0.5,-2", ["g"], "", "[(0.5, 1.0, -2.0)]"),
        (
            'value,params_x,system_attrs_constraints\n1,0.5,"(3, -2)"',
            ["g", "h"],
            "",
            "[(0.5, 1.0, 3.0, -2.0)]",
        ),
        ("Value,Params_X,State\n1,0.5,COMPLETE\n-9,0.25,PRUNED", [], "", "[(0.5, 1.0)]"),
        ("values_0,values_1,params_x\n1,2,0.5", [], "--value-column values_1", "[(0.5, 2.0)]"),
        ("values_0,values_1,params_x\n1,2,0.5", [], "", "--value-column"),
        ("value,params_x,system_attrs_constraints:g\n1,0.5,2", [], "", "Declare them"),
        ("value,params_x,system_attrs_constraints:g\n1,0.5,2", {"g": {"max": 9}}, "", "as a margin"),
        ("value,params_x,params_y\n1,0.5,2\n1,0.5,3", [], "", 'differ in "y"'),
    ],
)
def test_optuna_s_constraints_and_objectives(cli, text, constraints, options, expected):
    pt.Study.create("study.db", {"x": (0, 1)}, constraints=constraints)
    Path("old.csv").write_text(text)
    answer = cli(f"import study.db old.csv {options}")
    assert results() == expected if answer.code == 0 else expected in answer.err


@pytest.mark.parametrize("column", ["state", "Status", "trial_status"])
@pytest.mark.parametrize("kind", ["csv", "json"])
def test_a_row_that_never_finished_is_no_result(cli, line, column, kind):
    states = [
        "COMPLETE",
        "TrialState.PRUNED",
        "running",
        "Early-Stopped",
        "killed",
        "diverged",
        "failed",
        "ok",
    ]
    rows = [(number / 10, -number, state) for number, state in enumerate(states)]
    entries = [{"params": {"x": x}, "value": value, "state": state} for x, value, state in rows]
    table = "".join(f"{x},{value},{state}\n" for x, value, state in [("x", "drag", column), *rows])
    Path("old").write_text(json.dumps(entries) if kind == "json" else table)
    assert "Left out 4 that never finished" in cli("import study.db old").err
    assert results() == "[(0.0, 0.0), (0.5, nan), (0.6, nan), (0.7, -7.0)]"


def test_a_column_that_says_no_and_a_state_that_is_other_data(cli, line):
    Path("old.csv").write_text("x,drag,state,converged\n0,1,liquid,True\n1,-5,solid,False\n")
    assert cli("import study.db old.csv").code == 0
    assert results() == "[(0.0, 1.0), (1.0, nan)]"


def test_nomad_s_history(cli):
    Path("param.txt").write_text("DIMENSION 1\nLOWER_BOUND * 0\nUPPER_BOUND * 6\nBB_OUTPUT_TYPE PB - OBJ")
    Path("old").write_text("0 -1 text 2.5\n1 1e+20 0 1e+20\n2\n3 no licence\n4 NaN 0 -\n7 1 1 1\n")
    cli("init param.txt study.db")
    assert "Left out 1 outside" in cli("import study.db old").err
    assert results() == "[(0.0, 2.5, -1.0), (1.0, nan), (2.0, nan), (3.0, nan), (4.0, nan, nan)]"
    Path("other").write_text("0 1 2\n")
    assert "line 1: It has 3 values" in cli("import study.db other").err
    pt.Study.create("plain.db", {"x": (0, 1)}, constraints=1)
    assert [cli(f"import plain.db other {options}").code for options in ("", "--format nomad")] == [1, 0]
    assert results("plain.db") == "[(0.0, 1.0, 2.0)]"


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("old.xlsx")


def test_a_workbook(cli):
    pt.Study.create("study.db", {"x": (0, 2), "n": pt.Int(1, 9000)})
    runs = [
        ["Runs in May"],
        [],
        [None, "x [mm]", "n", "value"],
        [None, 1.234, 3, "2,5", None, "a remark"],
        [7, 1, 2.0, 1.125],
    ]
    workbook(notes=[["x", "is the gap"]], runs=runs)
    assert cli("import study.db old.xlsx").code == 0
    assert results() == "[(1.234, 3, 2.5), (1.0, 2, 1.125)]"
    workbook(may=runs, june=[["x", "n", "value"], [0, 1, 9]])
    assert "--sheet" in cli("import study.db old.xlsx").err
    assert 'Did you mean "june"' in cli("import study.db old.xlsx --sheet juni").err
    assert "Imported 1" in cli("import study.db old.xlsx --sheet june").err
    for row, message in [
        ([0, 1.234, 1], "whole"),
        ([0, 1, "=A2"], "empty"),
        ([0, 1, "#DIV/0!"], "not a number"),
        ([0, 1, "1.234"], "could mean"),
    ]:
        workbook(runs=[["x", "n", "value"], row])
        assert message in cli("import study.db old.xlsx").err
    Path("old.xlsx").write_bytes(Path("old.xlsx").read_bytes()[:2000])
    assert "damaged" in cli("import study.db old.xlsx").err


@pytest.mark.parametrize("name", ["old.csv", "old.json", "old.db"])
def test_going_on_with_another_space(cli, name):
    old = pt.Study.create("old.db", {"x": (0, 9), "kind": pt.Choice(["a", "b"])}, constraints=["g", "h"])
    for point in ([1, "a"], [8, "a"], [2, "b"], [3, "a"]):
        old.add(point, point[0], [-1, -2])
    cli("export old.db old.csv"), cli("export old.db old.json")
    pt.Study.create("study.db", {"x": (0, 5), "kind": pt.Choice(["c", "a"])}, constraints=["h", "g"])
    answer = cli("import study.db", name)
    assert answer.code == 0 and "Left out 2 outside" in answer.err
    assert results() == "[(1.0, 'a', 1.0, -2.0, -1.0), (3.0, 'a', 3.0, -2.0, -1.0)]"


def test_a_typed_table_loses_points_only_on_request(cli, line):
    Path("old.csv").write_text("x,drag\n0.5,1\n50,2\n")
    assert "--skip-outside" in cli("import study.db old.csv").err and line.history == []
    assert "Left out 1 outside" in cli("import study.db old.csv --skip-outside").err
    assert results() == "[(0.5, 1.0)]"


@pytest.mark.parametrize("name", ["evaluations-v2.csv", "evaluations-v2.json"])
def test_conditions_and_limits_round_trip(cli, name):
    cli("init", DATA / "problem-v2.toml", "study.db")
    shutil.copy("study.db", "copy.db")
    assert cli("import study.db", DATA / name).code == 0
    assert results() == (
        "[(40.0, 3.0, 'cg', 9.5, 1e-20, 2.0), (50.0, 2.5, 'gmres', 20, 7.25, 250.1, 0.7), "
        "(20.0, 1.0, 'cg', nan)]"
    )
    assert [told.feasible for told in pt.Study("study.db").history] == [True, False, False]
    cli("export study.db", name)
    assert cli("import copy.db", name).code == 0 and results("copy.db") == results()

    Path(name).write_text(Path(name).read_text().replace("gmres,20", "gmres,").replace(', "restart": 20', ""))
    answer = cli("import study.db", name)
    assert answer.code == 1 and "restart" in answer.err


ONE = "[parameters]\nx = { low = 0, high = 9 }"


@pytest.mark.parametrize(
    ("column", "cell", "failed"),
    [
        *(
            ("status", cell, [True])
            for cell in ("TIMEOUT (4h)", "failed: no mesh", "did not converge", "OOM")
        ),
        ("solver_status", "diverged", [True]),
        ("exit_code", "137", [True]),
        ("failed", "True", [True]),
        ("done", "no", [True]),
        ("job state", "CANCELLED by 501", []),
        ("exit_code", "0", [False]),
        ("failed", "12", [False]),
        ("state", "New York", [False]),
    ],
)
def test_more_ways_to_say_that_a_row_is_no_result(cli, init, column, cell, failed):
    init(parameters=ONE)
    Path("old.csv").write_text(f"x,value,{column}\n1,2,{cell}\n")
    assert cli("import study.db old.csv").code == 0
    assert [told.failed for told in pt.Study("study.db").history] == failed


@pytest.mark.parametrize(
    ("text", "message"),
    [("# x value\n1 2\n# value x\n3 4\n", "their order"), ("x,value (in 1000 N)\n1,2\n", "scale factor")],
)
def test_a_header_that_changes_the_meaning_of_the_numbers(cli, init, text, message):
    init(parameters=ONE)
    Path("old.txt").write_text(text)
    assert message in cli("import study.db old.txt").err


def test_an_older_export_does_not_undo_a_retry(cli, init):
    init(parameters=ONE)
    for line in ("ask study.db", "tell study.db 0 --failed", "export study.db old.csv", "retry study.db 0"):
        assert cli(line).code == 0
    assert cli("import study.db old.csv").code == 0
    assert [trial.id for trial in pt.Study("study.db").pending] == [0]


def test_repeats_of_a_noisy_point_go_to_their_own_trials(cli, init):
    init("noisy = true", '[parameters]\nn = { low = 1, high = 2, type = "int" }')
    study = pt.Study("study.db")
    rows = [
        f"{trial.id},{trial.params['n']},{trial.id},complete" for trial in (study.ask() for _ in range(4))
    ]
    Path("done.csv").write_text("\n".join(["id,n,value,state", *reversed(rows)]))
    assert cli("import study.db done.csv").code == 0
    assert {told.id: told.value for told in study.history} == {each: each for each in range(4)}
