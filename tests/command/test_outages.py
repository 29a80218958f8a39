"""An outage is not the point's fault, and a region that fails is."""

import os
import shutil
import sqlite3
import subprocess
from concurrent.futures import wait
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

import peano_tell as pt

X = "[parameters]\nx = { low = 0.0, high = 1.0 }\ny = { low = 0.0, high = 1.0 }"
# Each call takes the next number, whichever worker makes it.
COUNT = 'call=1; while ! mkdir "$HERE/call$call" 2> /dev/null; do call=$((call + 1)); done\n'
BAD_REGION = "awk -v x=$1 'BEGIN { exit x > 0.5 }' || exit 1\n"


def run(options):
    return f"run study.db {options} -- ./simulate {{x}} {{y}}"


def calls():
    return len(list(Path().glob("call*")))


def check_clean(count):
    study = pt.Study("study.db")
    assert (sorted(told.id for told in study.history), study.pending) == (list(range(count)), [])
    assert all(told.value == told.params["x"] for told in study.history)


@pytest.mark.parametrize("workers", [1, 4])
@pytest.mark.parametrize("first", [1, 5, 10])
def test_a_lasting_outage_stops_the_run_and_costs_nothing(cli, init, simulator, workers, first):
    init(parameters=X)
    simulator(COUNT + f'[ $call -lt {first} -o -e "$HERE/mended" ] || exit 1; echo $1')
    line = run(f"--max-evals 12 --workers {workers} --outage-wait 0")
    for _ in range(2):
        answer = cli(line)
        assert answer.code == 1 and "exit code 1" in answer.err
        assert first == 1 or not any(told.failed for told in pt.Study("study.db").history)
    Path("mended").touch()
    assert cli(line).code == 0
    check_clean(12)


@pytest.mark.parametrize(
    ("first", "last", "workers", "outage"),
    [
        (4, 6, 1, "exit 1"),
        (1, 3, 1, "exit 1"),
        (4, 11, 1, "echo nan; exit"),
        (6, 17, 3, "exit 1"),
        (1, 7, 1, "echo 'License checkout failed'; exit"),
        (3, 3, 1, "echo 'write error: No space left on device' >&2; exit 1"),
        (3, 3, 1, "echo 'FlexNet Licensing error:-15,570'; exit 1"),
        (3, 3, 1, "echo 'ssh: connect to host n1 port 22: No route to host' >&2; exit 255"),
        (12, 12, 1, "kill -KILL $$"),
    ],
)
def test_an_outage_that_passes_leaves_no_failure(cli, init, simulator, first, last, workers, outage):
    init(parameters=X)
    simulator(COUNT + f"if [ $call -ge {first} -a $call -le {last} ]; then {outage}; fi; echo $1")
    answer = cli(run(f"--max-evals 12 --workers {workers}"))
    assert answer.code == 0, answer.err
    check_clean(12)


def test_an_outage_that_begins_as_a_run_ends_is_found_by_the_next(cli, init, simulator):
    init(parameters=X)
    simulator(COUNT + "[ $call -lt 4 -o $call -gt 5 ] || exit 1; echo $1")
    assert cli(run("--max-evals 5")).code == cli(run("--max-evals 5")).code == 0
    assert calls() == 5
    assert cli(run("--max-evals 8")).code == 0
    check_clean(8)


def test_a_failure_that_is_far_quicker_than_a_trial_is_repeated(cli, init, simulator, monkeypatch):
    # The clock advances by an hour with each call that works.
    clock = SimpleNamespace(monotonic=lambda: 3600.0 * len(list(Path().glob("worked*"))))
    monkeypatch.setattr("peano_tell._simulator.outages.time", clock)
    init(parameters=X)
    simulator(COUNT + '[ $call = 3 ] && exit 1; touch "$HERE/worked$call"; echo $1')
    assert cli(run("--max-evals 5")).code == 0
    check_clean(5)


def test_a_value_beside_a_lost_licence_gets_a_warning(cli, init, simulator):
    init(parameters=X)
    simulator("echo License checkout failed >&2; echo 0")
    assert cli(run("--max-evals 2 --quiet")).err.count('also says "License checkout failed"') == 1


def test_a_failure_that_arrives_together_with_a_failed_control(cli, init, simulator, monkeypatch):
    def wait_for_all_with_the_control(jobs, *options):
        wait(jobs, *(() if any(trial.id == 1_000_000 for trial in jobs.values()) else options))

    init(parameters=X)
    simulator(
        'case $PEANO_TELL_TRIAL in 0) echo $1; exit;; 1000000) touch "$HERE/control";;\n'
        '2) until [ -e "$HERE/control" ]; do sleep 0.02; done;; esac; exit 1'
    )
    monkeypatch.setattr("peano_tell._runner.loop.wait", wait_for_all_with_the_control)
    assert cli(run("--max-evals 1")).code == 0
    assert cli(run("--max-evals 12 --workers 2 --outage-wait 0")).code == 1
    assert not any(told.failed for told in pt.Study("study.db").history)


def test_an_input_that_was_left_behind_is_named(cli, init, simulator):
    init(parameters=X)
    Path("mesh.dat").write_text("1")
    simulator("cat mesh.dat")
    assert "add --link mesh.dat" in cli(run("--max-evals 1")).err


