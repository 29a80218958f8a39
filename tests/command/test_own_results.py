"""A value counts only if this trial's simulator wrote it, at this point, and had finished."""

import json
import os
from pathlib import Path

import pytest

import peano_tell as pt

CONDITIONAL = """[parameters]
solver = { choices = ["cg", "gmres"] }
restart = { low = 5, high = 50, type = "int", when = { solver = ["gmres"] } }
x = { low = 0.0, high = 1.0 }
"""


def refused(cli, options, count=1):
    answer = cli(f"run study.db --max-evals {count} {options}")
    assert pt.Study("study.db").best is None
    assert answer.code == 1
    return answer.err


@pytest.mark.parametrize(
    ("options", "body", "message"),
    [
        ("--copy case --results case/old", "", "without writing"),
        ("--copy case --results case/latest", "", "without writing"),
        ("--copy case --results case/outside", "", "without writing"),
        ("--link case --results case/old", "", "linked folder"),
        ("--template case/old --results old", "touch old", "as it was given"),
        ("--protocol nomad --position 1 --results x.txt", "touch x.txt", "as it was given"),
        ("--results old", 'cp -p "$HERE/case/old" .', "older than this attempt"),
        ("--results old", 'ln -s "$HERE/case/old" .', "older than this attempt"),
    ],
)
def test_an_old_file_is_no_result(cli, init, simulator, options, body, message):
    init()
    Path("case").mkdir()
    for name in ("case/old", "shared"):
        Path(name).write_text("0.125\n")
        os.utime(name, (1e9, 1e9))
    os.symlink("old", "case/latest")
    os.symlink("../shared", "case/outside")
    simulator(body)
    assert message in refused(cli, f"{options} -- ./simulate {{x}}")
    assert Path("case/old").read_text() == Path("shared").read_text() == "0.125\n"


def test_a_copied_folder_keeps_its_inner_links_and_shares_nothing(cli, init, simulator):
    init()
    Path("case/logs").mkdir(parents=True)
    Path("shared").touch()
    os.mkfifo("case/pipe")
    for link, target in [
        ("latest", Path("case/logs/log").absolute()),
        ("logs/up", ".."),
        ("out", "../shared"),
    ]:
        os.symlink(target, f"case/{link}")
    os.symlink("..", "case/parent")
    simulator("echo $1 > case/logs/log; echo $1 > case/out")
    assert cli("run study.db --max-evals 2 --copy case --results case/latest -- ./simulate {x}").code == 0
    assert all(told.value == told.params["x"] for told in pt.Study("study.db").history)
    assert (Path("shared").read_text(), os.listdir("case/logs")) == ("", ["up"])


@pytest.mark.parametrize(("scratch", "failed"), [("$PEANO_TELL_TRIAL", False), ("shared", True)])
def test_a_results_file_outside_the_folder_must_be_the_trials_own(cli, init, simulator, scratch, failed):
    init()
    simulator(f'mkdir -p "$HERE/{scratch}"; ln -s "$HERE/{scratch}" out; echo $1 > out/result')
    cli("run study.db --max-evals 2 --results out/result -- ./simulate {x}")
    assert pt.Study("study.db").history[1].failed == failed


def test_an_argument_that_names_an_old_output_is_not_shared_in_silence(cli, init, simulator):
    init()
    Path("out").write_text("9\n")
    simulator('echo $1 > "$2"; cat "$2"')
    assert "all trials share it" in refused(cli, "-- ./simulate {x} out")
    simulator('echo $1 >> "$2"; echo $1')  # a log is fine
    assert cli("run study.db --max-evals 1 -- ./simulate {x} out").code == 0


def test_results_that_never_change_get_a_warning(cli, init):
    init()
    assert "all the same" in cli("run study.db --quiet --max-evals 5 -- echo 1").err


@pytest.mark.parametrize(
    ("options", "body"),
    [
        ("--results log", "(while :; do echo 9 > log; sleep 0.1; done) > /dev/null 2>&1 &"),
        ("--results log", "(echo 9; sleep 600; echo 1) > log &"),
        ("--results log", "(echo 9 >> log; sleep 600; echo 1 >> log) & sleep 0.2"),
        ("", "(echo 9; sleep 600; echo 1) & sleep 0.2"),
        ("", "setsid sh -c 'echo 9; sleep 600; echo 1' & sleep 0.2"),
    ],
)
@pytest.mark.skipif(not os.path.exists("/proc/self/io"), reason="needs Linux")
def test_a_solver_in_the_background_that_we_end_gives_no_value(cli, init, simulator, options, body):
    init()
    simulator(body)
    answer = refused(cli, f"--timeout 1 --position -1 {options} -- ./simulate {{x}}")
    assert "in the background" in answer or "time limit" in answer


@pytest.mark.parametrize("body", ["(echo 9; sleep 2.5; echo 1) &", "sleep 600 & echo 1"])
def test_a_brief_background_solver_is_waited_for_and_an_idle_helper_is_harmless(cli, init, simulator, body):
    init()
    simulator(body)
    assert cli("run study.db --max-evals 1 --position -1 -- ./simulate {x}").code == 0
    assert pt.Study("study.db").best.value == 1


