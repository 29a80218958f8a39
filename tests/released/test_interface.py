"""The first promise: a program written against a release keeps working."""

import json
from pathlib import Path

import pytest

import peano_tell as pt
from peano_tell._command import main
from tests.released import interface

FILES = sorted((Path(__file__).parents[1] / "data").glob("interface-v*.json"))
RELEASES = {file.stem: json.loads(file.read_text()) for file in FILES}


def breaks(released, current):
    """The arguments for which a call that the released signature accepts would now fail or differ."""
    by_name = {entry[0]: entry for entry in current}
    changed = [
        name
        for place, (name, kind, default) in enumerate(released)
        if name not in by_name
        or default not in (None, by_name[name][2])
        or (kind != "KEYWORD_ONLY" and [entry[:2] for entry in current[place : place + 1]] != [[name, kind]])
    ]
    known = {entry[0] for entry in released}
    required = [name for name, kind, default in current if default is None and not kind.startswith("VAR_")]
    return changed + [name for name in required if name not in known]


def test_the_comparison_sees_each_kind_of_break():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert breaks([a, b], [a, b, ["c", "KEYWORD_ONLY", "0"]]) == []
    assert breaks([a, b], [a]) == ["b"]
    assert breaks([a, b], [b, a]) == ["a", "b"]
    assert breaks([a, b], [a, ["b", "POSITIONAL_OR_KEYWORD", "2"]]) == ["b"]
    assert breaks([a], [a, ["c", "KEYWORD_ONLY", None]]) == ["c"]


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("module", interface.MODULES)
def test_released_names_take_the_released_arguments(module, release):
    current, entries = interface.names(module), RELEASES[release].items()
    released = {key.split(":")[1]: entry for key, entry in entries if key.startswith(f"{module}:")}
    assert released and released.keys() <= current.keys()
    broken = {name: breaks(entry, current[name]) for name, entry in released.items() if entry is not None}
    assert {name: arguments for name, arguments in broken.items() if arguments} == {}


@pytest.mark.parametrize("command", interface.COMMANDS)
def test_released_flags_remain(command):
    released = {flag for release in RELEASES.values() for flag in release.get(f"peano-tell {command}", ())}
    assert released and released <= set(interface.flags(command))


def test_the_package_lists_only_its_public_names():
    listed = {name for name in dir(pt) if not name.startswith("_")}
    assert listed - {"gkls", "plot"} == set(pt.__all__) - {"__version__"}


def test_released_output_fields_remain(tmp_path, capsys):
    result = pt.minimize(lambda x: x[0], [(0, 1)], max_evals=5, study=tmp_path / "study.db")
    assert {
        *["x", "fun", "nfev", "nit", "success", "status", "message", "maxcv", "params", "optimizer"]
    } <= result.keys()
    assert all(hasattr(result.recommendation, name) for name in ["id", "params", "x", "value", "error"])
    columns = ["id", "x0", "value", "state", "feasible", "nodes_filled"]
    assert list(result.optimizer.to_dataframe()) == columns
    assert main(["status", str(tmp_path / "study.db"), "--json", "--lipschitz", "2"]) == 0
    status = json.loads(capsys.readouterr().out)
    fields = "direction max_evals evaluations failed infeasible pending done stop_reason last_failure best"
    assert {*fields.split(), "lipschitz", "lower_bound", "gap", "limits"} <= status.keys()
    assert {"id", "value", "params", "constraints"} <= status["best"].keys()
    assert {"id", "value", "error", "params"} <= status["recommendation"].keys()
    assert main(["ask", str(tmp_path / "study.db")]) == 0
    assert {"id", "params"} <= json.loads(capsys.readouterr().out).keys()
