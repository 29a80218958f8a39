"""The guide's shell blocks work as written, and the reference is complete."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import peano_tell as pt

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.M | re.S)


def test_the_guides_shell_blocks(simulator):
    Path("bin").mkdir()
    simulator(f"exec '{sys.executable}' -m peano_tell \"$@\"", "bin/peano-tell")
    environment = os.environ | {"PATH": f"{Path('bin').resolve()}:{os.environ['PATH']}"}
    subprocess.run(["sh", "-ec", "\n".join(blocks("simulators.md", "sh"))], env=environment, check=True)
    history = pt.Study("study.db").history
    assert len(history) == len(Path("results.csv").read_text().splitlines()) - 1 == 34
    assert not any(told.failed for told in history)
    wing = pt.Study("wing.db")
    assert len(wing.history) == 20 and len(wing.pareto_front) > 1
    for told in wing.history:
        angle, camber = told.params.values()
        assert told.values[1] == pytest.approx(0.1 * angle + 10 * camber, rel=1e-5)


def test_the_options_for_several_values(cli, init):
    section = (
        (DOCS / "output.md").read_text("utf-8").partition("\n## Several values")[2].partition("\n## ")[0]
    )
    rows = re.findall(r"^\| `(.*)` \| (?:none|`(.*)`) \|$", section, re.M)
    assert len(rows) == 7
    for number, (output, options) in enumerate(rows):
        init(
            'objectives = { drag = "minimize", lift = "maximize" }\nconstraints = ["moment"]',
            name=f"{number}.db",
        )
        printed = output.replace("` above `", "\n")
        assert cli(f"run {number}.db --max-evals 1", *shlex.split(options), "--", "echo", printed).code == 0
        (told,) = pt.Study(f"{number}.db").history
        assert (*told.values, *told.constraints) == (0.03, 1.2, 0.08)


def test_the_samples_of_the_formats(cli, init):
    init(parameters=blocks("formats.md", "toml")[0], name="sample.db")
    init(name="one.db")
    pt.Study.create("two.db", {"x": (0, 9)}, objective=["drag", "lift"], direction=["minimize", "maximize"])
    for name, sample in zip(["one.db", "two.db"], blocks("formats.md", "csv"), strict=True):
        Path("sample.csv").write_text(sample)
        assert cli(f"import {name} sample.csv").code == 0
        assert cli("export", name).out == sample


def test_the_reference_names_every_option(cli):
    reference = (DOCS / "command.md").read_text("utf-8")
    commands = re.findall(r"^    (\w+) ", cli("--help").out, re.M)
    assert "run" in commands
    for command in commands:
        section = reference.partition(f"\n## {command}\n")[2].partition("\n## ")[0]
        for flag in set(re.findall(r"--[a-z][a-z-]+[a-z]\b", cli(command, "--help").out)) - {"--help"}:
            assert flag in section
