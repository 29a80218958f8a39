"""benchmarks/study.py at its smallest, since it fills a study through private names that may change."""

import shutil

import pytest

from benchmarks import study


@pytest.mark.parametrize("source", [[], ["--imported"]], ids=["asked", "imported"])
def test_ask_and_tell_are_timed_on_a_filled_study(source, capsys):
    study.main(["ask", "--trials", "5", "--rounds", "1", *source])
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines[-3:]] == ["5", "ask:", "tell:"]


@pytest.mark.skipif(not shutil.which("bash"), reason="the job is a bash script")
def test_every_job_counts_for_the_workers_busy_time(capsys):
    study.main(["workers", "--workers", "2", "--jobs", "3"])
    assert capsys.readouterr().out.startswith("3 jobs on 2 workers")
