import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import pytest

from peano_tell._command import main

PROBLEM = """[parameters]
x = { low = -1.0, high = 2.0 }          # also log = true, step = 0.25
n = { low = 1, high = 9, type = "int" }
solver = { choices = ["cg", "gmres"] }
"""


class Answer(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Runs the command in this process, in an empty folder: a line split at blanks, then whole arguments."""
    monkeypatch.chdir(tmp_path)

    def call(line, *arguments):
        capfd.readouterr()
        return Answer(main([*line.split(), *map(str, arguments)]), *capfd.readouterr())

    return call


@pytest.fixture
def init(cli):
    def create(settings="", parameters=PROBLEM, name="study.db"):
        Path("problem.toml").write_text(f"{settings}\n{parameters}", "utf-8")
        answer = cli("init problem.toml", name)
        assert answer[:2] == (0, ""), answer.err

    return create


@pytest.fixture
def simulator(cli):
    def write(body, name="simulate"):
        Path(name).write_text(f"#!/bin/sh\nHERE='{Path.cwd()}'\n{body}\n")
        Path(name).chmod(0o755)

    return write


@pytest.fixture
def spawn(cli):
    """Starts the command as a process of its own."""
    processes = []

    def start(line, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        processes.append(subprocess.Popen([sys.executable, "-m", "peano_tell", *line.split()], **options))
        return processes[-1]

    yield start
    for process in processes:
        process.terminate()
        process.communicate(timeout=60)


@pytest.fixture
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    return wait


@pytest.fixture
def lines():
    return lambda name: Path(name).read_text().splitlines() if Path(name).exists() else []
