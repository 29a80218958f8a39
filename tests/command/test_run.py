import json
import os
import pty
import shutil
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil
import pytest

import peano_tell as pt


def check_values(expected, count):
    study = pt.Study("study.db")
    assert (len(study.history), study.pending) == (count, [])
    assert [told.value for told in study.history] == [expected(told.params) for told in study.history]
    return study


def test_arguments_in_and_a_number_out(cli, init, simulator):
    init()
    simulator(r'printf "solver v2 \377\r\n%s\r\nused $2 cells\r\n" "$1"; echo careful >&2; touch made')
    answer = cli("run study.db --workers 4 --max-evals 12 -- ./simulate {x} {n}")
    assert answer.code == 0
    study = check_values(lambda params: params["x"], 12)
    assert f"best: {study.best.value!r}" in answer.out
    assert "[12/12] trial" in answer.err
    assert "\r" not in answer.err
    assert {"made", "stdout.txt", "stderr.txt", "params.json"} == set(os.listdir("study.trials/11"))
    assert study.notes[11].output.endswith("cells\ncareful")
    assert json.loads(cli("run study.db --max-evals 12 --json -- ./simulate {x} {n}").out)["done"]
    assert len(study.history) == 12


def test_no_value_passes_through_a_shell(cli, init, simulator):
    text = "a b; $(touch oops) * {x}"
    init(parameters=f'[parameters]\nx = {{ low = 1, high = 1 }}\nt = {{ choices = ["{text}"] }}')
    simulator('printf "%s|" "$@" "$PEANO_TELL_TRIAL" > seen; echo 1')
    assert cli("run study.db -- sh simulate --t={t} -- {x} {trial_id}").code == 0
    assert Path("study.trials/0/seen").read_text() == f"--t={text}|--|1.0|0|0|"


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
def test_templates_copies_links_and_a_results_file(cli, init, simulator, encoding):
    init("constraints = 1")
    Path("deck.tmpl").write_text("* µ {other}\r\nf = {x}\r\ng = {n:3d} {solver}\r\n", encoding, newline="")
    Path("mesh").mkdir()
    Path("mesh/cells").touch()
    Path("table").touch()
    simulator('test -f mesh/cells -a -L table -a -f in/put && cp "$1" out.txt; echo 1 2 3')
    line = (
        "run study.db --max-evals 3 --template deck.tmpl --template deck.tmpl:in/put --copy mesh --link table"
    )
    answer = cli(
        line + " --results out.txt --pattern", r"f = (\S+)", "--pattern", "^g", "--", "./simulate", "deck"
    )
    assert answer.code == 0, answer.err
    for told in check_values(lambda params: params["x"], 3).history:
        assert told.constraints == (told.params["n"],)
    start = "* µ {other}\r\nf = ".encode("latin-1" if encoding == "latin-1" else "utf-8")
    assert Path("study.trials/0/deck").read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("options", "body"),
    [
        ("--position -1:2 --position 2", 'echo "n $2"; echo "f $1 s"'),
        ("--json-key f --json-key g", 'echo "{\\"g\\": [$2], \\"f\\": $1}"'),
        ("--last --pattern f=(\\S+)\\s(\\S+)", 'echo f=9 9; echo "f=$1 $2"'),
    ],
)
def test_the_result_by_position_key_or_pattern(cli, init, simulator, options, body):
    init()
    simulator(body)
    assert cli(f"run study.db --max-evals 2 {options} -- ./simulate {{x}} {{n}}").code == 0
    told = check_values(lambda params: params["x"], 2).history[1]
    assert told.constraints == (told.params["n"],)


def test_a_nomad_driver(cli, init, simulator):
    init()
    simulator('read x n solver < "$1"; echo "$x -$n"; echo 7 more')
    answer = cli("run study.db --quiet --max-evals 3 --protocol nomad -- ./simulate")
    assert answer.code == 0 and answer.err.count("Declare the constraints") == 1
    best = check_values(lambda params: params["x"], 3).best
    assert best.constraints == (-best.params["n"],)


