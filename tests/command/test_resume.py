"""Real drivers that are interrupted, killed, doubled, or spread over a Dask cluster."""

import json
import os
import signal
import sys
from pathlib import Path

import psutil
import pytest

import peano_tell as pt

RUN = "run study.db --workers 3 --max-evals 9 -- ./simulate {x} {n} {solver}"
# From trial 4 on, a simulator waits at a gate.
GATED = """echo "$*" >> "$HERE/started"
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


def test_a_dask_cluster_that_loses_a_worker(gated, spawn, wait_until, lines):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        workers = list(client.run(os.getpid).values())
        driver = spawn(RUN.replace("--workers 3", f"--json --scheduler {cluster.scheduler_address}"))
        wait_until(lambda: len(lines("waiting")) == 2)  # as many at once as the cluster has threads
        assert {psutil.Process(int(line.split()[1])).ppid() for line in lines("waiting")} == set(workers)
        os.kill(workers[0], signal.SIGKILL)
        Path("gate").touch()
        assert json.loads(driver.communicate(timeout=240)[0])["done"]
        gated()
        assert len(lines("started")) == 9

        result = pt.minimize(
            lambda x: float(x @ x), [(-1, 1)] * 2, max_evals=12, executor=client.get_executor()
        )
        assert (result.nfev, result.success) == (12, True)


def test_without_dask_the_extra_is_named(cli, init, monkeypatch):
    init()
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "peano-tell[dask]" in cli("run study.db --scheduler unused -- true").err
