"""Real processes on one study: at the same time, killed, and out of disk space."""

import itertools
import multiprocessing
import os
import random
import time

import pytest

import peano_tell as pt

resource = pytest.importorskip("resource", reason="needs POSIX")
fork = multiprocessing.get_context("fork")  # a fresh interpreter for each kill would take most of the time
pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def work(path, receipts, count=None):
    study = pt.Study(path)
    with open(receipts, "ab", buffering=0) as file:
        for _ in itertools.islice(itertools.count(), count):
            trial = study.ask()
            study.tell(trial, trial.x.sum())
            file.write(b"%d\n" % trial.id)


@pytest.fixture
def files(tmp_path):
    pt.Study.create(tmp_path / "study.db", [(0, 1), (0, 1)], "gap1")
    (tmp_path / "receipts").touch()
    return tmp_path / "study.db", tmp_path / "receipts"


def check(path, receipts):
    study = pt.Study(path)
    assert set(map(int, receipts.read_text().split())) <= {told.id for told in study.history}
    assert all(told.value == told.x.sum() for told in study.history)
    points = [tuple(trial.x) for trial in study.history + study.pending]
    assert len(set(points)) == len(points)
    return study


def test_processes_never_get_the_same_point(files):
    workers = [fork.Process(target=work, args=(*files, 20)) for _ in range(8)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join(300)
    assert [worker.exitcode for worker in workers] == [0] * 8
    assert len(check(*files).history) == 160


def test_a_tell_that_returned_survives_kill_9(files):
    path, receipts = files
    moments = random.Random(0)
    for _ in range(30):
        size = receipts.stat().st_size
        workers = [fork.Process(target=work, args=files) for _ in range(2)]
        for worker in workers:
            worker.start()
        while receipts.stat().st_size == size and all(worker.is_alive() for worker in workers):
            time.sleep(0.002)
        for worker in workers:
            time.sleep(moments.uniform(0, 0.02))
            worker.kill()
            worker.join()
            assert worker.exitcode == -9
        check(path, receipts)
    assert len(pt.Study(path).history) >= 30


def fill_the_disk(path, receipts, room):
    limit = os.path.getsize(path) + room
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
    with pytest.raises(OSError, match="free space"):
        work(path, receipts)


@pytest.mark.parametrize("room", [-20_000, 0, 5000])
def test_a_full_disk_loses_nothing_that_was_told(files, room):
    work(*files, 5)
    worker = fork.Process(target=fill_the_disk, args=(*files, room))
    worker.start()
    worker.join(300)
    assert worker.exitcode == 0
    study = check(*files)
    assert len(study.history) == len(files[1].read_text().split())
    for trial in study.pending:
        study.tell(trial, trial.x.sum())
    work(*files, 3)
    assert check(*files).pending == []
