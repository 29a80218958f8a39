from pathlib import Path

import pytest

import peano_tell as pt
from peano_tell._study import replica_of

FULL = """# Größe
direction = "maximize"
seed = 4
max_evals = 50
objective = "lift"
constraints = ["mass"]
method = { name = "gap2", r = 1.6 }

[parameters]
rate = { low = 1e-5, high = 1, log = true }
gap = { low = 0, high = 1, step = 0.25 }
"größe" = { low = 2, high = 8, step = 2, type = "int" }
mode = { choices = ["a", 2, true] }
"""
X = "[parameters]\nx = "
UNIT = X + "{ low = 0, high = 1 }"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_every_setting_in_every_encoding(cli, encoding):
    Path("p.toml").write_text(FULL, encoding, newline="\r\n")
    assert cli("init p.toml s.db").code == 0
    space = {
        "rate": pt.Float(1e-5, 1, log=True),
        "gap": pt.Float(0, 1, step=0.25),
        "größe": pt.Int(2, 8, step=2),
        "mode": pt.Choice(["a", 2, True]),
    }
    expected = pt.Optimizer(space, pt.GAP2(r=1.6), direction="maximize", seed=4, max_evals=50)
    assert pt.Study("s.db").to_optimizer().__getstate__() == expected.__getstate__()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (X + "{ low = 0, hihg = 1 }", 'parameter x: Unknown key "hihg". Did you mean "high"?'),
        (X + "{ min = 0, max = 1 }", 'Did you mean "low"?'),
        (X + "{ Low = 0, high = 1 }", 'Did you mean "low"?'),
        (X + '{ low = 0, high = 1, type = "integer" }', 'Did you mean "int"?'),
        ("[paramters]\nx = { low = 0, high = 1 }", 'Did you mean "parameters"?'),
        ("max-evals = 3\n" + X + "{ low = 0, high = 1 }", 'Did you mean "max_evals"?'),
        ('direction = "maximise"\n' + X + "{ low = 0, high = 1 }", 'Did you mean "maximize"?'),
        ('method = { name = "gap1", levle = 3 }\n' + X + "{ low = 0, high = 1 }", 'Did you mean "level"?'),
        (X + '{ low = 0, high = 1 }\ndirection = "maximize"', "top of the file"),
        ("[parameters.x]\nlow = 0\nhigh = 1\nseed = 1", "top of the file"),
        ('constraints = ["x"]\n' + X + "{ low = 0, high = 1 }", "used twice"),
        (X + "{ low = 0 }", "needs high"),
        (X + "{ low = 2, high = 1 }", "reversed"),
        (X + '{ low = "0", high = 1 }', "must be a number"),
        (X + "{ low = 0, high = 1, choices = [1] }", "not both"),
        (X + "{ choices = [2020-01-01] }", "list of strings"),
        (X + "[0, 1]", "Write it as"),
        (X + "{ low = 0,5, high = 1 }", "line 2"),
        (X + '{ choices = ["é"] }', "Line 2 is not UTF-8"),
        ("", "[parameters]"),
        ("start = { x = 2 }\n" + UNIT, "start: x = 2.0 is outside its bounds"),
        ("start = { X = 1 }\n" + UNIT, 'start: Unknown key "X". Did you mean "x"?'),
        ("start = {}\n" + UNIT, "start: The point has no value for"),
        ("x0 = { x = 1 }\n" + UNIT, 'Did you mean "start"?'),
        (
            'start = { x = 1 }\nparameter_constraints = ["x < 0.5"]\n' + UNIT,
            "breaks the parameter constraint",
        ),
        (UNIT + "\nstart = { x = 1 }", "top of the file"),
        (UNIT + "\n[start]\nx = 1\nnoisy = true", "top of the file"),
        (UNIT + "\n[constraints]\ng = { max = 1 }\nseed = 1", "top of the file"),
        (UNIT + "\nconstraints = { g = { max = 1 } }", "top of the file"),
        (X + "{ low = 0, high = 1, start = 0.5 }", "whole start point"),
        ("constraints = { g = 250 }\n" + UNIT, "constraint g: Give its limit as min, max or both"),
        ("constraints = { g = { high = 250 } }\n" + UNIT, "constraint g: Give its limit"),
        ("constraints = { g = { min = 2, max = 1 } }\n" + UNIT, "reversed"),
        ('constraints = { g = { max = "250" } }\n' + UNIT, "must be a number"),
        ("constraints = { g = { max = nan } }\n" + UNIT, "finite"),
        ("constraints = { g = { max = inf } }\n" + UNIT, "every value"),
        ('noisy = "false"\n' + UNIT, "True or False"),
        ('parameter_constraints = ["x > 2"]\n' + UNIT, "x > 2"),
        ("parameter_constraints = [1]\n" + UNIT, "list of texts"),
        (X + '{ low = 0, high = 1, when = { solver = ["cg"] } }', "not in the space"),
    ],
)
def test_a_mistake_is_named(cli, text, message):
    Path("p.toml").write_text(text, "cp1252")
    answer = cli("init p.toml s.db")
    assert answer.code == 1
    assert message in answer.err
    assert not Path("s.db").exists()


def test_a_problem_with_limits_conditions_and_a_start(cli):
    assert cli("init", Path(__file__).parents[1] / "data" / "problem-v2.toml", "s.db").code == 0
    study = pt.Study("s.db")
    assert study.space["restart"] == pt.Int(5, 50, when={"solver": ["gmres"]})
    problem = replica_of(study).problem
    assert problem.start == {"width": 40.0, "wall": 3.0, "solver": "cg"} and problem.noisy
    assert list(map(str, problem.limits)) == ["at most 250", "0.5 to 2"]
    for params in (study.ask().params for _ in range(12)):
        assert params["wall"] <= 0.2 * params["width"]
        assert ("restart" in params) == (params["solver"] == "gmres")


def test_parameters_may_have_the_names_of_settings(cli, init):
    init(
        "start = { start = 1, noisy = true }",
        "[parameters]\nstart = {low=0, high=2}\nnoisy = {choices=[true]}",
    )
    assert list(pt.Study("study.db").space) == ["start", "noisy"]


def test_the_manual_s_problem_runs_from_its_start_with_results_by_column(cli, simulator):
    manual = (Path(__file__).parents[2] / "docs" / "formats.md").read_text("utf-8")
    Path("p.toml").write_text(manual.split("```toml")[1].split("```")[0])
    simulator(r"printf 'step,clearance,drag,stress\n1,9,9,9\n2,750m,1.5u,0.25k\n'")
    assert cli("init p.toml s.db").code == 0
    options = "--column drag --column stress --column clearance --last --suffixes spice"
    assert cli(f"run s.db --max-evals 2 {options} -- ./simulate").code == 0
    best = pt.Study("s.db").best
    assert (best.params["x"], best.value, best.constraints) == (0.5, 1.5e-6, (250, 0.75))
