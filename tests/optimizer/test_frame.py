import math
import sys

import pytest

import peano_tell as pt

pytest.importorskip("pandas")

SPACE = {"x": (0, 1), "n": pt.Int(1, 5), "kind": pt.Choice([None, 1, "1", (2, 3)])}


def fill(search):
    search.add([0.5, 2, None], 1.5, [-1])
    search.add([0.25, 3, 1], 0.5, [2])
    search.add([1, 5, (2, 3)], math.nan)
    search.ask()
    return search


def test_a_row_for_each_evaluation():
    opt = fill(pt.Optimizer(SPACE))
    frame = opt.to_dataframe()
    assert " ".join(frame) == "id x n kind value constraint_1 state feasible nodes_filled"
    assert frame[list(SPACE)].to_dict("records") == [told.params for told in opt.history]
    assert frame["n"].dtype == "int64"
    assert frame[["value", "constraint_1"]].fillna(9).values.tolist() == [[1.5, -1], [0.5, 2], [9, 9]]
    assert list(frame["state"]) == ["complete", "complete", "failed"]
    assert list(frame[frame["feasible"]]["id"]) == [0]
    assert list(frame["nodes_filled"]) == [told.nodes_filled for told in opt.history]


def test_an_empty_history_has_its_columns():
    frame = pt.Optimizer([(0, 1)]).to_dataframe()
    assert frame.shape == (0, 6)
    assert frame["x0"].dtype == "float64"


def test_parameters_keep_their_names():
    opt = pt.Optimizer(dict.fromkeys(("id", "value", "state", "feasible"), (0, 1)))
    opt.add([0.25] * 4, 7)
    row = opt.to_dataframe().iloc[0]
    assert (row["id"], row["value"], row["feasible"]) == (0.25, 0.25, 0.25)
    assert (row["trial_id"], row["trial_value"], row["trial_state"]) == (0, 7, "complete")


def test_a_study_adds_its_names_and_reasons(tmp_path):
    study = fill(pt.Study.create(tmp_path / "s.db", SPACE, objective="drag", constraints=["stress"]))
    study.tell(study.pending[0], math.nan, reason="diverged")
    frame = study.to_dataframe()
    assert " ".join(frame) == "id x n kind drag stress state reason feasible nodes_filled"
    assert list(frame["reason"]) == ["", "", "", "diverged"]


def test_the_missing_extra_names_itself(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"peano-tell\[pandas\]"):
        pt.Optimizer([(0, 1)]).to_dataframe()


def test_an_inactive_parameter_is_missing_and_the_others_keep_their_types():
    values = {"x": 0.5, "n": 2**60 + 1, "flag": True, "word": "a", "size": 3, "mixed": None}
    on = {"when": {"on": [1]}}
    space = {"on": pt.Int(0, 1), "x": pt.Float(0, 1, **on), "n": pt.Int(2**60, 2**60 + 9, **on)}
    options = {"flag": [True, False], "word": ["a", "b"], "size": [3, 4], "mixed": [None, 1]}
    opt = pt.Optimizer(space | {name: pt.Choice(each, **on) for name, each in options.items()})
    opt.add({"on": 0}, 1.0)
    opt.add({"on": 1, **values}, 2.0)
    frame = opt.to_dataframe()[list(values)]
    assert frame.iloc[0].isna().all() and frame["mixed"][0] is not None
    assert repr({name: frame[name].tolist()[1] for name in values}) == repr(values)
