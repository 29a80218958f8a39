"""The simulator examples, run with the very commands that they show."""

import re
import shutil
import sys
from pathlib import Path

import pytest

import peano_tell as pt

EXAMPLES = Path(__file__).parents[2] / "examples"


def run_example(cli, folder, file):
    shutil.copytree(EXAMPLES / folder, ".", dirs_exist_ok=True)
    commands = re.findall(r"peano-tell ((?:init|run) .*)", Path(file).read_text("utf-8"))
    assert len(commands) == 2
    for command in commands:
        answer = cli("", *(sys.executable if word == "python" else word for word in command.split()))
        assert answer.code == 0, answer.err
    return pt.Study("study.db")


def test_the_beam(cli):
    study = run_example(cli, "python_simulator", "beam.py")
    start = next(told for told in study.history if told.id == 0)
    assert (start.params["height"], start.feasible) == (160, True)
    assert study.best.value < 20 < start.value
    assert all("buckles" in study.notes[told.id].output for told in study.history if told.failed)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice: apt install ngspice")
def test_the_filter(cli):
    study = run_example(cli, "ngspice", "filter.cir")
    assert not any(told.failed for told in study.history)
    assert study.best.params == pytest.approx({"c1": 22.5e-9, "c2": 11.25e-9}, rel=0.3)