def test_failures_have_reasons(cli, init, simulator):
    init()
    simulator(
        """case $PEANO_TELL_TRIAL in
        1) echo 1.5; echo mesh folded >&2; exit 3;; 2) kill -KILL $$;; 3) echo 1; echo 2;;
        4) echo FATAL in cell 12;; 5) echo NaN;; 6) rm stdout.txt;; *) echo 1;; esac"""
    )
    assert cli("run study.db --max-evals 8 -- ./simulate {x}").code == 0
    study = pt.Study("study.db")
    for trial, reason in enumerate(
        ["exit code 3", "SIGKILL", "ambiguous", "no number", "nan", "stdout.txt"], 1
    ):
        assert study.history[trial].failed
        assert reason in study.notes[trial].reason
    assert "mesh folded" in study.notes[1].output


def test_a_changing_number_of_constraints_is_a_failure(cli, init, simulator):
    init()
    simulator("case $PEANO_TELL_TRIAL in 1) echo 0;; 2) echo 1 2 3;; *) echo 1 2;; esac")
    assert cli("run study.db --max-evals 4 --protocol nomad -- ./simulate").code == 0
    assert [told.failed for told in pt.Study("study.db").history] == [False, True, True, False]


def test_retries_keep_each_attempt(cli, init, simulator, lines):
    init()
    simulator('echo $1 >> "$HERE/calls"; test $(grep -c -x -- $1 "$HERE/calls") = 3 && echo $1')
    assert cli("run study.db --max-evals 1 --retries 5 -- ./simulate {x}").code == 0
    check_values(lambda params: params["x"], 1)
    assert len(lines("calls")) == 3
    assert sorted(os.listdir("study.trials")) == [".state", "0", "0.1", "0.2"]


def test_a_time_limit_ends_the_whole_process_group(cli, init, simulator, lines):
    init()
    simulator('trap "" TERM; sleep 600 & echo $! > "$HERE/pids"; echo $$ >> "$HERE/pids"; echo 1; wait')
    answer = cli("run study.db --max-evals 1 --timeout 2 -- ./simulate {x}")
    assert answer.code == 1
    assert "time limit of 2 s" in answer.err
    assert len(lines("pids")) == 2
    for pid in map(int, lines("pids")):
        assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


def test_a_run_whose_first_trials_all_fail_stops_and_shows_why(cli, init, simulator):
    init()
    simulator("echo no mesh >&2; exit 2")
    answer = cli("run study.db --quiet --max-evals 200 -- ./simulate {x}")
    assert (answer.code, answer.out) == (1, "")
    assert all(part in answer.err for part in ("first 5 trials", "exit code 2", "no mesh"))
    assert len(pt.Study("study.db").history) == 5
    assert cli("run study.db --max-evals 12 --give-up-after 0 -- ./simulate {x}").code == 0
    assert len(pt.Study("study.db").history) == 12