def test_fewer_licences_than_workers(cli, init, simulator):
    init(parameters=X)
    simulator(
        'mkdir "$HERE/taken" || { echo all licences are in use >&2; exit 1; }\n'
        'sleep 0.05; echo $1; rmdir "$HERE/taken"'
    )
    answer = cli(run("--max-evals 8 --workers 3 --outage-wait 100"))
    assert answer.code == 0, answer.err
    check_clean(8)


@pytest.mark.parametrize("workers", [1, 4])
def test_a_region_that_fails_counts_at_little_cost(cli, init, simulator, workers):
    init('direction = "maximize"\nmethod = "gap1"\nstart = { x = 0.1, y = 0.1 }', X)
    simulator(COUNT + "echo see $(mktemp -u)\n" + BAD_REGION + "echo $1")
    assert cli(run(f"--max-evals 40 --workers {workers}")).code == 0
    study = pt.Study("study.db")
    assert [told.failed for told in study.history] == [told.params["x"] > 0.5 for told in study.history]
    assert (len(study.history), study.pending) == (40, [])
    assert any(told.failed for told in study.history)
    assert calls() <= 50


def test_an_outage_beside_a_region_that_fails(cli, init, simulator):
    init('method = "gap1"\nstart = { x = 0.1, y = 0.1 }', X)
    simulator(COUNT + "[ $call -lt 8 -o $call -gt 14 ] || exit 1\n" + BAD_REGION + "echo $1")
    assert cli(run("--max-evals 25")).code == 0
    history = pt.Study("study.db").history
    assert [told.failed for told in history] == [told.params["x"] > 0.5 for told in history]


def test_a_point_that_always_lacks_a_licence_fails_in_the_end(cli, init, simulator):
    init(parameters=X)
    simulator("[ $PEANO_TELL_TRIAL = 1 ] && { echo no licence for this option; exit 1; }; echo $1")
    assert cli(run("--max-evals 4")).code == 0
    assert [told.failed for told in pt.Study("study.db").history] == [False, True, False, False]


def test_without_the_checks_every_failure_counts_until_it_is_retried(cli, init, simulator):
    init(parameters=X)
    simulator(COUNT + "[ $call -lt 3 -o $call -gt 10 ] || exit 1; echo $1")
    for _ in range(2):
        assert cli(run("--max-evals 10 --no-outage-checks")).code == 0
    assert calls() == 10
    assert cli("retry study.db --failed").code == cli(run("--max-evals 10")).code == 0
    check_clean(10)


def test_a_retry_by_id_leaves_the_other_failures(cli, init, simulator):
    init(parameters=X)
    simulator("exit 1")
    assert cli(run("--max-evals 4")).code == 1
    simulator("echo $1")
    assert cli("retry study.db 1 2").code == cli(run("--max-evals 4")).code == 0
    assert [told.id for told in pt.Study("study.db").history if told.failed] == [0, 3]


def test_a_full_disk_fails_no_trial_and_no_cut_number_is_read(cli, init, simulator):
    init(parameters=X)
    simulator("printf 1.23 > out; ln -s /dev/full .room-$PPID")  # where the supervisor looks for room
    if not os.path.exists("/dev/full"):
        pytest.skip("needs /dev/full")
    answer = cli(run("--max-evals 2 --results out"))
    assert answer.code == 1 and "No space left" in answer.err
    assert pt.Study("study.db").history == []
    simulator("echo $1 > out")
    assert cli(run("--max-evals 2 --results out")).code == 0
    check_clean(2)


NO_LOCKS = """#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#ifdef FLOCK
int flock(int file, int operation) { errno = ENOSYS; return -1; }
#else
int fcntl64(int file, int command, ...) {
    va_list rest;
    va_start(rest, command);
    if (command == F_SETLK || command == F_GETLK) { errno = ENOLCK; return -1; }
    return ((int (*)(int, int, ...))dlsym(RTLD_NEXT, "fcntl64"))(file, command, va_arg(rest, void *));
}
int fcntl(int, int, ...) __attribute__((alias("fcntl64")));
#endif
"""


@pytest.mark.skipif(not shutil.which("cc") or not os.path.exists("/proc"), reason="needs Linux and cc")
def test_missing_locks_are_named_and_so_is_a_long_wait(init, spawn):
    init(parameters=X)
    Path("locks.c").write_text(NO_LOCKS)

    def without_locks(line, macro):
        subprocess.run(["cc", "-shared", "-fPIC", f"-D{macro}", "locks.c", "-o", macro, "-ldl"], check=True)
        return spawn(line, env=os.environ | {"LD_PRELOAD": os.path.abspath(macro)})

    init(parameters=X, name="busy.db")
    with closing(sqlite3.connect("busy.db", isolation_level=None)) as holder:
        holder.execute("BEGIN EXCLUSIVE")
        waiting = spawn("status busy.db")
        refused = [
            without_locks("status study.db", "STATUS"),
            without_locks("init problem.toml new.db", "INIT"),
            without_locks("run study.db --max-evals 1 -- echo 1", "FLOCK"),
        ]
        for process in refused:
            assert "cannot lock files" in process.communicate(timeout=120)[1]
        assert "another program has locked" in waiting.stderr.readline()
    assert waiting.wait(120) == 0