@pytest.mark.parametrize(
    ("field", "message"),
    [
        ("{x:4.3f}", "too narrow for -1.000"),
        ("{x:10}", "too narrow"),
        ("{x:8.4g}{solver:<4}", "too narrow for gmres"),
        ("{solver:4.4}", "cut 'gmres' short"),
        ("{tiny:8.3f}", "turns every value into 0.000"),
    ],
)
def test_a_field_that_cannot_hold_its_values_costs_no_trial(cli, init, field, message):
    parameters = "x = { low = -1, high = 2 }\ntiny = { low = 1e-9, high = 1e-6 }"
    init(parameters=f'[parameters]\n{parameters}\nsolver = {{ choices = ["cg", "gmres"] }}')
    Path("deck.tmpl").write_text(f"{field} 2.0\n")
    assert message in refused(cli, "--template deck.tmpl -- echo 1")
    assert pt.Study("study.db").ask().id == 0


@pytest.mark.parametrize(
    ("field", "start"), [("{x:5.3f} 2.0", 0.5), ("x = {x:5.3f}", -1), ("{x:5.3f}, 2", -1)]
)
def test_a_field_that_may_do_no_harm_gets_a_warning(cli, init, field, start):
    init(f"start = {{ x = {start} }}", "[parameters]\nx = { low = -1, high = 2 }")
    Path("deck.tmpl").write_text(field)
    answer = cli("run study.db --quiet --max-evals 1 --template deck.tmpl -- echo 1")
    assert answer.code == 0 and "too narrow for -1.000" in answer.err
    assert Path("study.trials/0/deck").read_text() == field.format(x=start)


@pytest.mark.parametrize(("pattern", "blank"), [(r"F = ([\d.]+)", ""), ("F =", " ")])
def test_a_unit_that_changes_between_trials_and_runs(cli, init, pattern, blank):
    init()
    for count, text in enumerate(("1.2 kN", "950 N", "1.4 kN"), 1):
        cli(
            f"run study.db --max-evals {count} --no-outage-checks --pattern",
            pattern,
            "--",
            "echo",
            "F =",
            text.replace(" ", blank),
        )
    study = pt.Study("study.db")
    assert [told.value for told in study.history if not told.failed] == [1.2, 1.4]
    assert "in N, but an earlier trial's was in kN" in study.notes[1].reason


@pytest.mark.parametrize(("workers", "write", "warnings"), [(2, ">", 1), (1, ">", 0), (2, ">>", 0)])
def test_a_linked_file_that_workers_write_gets_a_warning(cli, init, simulator, workers, write, warnings):
    init()
    Path("case").mkdir()
    Path("case/out").write_text("start\n")
    simulator(f"echo $1 {write} case/out; echo $1")
    answer = cli(f"run study.db --quiet --max-evals 3 --workers {workers} --link case -- ./simulate {{x}}")
    assert answer.err.count("all workers share it") == warnings


def test_a_script_that_goes_on_after_its_solver_died_gets_a_warning(cli, init, simulator):
    init()
    simulator("sh -c 'echo 9.5; kill -KILL $$'; true")
    assert "did not finish" in cli("run study.db --quiet --max-evals 1 -- ./simulate {x}").err


@pytest.mark.parametrize("way", ["copy", "link"])
@pytest.mark.parametrize("solver_works", [False, True])
def test_a_script_that_prints_an_old_result_gets_a_warning(cli, init, simulator, solver_works, way):
    init()
    Path("case").mkdir()
    Path("case/forces").write_text("0.41275\n")
    simulator("echo 0.41275 > case/forces; " * solver_works + "cat case/forces")
    answer = cli(f"run study.db --quiet --max-evals 2 --{way} case -- ./simulate {{x}}")
    assert answer.err.count("also stands in case/forces") == (not solver_works)


def test_a_value_that_outgrows_its_field_later_stops_the_run(cli, init):
    init()
    Path("deck.tmpl").write_text("{trial_id:1d}{x:.0f}\n")
    answer = cli("run study.db --max-evals 12 --template deck.tmpl -- echo {x}")
    assert "rounds different values of x" in answer.err and "too narrow for 10" in answer.err
    assert [told.failed for told in pt.Study("study.db").history] == [False] * 10


@pytest.mark.parametrize(
    ("protocol", "name", "text"),
    [("nomad", "x.txt", "cg 5 0.5\n"), ("dakota", "params.in", " 5 restart\n")],
)
def test_an_inactive_parameter_keeps_its_place(cli, init, simulator, protocol, name, text):
    init('start = { solver = "cg", x = 0.5 }', CONDITIONAL)
    Path("deck.tmpl").write_text("{restart:3d}{x:5.2f}")
    simulator('echo "$1|$2" > seen; echo 1; echo 1 > results.out')
    line = f"run study.db --max-evals 1 --protocol {protocol} --template deck.tmpl -- ./simulate"
    assert cli(line, "{restart}", "{x}").code == 0
    files = {path.name: path.read_text() for path in Path("study.trials/0").iterdir()}
    assert (files["seen"], files["deck"]) == ("5|0.5\n", "  5 0.50")
    assert text in files[name]
    assert json.loads(files["params.json"])["params"] == {"solver": "cg", "x": 0.5}
