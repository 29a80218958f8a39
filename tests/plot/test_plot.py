import math
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import peano_tell as pt

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("Agg")
pyplot = pytest.importorskip("matplotlib.pyplot")
plot = pytest.importorskip("peano_tell.plot")

pytestmark = pytest.mark.filterwarnings("error")
ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def searched(method="auto", direction="minimize", count=25):
    opt = pt.Optimizer({"x": (0, 4), "y": (-1, 1)}, method, direction=direction)
    for _ in range(count):
        trial = opt.ask()
        opt.tell(trial, math.sin(trial.x[0]) + trial.x[1] ** 2)
    return opt


def mixed(search):
    search.add([1, 0], math.nan)
    search.add([2, 0], 5, [-1])
    search.add([3, 0.5], 1, [1])
    search.add([4, 1], 3, [-1])
    search.add([0, 1], 4, [-1])
    search.add([0, -1], 1e30, [-1])
    search.ask()
    return search


def marks(ax, label):
    (line,) = (line for line in ax.lines if label in line.get_label())
    return line.get_xydata()


def draw_all(source):
    """In one figure, since laying out costs most. Returns its texts."""
    figure = pyplot.figure(figsize=(8, 8), dpi=40)
    top, bottom = figure.subfigures(2)
    for picture, ax in zip((plot.convergence, plot.points, plot.minorant), top.subplots(1, 3), strict=True):
        assert picture(source, ax=ax) is ax
    plot.slices(source, figure=bottom)
    figure.canvas.draw()
    return [text.get_text() for text in figure.findobj(matplotlib.text.Text)]


@pytest.mark.parametrize(
    ("direction", "records"), [("minimize", [9, 5, 5, 3, 3, 3]), ("maximize", [9, 5, 5, 5, 5, 1e30])]
)
def test_the_best_so_far_counts_only_feasible_values(direction, records):
    ax = plot.convergence(mixed(pt.Optimizer([(0, 4), (-1, 1)], direction=direction)))
    assert np.nan_to_num(marks(ax, "best so far")[:, 1], nan=9).tolist() == records


def test_failed_and_infeasible_points_are_marked(tmp_path):
    study = mixed(pt.Study.create(tmp_path / "s.db", {"a": (0, 4), "b": (-1, 1)}, objective="drag"))
    for ax in (plot.points(study), plot.curve(study)):
        assert marks(ax, "failed").tolist() == [[1, 0], [0, -1]]
        assert marks(ax, "infeasible").tolist() == [[3, 0.5]]
        assert marks(ax, "best").tolist() == [[4, 1]]
    assert marks(plot.points(study, x="b"), "infeasible").tolist() == [[0.5, 3]]
    first, second = plot.slices(study).axes[:2]
    assert (first.get_xlabel(), second.get_xlabel(), first.get_ylabel()) == ("a", "b", "drag")
    assert marks(second, "infeasible").tolist() == [[0.5, 1]]
    assert first.get_ylim()[1] < 6  # the penalty is a failure


@pytest.mark.parametrize("method", ["auto", "gap1", "gap2", "mga"])
@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_the_minorant_touches_each_node_and_is_called_an_estimate(method, direction, sign):
    opt = searched(method, direction)
    ax, values = plot.minorant(opt), {told.id: told.value for told in opt.history}
    view, nodes, arcs = opt._engine.curve_view(), marks(ax, "filled node"), marks(ax, "estimate")
    assert nodes.tolist() == [[at, values[i]] for at, i in zip(view.positions, view.trial_ids, strict=True)]
    assert np.interp(nodes[:, 0], *arcs.T) == pytest.approx(nodes[:, 1], abs=1e-4)
    assert np.min(sign * arcs[:, 1]) < sign * opt.best.value
    assert len(marks(ax, "minorant" if sign > 0 else "majorant"))


def test_the_best_is_shown_even_if_its_vertex_was_known():
    opt = searched(pt.GAP1(level=2), count=0)
    opt.add([0, -1], 3)
    opt.add([4, 1], 2)
    assert opt.add([3.9, 0.99], 1).nodes_filled == 0
    ax = plot.minorant(opt)
    assert marks(ax, "best").tolist() == [[marks(ax, "filled node")[1, 0], 1]]


@pytest.mark.parametrize(
    ("direction", "values", "scale"),
    [
        ("minimize", [5, 1e-9], "log"),
        ("minimize", [5, 1e-9, 0], "symlog"),
        ("maximize", [-5, -1e-9], "symlog"),
        ("maximize", [5, 1e-9], "linear"),
        ("minimize", [5, 1e-9, -1], "linear"),
    ],
)
def test_values_that_fall_towards_zero_get_a_log_scale(direction, values, scale):
    opt = searched(direction=direction, count=0)
    for value in values:
        opt.tell(opt.ask(), value)
    assert plot.convergence(opt).get_yscale() == scale


def test_both_views_ring_one_evaluation():
    opt = searched(pt.GAP1(level=3), count=0)
    opt.add([0, 1], 2)
    centre = opt.add([2, 0], 1)
    assert centre.nodes_filled == 3
    assert marks(plot.minorant(opt), "trial 1 filled 3 nodes")[:, 1].tolist() == [1, 1, 1]
    assert marks(plot.curve(opt), "trial 1").tolist() == [[2, 0]]
    assert marks(plot.curve(opt, trial=opt.history[0]), "trial 0").tolist() == [[0, 1]]


