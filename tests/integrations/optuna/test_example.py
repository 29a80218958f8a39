import re
import runpy
from pathlib import Path

import pytest

pytest.importorskip("optuna")
pytest.importorskip("sklearn")


def test_the_example_tunes_a_model_that_beats_the_defaults(capsys, distinct):
    study = runpy.run_path(str(Path(__file__).parents[3] / "examples/tune_with_optuna.py"))["study"]
    assert distinct(study.trials) == 40
    assert study.best_value < study.trials[0].value / 1.5
    untuned, tuned = map(float, re.findall(r"([\d.]+)%", capsys.readouterr().out))
    assert tuned > max(untuned, 94)
