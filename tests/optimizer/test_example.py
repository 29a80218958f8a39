import runpy
from pathlib import Path

import pytest


def test_the_example_prints_a_front_from_accurate_to_small(capsys):
    pytest.importorskip("sklearn")
    runpy.run_path(str(Path(__file__).parents[2] / "examples/error_against_size.py"), run_name="__main__")
    rows = [line.replace("%", "").split() for line in capsys.readouterr().out.splitlines()[1:]]
    errors, nodes = ([float(row[column]) for row in rows] for column in (0, 1))
    assert errors == sorted(errors) and nodes == sorted(nodes, reverse=True)
    assert len(rows) >= 12 and errors[0] < 5 and nodes[-1] < 50
