"""How a simulator is started, limited and ended."""

import os
import resource
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import peano_tell as pt

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


def alive(pid):
    try:
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@linux
def test_a_time_limit_ends_what_left_the_group_or_the_session(cli, init, simulator, lines):
    init()
    simulator('trap "" TERM; echo $$ >> "$HERE/pids"; exec sleep 600', "solver")
    simulator('(env -i setsid "$HERE/solver" > /dev/null &); timeout 600 "$HERE/solver"; echo 1')
    assert "time limit" in cli("run study.db --max-evals 1 --timeout 2 -- ./simulate {x}").err
    assert len(lines("pids")) == 2
    assert not any(map(alive, lines("pids")))


@linux
def test_a_simulator_does_not_outlive_its_killed_supervisor(cli, init, simulator, lines):
    init()
    simulator('[ -e "$HERE/pid" ] || { echo $$ > "$HERE/pid"; kill -KILL $PPID; exec sleep 600; }; echo 1')
    assert cli("run study.db --max-evals 1 -- ./simulate {x}").code == 0
    assert pt.Study("study.db").best.value == 1
    assert not alive(lines("pid")[0])


@pytest.mark.parametrize(
    ("options", "body", "value"),
    [
        ("--last --pattern drag=", "echo drag=9; LOG; echo drag=1.5", 1.5),
        ("--last --pattern drag=", "echo drag=9; LOG", None),
        ("--results out", "LOG >&2; echo 1.5 > out", 1.5),
    ],
)
def test_a_very_long_log_keeps_its_ends(cli, init, simulator, options, body, value):
    init()
    simulator(body.replace("LOG", f"yes {'residual' * 125} | head -n 280000"))
    cli(f"run study.db --max-evals 1 {options} -- ./simulate {{x}}")
    best = pt.Study("study.db").best
    assert (best and best.value) == value
    assert sum(path.stat().st_size for path in Path("study.trials/0").iterdir()) < 17 * 2**20


def test_a_simulator_whose_output_has_no_end_is_ended(cli, init, simulator):
    init()
    simulator("dd if=/dev/null of=out bs=1048576 seek=5000; sleep 600")  # a sparse file takes no room
    assert "more than 4 GB" in cli("run study.db --max-evals 1 --results out -- ./simulate {x}").err


def test_a_worker_needs_one_open_file(init, simulator, spawn, lines):
    init()
    # Each waits for all the others. With four files a worker, they would not fit.
    simulator('echo >> "$HERE/started"; until [ $(wc -l < "$HERE/started") = 60 ]; do sleep 1; done; echo $1')

    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (160, 160))

    line = "run study.db --workers 60 --max-evals 60 --timeout 100 -- ./simulate {x}"
    assert "ulimit -n" in spawn(line.replace("60", "500"), preexec_fn=limit).communicate(timeout=120)[1]
    assert spawn(line, preexec_fn=limit).wait(240) == 0
    assert not any(told.failed for told in pt.Study("study.db").history)


@pytest.mark.parametrize("as_template", [False, True])
@pytest.mark.parametrize(
    ("script", "message"),
    [
        (b"#!/bin/sh\r\necho 1\r\n", "Windows line ends"),
        (b"#!/usr/bin/env sh\r\necho 1\r\n", "Windows line ends"),
        (b"#!/opt/absent/python\nprint(1)\n", "interpreter /opt/absent/python"),
        (b"#!/usr/bin/env absent-python\nprint(1)\n", "interpreter absent-python"),
        (b"echo 1\n", "names no interpreter"),
    ],
)
def test_a_script_that_cannot_start_is_explained(cli, init, script, message, as_template):
    init()
    Path("simulate").write_bytes(script)
    Path("simulate").chmod(0o755)
    answer = cli(f"run study.db --max-evals 1 {'--template simulate' * as_template} -- ./simulate {{x}}")
    assert answer.code == 1 and message in answer.err
    assert len(pt.Study("study.db").history) == as_template


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-- ./dangling", "link to nowhere"),
        ("--link dangling -- echo", "link to nowhere"),
        ("-- ./marked", "byte-order mark"),
        ("-- sh windows", "Windows line ends"),
        ("-- ./folder", "is a folder"),
    ],
)
def test_other_slips_are_named(cli, init, options, message):
    init()
    os.symlink("nowhere", "dangling")
    Path("folder").mkdir()
    Path("marked").write_text("#!/bin/sh\necho 1\n", "utf-8-sig")
    Path("marked").chmod(0o755)
    Path("windows").write_bytes(b"if true; then\r\necho 1\r\nfi\r\n")
    answer = cli(f"run study.db --max-evals 1 {options} {{x}}")
    assert answer.code == 1 and message in answer.err


@linux
def test_only_the_thread_limits_that_dask_set_are_dropped():
    # A process with the user's variables starts one that has Dask's too.
    worker = "import peano_tell._simulator.environment as e; print(*sorted(e.own_environment()))"
    dask = "MALLOC_TRIM_THRESHOLD_=65536 OMP_NUM_THREADS=1 MKL_NUM_THREADS=1 OPENBLAS_NUM_THREADS=4"
    ours = {name: os.environ[name] for name in ("PATH", "PYTHONPATH") if name in os.environ}
    command = ["sh", "-c", f'{dask} "$0" -c "{worker}"; true', sys.executable]
    names = subprocess.check_output(command, env=ours | {"MKL_NUM_THREADS": "1"}, text=True).split()
    assert [name for name in names if "THRE" in name] == ["MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"]