def test_the_curve_passes_a_point_where_its_nodes_are():
    opt = searched(pt.GAP1(level=3), count=12)
    path = np.array(plot.curve(opt).collections[0].get_segments()).mean(axis=1)
    view, points = opt._engine.curve_view(), {told.id: told.x for told in opt.history}
    for position, trial in zip(view.positions, view.trial_ids, strict=True):
        offset = path[round(position * (len(path) - 1))] - points[trial]
        assert np.all(np.abs(offset) < np.array([4, 2]) / 8)


def test_markup_in_names_stays_text():
    names = ["$\\nosuch{$", "_cost in $ and $"]
    opt = pt.Optimizer({names[0]: pt.Choice(["$\\frac$", "a\0b", None]), names[1]: pt.Int(1, 900, log=True)})
    for value in range(5):
        opt.tell(opt.ask(), value)
    assert {*names, "$\\frac$", "a b", "None"} <= set(draw_all(opt))
    plot.curve(opt).figure.canvas.draw()


@pytest.mark.parametrize(
    ("space", "values"),
    [
        ([(0, 1), (0, 1)], []),
        ([(0, 1)], [math.nan, math.inf]),
        ([(2, 2)], [1]),
        ([(0, 1e-300), pt.Float(1e-200, 1e200, log=True), (3, 3)], [0, 0, 0]),
        ([pt.Int(0, 2**63), pt.Choice(range(500))], [1e-300, 1, 1e308, -1e308]),
    ],
    ids=["empty", "failures", "one point", "flat", "huge"],
)
def test_odd_searches_can_be_drawn(space, values):
    opt = pt.Optimizer(space, "gap1")
    for value in values:
        opt.tell(opt.ask(), value)
    assert ("no evaluations yet" in draw_all(opt)) == (not values)


def test_drawing_leaves_the_search_as_it_was():
    drawn, plain = searched("gap1", count=8), searched("gap1", count=8)
    plot.minorant(drawn)
    assert drawn.ask() == plain.ask()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda opt: plot.points(opt, "z"), "Unknown parameter 'z'"),
        (lambda opt: plot.slices(opt, []), "1 to 60 slices"),
        (lambda opt: plot.slices(pt.Optimizer([(0, 1)] * 61)), "Name some in params"),
        (lambda opt: plot.curve(pt.Optimizer([(0, 1)] * 3)), "2 parameters"),
        (lambda opt: plot.curve(opt, level=30), "at most 7"),
        (lambda opt: plot.minorant(opt, trial=99), "Trial 99"),
        (lambda opt: plot.convergence("study.db"), "Study"),
        (lambda opt: plot.convergence(opt, ax=[]), "one matplotlib Axes"),
    ],
)
def test_a_wrong_call_leaves_no_figure(call, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        call(searched(count=2))
    assert pyplot.get_fignums() == []


def test_the_extra_is_loaded_on_demand_and_names_itself():
    code = """import sys, peano_tell, peano_tell._command
assert not {"matplotlib", "pandas"} & set(sys.modules)
sys.modules["matplotlib"] = None
peano_tell.plot"""
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "peano-tell[plot]" in result.stderr.splitlines()[-1]


def test_the_manual_s_pictures(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["pictures.py", str(tmp_path)])
    runpy.run_path(str(ROOT / "examples" / "pictures.py"), run_name="__main__")
    for name in ("method.png", "results.png", "slices.png", "importance.png", "front.png"):
        made, kept = (pyplot.imread(folder / name) for folder in (tmp_path, ROOT / "docs" / "img"))
        assert made.shape == kept.shape
        assert made.std() > 0.05


def branched():
    space = {
        "C": pt.Float(1e-2, 1e2, log=True, when={"model": ["svm"]}),
        "depth": pt.Int(1, 9, when={"model": ["tree"]}),
        "model": pt.Choice(["svm", "tree", "mlp"]),
        "act": pt.Choice(["relu", "tanh"], when={"model": ["mlp"]}),
        "share": pt.Float(0, 1),
    }
    opt = pt.Optimizer(space, parameter_constraints=["share <= 0.9"])
    opt.add({"model": "svm", "C": 3.0, "share": 0.1}, 4)
    opt.add({"model": "svm", "C": 5.0, "share": 0.2}, math.nan)
    opt.add({"model": "tree", "depth": 7, "share": 0.3}, 2)
    opt.add({"model": "tree", "depth": 2, "share": 1.0}, 1)  # forbidden
    return opt


def test_an_inactive_parameter_is_not_drawn():
    figure = plot.slices(branched(), ["C", "depth", "act"])
    drawn = [sorted(x for line in ax.lines for x in line.get_xdata()) for ax in figure.axes[:3]]
    assert drawn == [[3, 5], [2, 7, 7], []]
    assert marks(figure.axes[1], "best").tolist() == [[7, 2]]
    assert figure.axes[0].get_xlabel() == "C\nif model is svm"
    assert {text.get_text() for text in figure.legends[0].texts} == {"failed", "infeasible", "best"}
    assert "never active" in draw_all(branched())


def test_the_plane_is_one_that_the_evaluations_have():
    for named, expected in [((), "share"), (("C",), "model"), (("C", "depth"), "depth\nif model is tree")]:
        ax = plot.points(branched(), *named)
        assert ax.get_ylabel() == expected
    assert not ax.lines and ax.texts[0].get_text() == "never active together"


def test_the_curve_of_a_conditional_plane():
    opt = pt.Optimizer({"on": pt.Choice([False, True]), "x": pt.Float(0, 1, when={"on": [True]})})
    opt.add({"on": True, "x": 0.25}, 2)
    opt.add({"on": False}, 1)
    assert [line.get_ydata().tolist() for line in plot.curve(opt, trial=1).lines] == [[0.25]]
