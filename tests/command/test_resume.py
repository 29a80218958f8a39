"""Real drivers that are interrupted, killed, doubled, or spread over a Dask cluster."""

import json
import os
import shutil
import signal
import sys
from pathlib import Path

import psutil
import pytest

import peano_tell as pt

RUN = "run study.db --workers 3 --max-evals 9 -- ./simulate {x} {n} {solver}"
# From trial 4 on, a simulator waits at a gate.
GATED = """echo "$*" >> "$HERE/started"
echo $LICENCE ${SLURM_NOT_THE_WORKERS-unset} ${MALLOC_TRIM_THRESHOLD_-unset} >> "$HERE/environments"
if [ $PEANO_TELL_TRIAL -ge 4 ]; then
    echo $$ $PPID >> "$HERE/waiting"
    for _ in $(seq 1200); do [ -e "$HERE/gate" ] && break; sleep 0.1; done
fi
echo "$*" >> "$HERE/finished"; echo $1"""


@pytest.fixture
def gated(init, simulator, lines):
    init()
    simulator(GATED)

    def check(count=9):
        study = pt.Study("study.db")
        assert (len(study.history), study.pending) == (count, [])
        assert all(told.value == told.params["x"] for told in study.history)
        assert len(lines("finished")) == len(set(lines("finished"))) == count
        assert not list(Path().glob(".*.lease"))

    yield check
    Path("gate").touch()


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_stops_the_simulators_and_the_same_command_resumes(
    gated, spawn, cli, wait_until, lines, number
):
    driver = spawn(RUN, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    wait_until(lambda: len(lines("waiting")) == 3)
    driver.send_signal(number)
    assert driver.wait(120) == 128 + number
    assert "Traceback" not in driver.stderr.read()
    assert not any(alive(int(line.split()[0])) for line in lines("waiting"))
    study = pt.Study("study.db")
    assert (len(study.history), study.pending) == (4, [])
    Path("gate").touch()
    assert cli(RUN).code == 0
    gated()


@pytest.mark.parametrize("simulators", ["finish meanwhile", "still run", "die too"])
def test_after_kill_9_the_same_command_resumes(gated, spawn, wait_until, lines, simulators):
    driver = spawn(RUN)
    wait_until(lambda: len(lines("waiting")) == 3)
    driver.kill()
    driver.wait()
    old_lease = next(Path().glob(".*.lease"))
    if simulators == "die too":
        for pid, supervisor in (map(int, line.split()) for line in lines("waiting")):
            os.kill(supervisor, signal.SIGKILL)
            os.killpg(pid, signal.SIGKILL)
    elif simulators == "finish meanwhile":
        Path("gate").touch()
        wait_until(lambda: len(lines("finished")) == 7)
    driver = spawn(RUN)
    wait_until(lambda: not old_lease.exists())
    Path("gate").touch()
    assert driver.wait(120) == 0
    gated()
    assert len(lines("started")) == (12 if simulators == "die too" else 9)


def test_two_runs_share_a_study_and_one_outlives_the_other(gated, spawn, wait_until, lines):
    first, second = spawn(RUN), spawn(RUN)
    wait_until(lambda: len(lines("waiting")) == 5)
    first.kill()
    Path("gate").touch()
    assert second.wait(120) == 0
    gated()
    assert len(lines("started")) == 9


def test_a_trial_that_is_cancelled_while_it_runs_is_kept(gated, spawn, cli, wait_until, lines):
    driver = spawn(RUN.replace("3 --max-evals 9", "1 --max-evals 5"))
    wait_until(lambda: lines("waiting"))
    assert cli("cancel study.db --all").code == 0
    Path("gate").touch()
    assert driver.wait(120) == 0
    gated(5)


@pytest.mark.parametrize("change", ["the program", "the command", "the reading"])
def test_what_another_setup_left_unfinished_is_not_collected(
    init, simulator, spawn, cli, wait_until, lines, change
):
    init()
    body = 'echo $$ >> "$HERE/pids"; [ $(wc -l < "$HERE/pids") = 1 ] && { echo 111; sleep 600; }; echo 222'
    simulator(body)
    line = "run study.db --max-evals 1 -- ./simulate {x}"
    driver = spawn(line)
    wait_until(lambda: lines("study.trials/0/stdout.txt"))
    driver.kill()
    driver.wait()
    if change == "the program":
        simulator(f"{body} # corrected", "new")
        os.replace("new", "simulate")
    other = {"the command": f"{line} fine", "the reading": line.replace(" -- ", " --position 1 -- ")}
    assert cli(other.get(change, line)).code == 0
    assert [(told.id, told.value) for told in pt.Study("study.db").history] == [(0, 222)]
    assert not alive(int(lines("pids")[0]))


def test_a_study_restored_from_a_copy_takes_nothing_from_its_old_folders(
    gated, spawn, cli, wait_until, lines
):
    driver = spawn(RUN)
    wait_until(lambda: len(lines("waiting")) == 3)
    copy = Path("study.db").read_bytes()  # with three trials under way, and two to come
    Path("gate").touch()
    assert driver.wait(120) == 0
    Path("study.db").write_bytes(copy)
    assert cli(RUN).code == 0
    assert len(lines("started")) == 9 + 5


def test_the_end_of_a_batch_job_fails_no_trial(gated, spawn, cli, wait_until, lines):
    driver = spawn(RUN)
    wait_until(lambda: len(lines("waiting")) == 3)
    for line in lines("waiting"):
        os.killpg(int(line.split()[0]), signal.SIGTERM)
    driver.terminate()
    driver.wait(120)
    Path("gate").touch()
    assert cli(RUN).code == 0
    gated()


def test_an_interrupted_retry_still_waits(gated, spawn, wait_until, lines):
    study = pt.Study("study.db")
    for _ in range(5):
        study.tell(study.ask(), float("nan"))
    (trial,) = study.retry(4)
    driver = spawn(RUN.replace("3 --max-evals 9", "1 --max-evals 5"))
    wait_until(lambda: lines("waiting"))
    driver.terminate()
    driver.wait(120)
    assert study.ask() == trial


def test_a_run_that_the_first_release_left_unfinished_is_collected(cli, simulator, lines):
    shutil.copytree(Path(__file__).parents[1] / "data" / "unfinished-run-v1", ".", dirs_exist_ok=True)
    simulator('echo $PEANO_TELL_TRIAL >> "$HERE/started"; echo $1')
    assert cli("run study.db -- ./simulate {x}").code == 0
    study = pt.Study("study.db")
    assert [told.value == told.params["x"] for told in study.history] == [True, True, True, False, True]
    assert study.notes[3] == ("The simulator ended with exit code 3.", "iterating\nmesh folded")
    assert lines("started") == ["4"]  # the only one that had not ended


def test_a_dask_cluster_that_loses_a_worker(gated, spawn, wait_until, lines):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        workers = list(client.run(os.getpid).values())
        driver = spawn(
            RUN.replace("--workers 3", f"--json --scheduler {cluster.scheduler_address}"),
            env=os.environ | {"LICENCE": "27000@server", "SLURM_NOT_THE_WORKERS": "1"},
        )
        wait_until(lambda: len(lines("waiting")) == 2)  # as many at once as the cluster has threads
        assert {psutil.Process(int(line.split()[1])).ppid() for line in lines("waiting")} == set(workers)
        os.kill(workers[0], signal.SIGKILL)
        Path("gate").touch()
        assert json.loads(driver.communicate(timeout=240)[0])["done"]
        gated()
        assert len(lines("started")) == 9
        assert set(lines("environments")) == {"27000@server unset unset"}

        result = pt.minimize(
            lambda x: float(x @ x), [(-1, 1)] * 2, max_evals=12, executor=client.get_executor()
        )
        assert (result.nfev, result.success) == (12, True)


def test_without_dask_the_extra_is_named(cli, init, monkeypatch):
    init()
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "peano-tell[dask]" in cli("run study.db --scheduler unused -- true").err
