import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import peano_tell as pt

LINE = "[parameters]\nx = { low = 0.0, high = 4.0 }\n"


@pytest.mark.parametrize(
    ("direction", "name", "bound"), [("minimize", "lower", -2), ("maximize", "upper", 6)]
)
def test_status_gives_the_bound(cli, init, direction, name, bound):
    init(f'direction = "{direction}"', LINE)
    assert f"{name} bound: none yet" in cli("status study.db --lipschitz 2").out
    assert json.loads(cli("status study.db --json --lipschitz 2").out)["lower_bound"] is None
    study = pt.Study("study.db")
    study.add([0], 3)
    study.add([4], 1)
    summary = json.loads(cli("status study.db --json --lipschitz 2").out)
    assert summary["lower_bound"] == study.lower_bound(2) == pytest.approx(bound)
    assert (summary["gap"], summary["lipschitz"]) == (pytest.approx(3), 2)
    text = cli("status study.db --lipschitz 2").out
    assert text.endswith(f"{name} bound: {study.lower_bound(2)} (if 2.0 is a Lipschitz constant)\ngap: 3\n")
    assert "bound" not in cli("status study.db").out + cli("status study.db --json").out


@pytest.mark.parametrize(
    ("constant", "cause"), [("0.1", "contradict"), ("-1e3", "above zero"), ("nan", "finite")]
)
def test_status_refuses_a_wrong_constant(cli, init, constant, cause):
    init(parameters=LINE)
    for x in (0, 1):
        pt.Study("study.db").add([x], x)
    answer = cli("status study.db --lipschitz", constant)
    assert answer[:2] == (1, "")
    assert cause in answer.err


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_run_stops_at_the_gap(cli, init, simulator, direction):
    init(f'direction = "{direction}"', LINE)
    simulator('awk "BEGIN { print 100 + sin(2 * $1) }"')  # six digits
    line = "run study.db --lipschitz 2 --max-gap 0.05 --workers 2 --json --max-evals {} -- ./simulate {{x}}"
    short = cli(line.format(4))
    assert short.code == 0
    assert short.err.endswith("The gap is still open.\n")
    left_alone = pt.Study("study.db").ask()
    answer = cli(line.format(300))
    summary = json.loads(answer.out)
    assert answer.code == 0
    assert answer.err.endswith("The gap is closed.\n")
    assert summary["gap"] <= 0.05
    assert abs(summary["lower_bound"] - 100) >= 1
    assert summary["evaluations"] < 100
    assert summary["pending"] == [left_alone.id]


def test_run_refuses_before_it_evaluates(cli, init):
    init()
    assert cli("run study.db --max-gap 1 -- echo {x} {n} {solver}").code == 2
    answer = cli("run study.db --max-gap 1 --lipschitz 1 -- echo {x} {n} {solver}")
    assert answer.code == 1
    assert "choices of 'solver'" in answer.err
    assert not Path("study.trials").exists()


def test_the_pages_shell_blocks(init, simulator):
    init(parameters=LINE)
    simulator('awk "BEGIN { print sin(2 * $1) }"')
    pages = (Path(__file__).parents[2] / "docs" / name for name in ("lower-bound.md", "pictures.md"))
    blocks = re.findall(r"^```sh\n(.*?)^```", "".join(page.read_text("utf-8") for page in pages), re.M | re.S)
    script = "".join(blocks).replace("peano-tell ", f"'{sys.executable}' -m peano_tell ")
    assert "lower bound: -1.0" in subprocess.check_output(["sh", "-ec", script], text=True)
    assert Path("report.html").exists()