def test_quick_failures_wait_for_a_slow_success(cli, init, simulator):
    init()
    simulator(
        """case $PEANO_TELL_TRIAL in
        0) while [ ! -e ../5/failed ]; do sleep 0.05; done; sleep 1; echo 1;;
        [1-5]) touch failed; exit 1;; *) echo 2;; esac"""
    )
    assert cli("run study.db --workers 2 --max-evals 8 -- ./simulate {x}").code == 0
    assert len(pt.Study("study.db").history) == 8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-- ./absent {x}", "Cannot find"),
        ("-- ./problem.toml {x}", "not executable"),
        ("-- ./simulate {x} {solvr}", "Did you mean {solver}"),
        ("-- ./simulate {X}", "Did you mean {x}"),
        ("-- ./simulate {solver:.3f}", "cannot format"),
        ("--pattern ( -- ./simulate {x}", "regular expression"),
        ("--position 0 -- ./simulate {x}", "counted from 1"),
        ("--position 1 --json-key f -- ./simulate {x}", "not by several"),
        ("--last -- ./simulate {x}", "drop last"),
        ("--template absent -- ./simulate", "absent"),
        ("--template problem.toml:../x -- ./simulate", "inside the trial's folder"),
        ("--template problem.toml --link problem.toml -- ./simulate", "Two things"),
        ("--results /tmp/x -- ./simulate {x}", "inside the trial's folder"),
        ("--outage-wait -1 -- ./simulate {x}", "zero or more"),
        ("--aprepro -- ./simulate {x}", "protocol dakota"),
        ("-- ./simulate {x} {solver:.3}", "cut 'gmres' short"),
        ("--copy . -- ./simulate {x}", "lie in it"),
        ("--timeout -1 -- ./simulate {x}", "above zero"),
        ("--workers 0 -- ./simulate {x}", "workers"),
    ],
)
def test_a_mistake_costs_no_trial(cli, init, simulator, options, message):
    init()
    simulator("echo 1")
    answer = cli(f"run study.db --max-evals 1 {options}")
    assert answer.code == 1
    assert message in answer.err
    assert sorted(os.listdir()) == ["problem.toml", "simulate", "study.db"]
    assert pt.Study("study.db").ask().id == 0


def test_trials_from_ask_are_left_to_their_owner(cli, init, simulator):
    init()
    simulator("echo 1")
    cli("ask study.db")
    assert cli("run study.db --max-evals 3 -- ./simulate {x}").code == 4
    assert [trial.id for trial in pt.Study("study.db").pending] == [0]


def test_results_of_an_earlier_study_of_the_same_name_are_not_reused(cli, init, simulator):
    for value in (1, 2):
        Path("study.db").unlink(missing_ok=True)
        init()
        simulator(f"echo {value}")
        cli("run study.db --max-evals 1 -- ./simulate {x}")
        assert pt.Study("study.db").best.value == value
    shutil.rmtree("study.trials")
    assert cli("run study.db --max-evals 2 -- ./simulate {x}").code == 0


def test_a_supervisor_stays_is_replaced_if_killed_and_ends_with_the_run(
    cli, init, simulator, lines, wait_until
):
    init()
    simulator('echo $PPID >> "$HERE/pids"; [ $PEANO_TELL_TRIAL = 2 ] && kill -KILL $PPID; echo 1')
    assert cli("run study.db --max-evals 5 -- ./simulate {x}").code == 0
    assert [told.failed for told in pt.Study("study.db").history] == [False, False, True, False, False]
    assert len(set(lines("pids"))) == 3  # trial 2 was repeated once
    wait_until(lambda: not psutil.pid_exists(int(lines("pids")[-1])))


def test_python_runs_on_any_executor(init, simulator):
    init()
    simulator("echo $1")
    with ProcessPoolExecutor(2) as executor:
        study = pt.run("study.db", ["./simulate", "{x}"], max_evals=6, executor=executor, progress=False)
    assert study.done
    check_values(lambda params: params["x"], 6)


def test_a_terminal_gets_a_bar_with_the_best_value(init, simulator, spawn):
    init()
    simulator("echo 1.25")
    terminal, other_end = pty.openpty()
    process = spawn("run study.db --max-evals 3 -- ./simulate {x}", stderr=other_end)
    assert process.wait(120) == 0
    shown = os.read(terminal, 100_000).decode()
    os.close(terminal)
    os.close(other_end)
    assert all(part in shown for part in ("\r100%|", "3/3", "best: 1.25"))


def test_a_command_in_one_pair_of_quotes_is_refused_before_any_trial(cli, init, simulator):
    init()
    simulator("echo 1")
    answer = cli("run study.db --max-evals 3 --", "./simulate {x} {n} {solver}")
    assert answer.code == 1 and "no quotes around the whole" in answer.err
    assert pt.Study("study.db").history == []
