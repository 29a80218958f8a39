import math

import numpy as np
import pytest

import peano_tell as pt

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("Agg")
pyplot = pytest.importorskip("matplotlib.pyplot")
plot = pytest.importorskip("peano_tell.plot")

pytestmark = pytest.mark.filterwarnings("error")
WORDS = {1: "minimize", -1: "maximize"}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def told(rows, signs=(1, 1), constraints=None):
    """The rows are losses, so the front is the same for all signs."""
    opt = pt.Optimizer([(0, 1), (0, 1)], direction=[WORDS[sign] for sign in signs])
    points = np.random.default_rng(0).random((len(rows), 2))
    for number, row in enumerate(rows):
        opt.add(points[number], np.multiply(row, signs), constraints and [constraints[number]])
    return opt


def marks(ax, label):
    (line,) = (line for line in ax.lines if label in line.get_label())
    return line.get_xydata()


def texts(ax):
    ax.figure.canvas.draw()
    return {text.get_text() for text in ax.figure.findobj(matplotlib.text.Text)}


@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_the_staircase_borders_what_the_front_dominates(signs):
    rows = [[4, 1], [1, 5], [2, 3], [5, 5], [0, 0], [math.nan, 0], [-1, 1e30]]
    ax = plot.pareto_front(told(rows, signs, [0, 0, 0, 0, 1, 0, 0]))
    assert (marks(ax, "Pareto front") * signs).tolist() == [[1, 5], [2, 3], [4, 1]]
    assert (marks(ax, "dominated") * signs).tolist() == [[5, 5]]
    assert (marks(ax, "infeasible") * signs).tolist() == [[0, 0]]
    assert (ax.get_xlabel(), ax.get_ylabel()) == (
        f"value_1 ({WORDS[signs[0]]})",
        f"value_2 ({WORDS[signs[1]]})",
    )
    (shaded,) = ax.collections[0].get_paths()
    grid = np.mgrid[0.25:5.25:0.5, 0.25:5.25:0.5].reshape(2, -1).T
    dominated = (grid[:, None] > np.array(rows[:3])).all(axis=2).any(axis=1)
    assert shaded.contains_points(grid * signs).tolist() == dominated.tolist()
    (stairs,) = (line for line in ax.lines if "staircase" in line.get_label())
    assert [2, 5] in (stairs.get_path().vertices * signs).tolist()


def test_far_evaluations_do_not_squeeze_the_front():
    ax = plot.pareto_front(told([[1, 3], [2, 2], [3, 1], [3, 3], [900, 2]]))
    assert ax.get_xlim()[1] < 6
    assert "dominated (1 out of view)" in texts(ax)
    ax = plot.pareto_front(told([[1e-5, 3], [1, 1]]))
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "linear")


def test_parallel_axes_have_the_best_value_at_the_top():
    opt = told([[0, 10, 7, 1], [4, 0, 7, 100], [1, 5, 7, 1e4], [5, 11, 8, 2e4]], (1, -1, 1, 1))
    ax = plot.pareto_front(opt)
    lines = sorted(line[:, 1].tolist() for line in ax.collections[-1].get_segments())
    assert np.array(lines) == pytest.approx(np.array([[0, 1, 0.5, 0.5], [0.75, 0.5, 0.5, 0], [1, 0, 0.5, 1]]))
    assert {text.xy: text.get_text() for text in ax.texts}.items() >= {
        ((0, 1), "0"),
        ((0, 0), "4"),
        ((1, 0), "-10"),
        ((2, 0.5), "7"),
        ((3, 0.5), "100"),
    }
    pair = plot.pareto_front(opt, ["value_4", 0])
    assert marks(pair, "Pareto front").tolist() == [[1, 0], [1e4, 1], [100, 4]]
    assert marks(pair, "staircase")[1:-1].tolist() == [[1, 0]]


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize(
    ("rows", "constraints", "note"),
    [
        ([], None, "no evaluations yet"),
        ([[1, 2, 3]], [1], "no feasible evaluation yet"),
        ([[math.nan] * 3], None, "no feasible evaluation yet"),
        ([[0, 0, 0]], None, None),
        ([[1e-300, 1e140, -1e308], [1e140, 1e-300, 1], [1, 1, 1 + 1e-15]], None, None),
    ],
)
def test_odd_fronts_can_be_drawn(count, rows, constraints, note):
    shown = texts(plot.pareto_front(told([row[:count] for row in rows], (1,) * count, constraints)))
    assert {text for text in shown if text.startswith("no ")} == {note} - {None}


def test_the_other_pictures_show_one_objective_and_mark_the_front():
    opt = told([[3, -1], [1, 0], [4, 0], [2, -5]], (1, -1))
    assert marks(plot.convergence(opt, objective=0), "best so far")[:, 1].tolist() == [3, 1, 1, 1]
    assert marks(plot.convergence(opt, objective="value_2"), "best so far")[:, 1].tolist() == [1, 1, 1, 5]
    assert marks(plot.slices(opt, objective=1).axes[0], "Pareto front")[:, 1].tolist() == [0, 5]
    for ax in (plot.points(opt, objective=1), plot.curve(opt)):
        assert marks(ax, "Pareto front").tolist() == [each.x.tolist() for each in opt.pareto_front]


def test_the_bars_are_the_importances_and_names_stay_text(tmp_path):
    names = ["$\\nosuch{$", "_cost in $ and $", "<b>"]
    study = pt.Study.create(tmp_path / "s.db", [(0, 1)] * 2, direction=["minimize"] * 3, objective=names)
    for x, y in np.random.default_rng(0).random((12, 2)):
        study.add([x, y], [y, x - 2 * y, x + y])
    ax = plot.importance(study)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["x1", "x0"]
    ends = [bar.get_x() + bar.get_width() for bar in ax.containers[-1]]
    assert ends == pytest.approx(list(study.importance().values()))
    assert {*names, "mean importance (lowest R\u00b2 = 1.00)"} <= texts(ax)
    widths = [bar.get_width() for bar in plot.importance(study, names[1]).patches]
    assert widths == pytest.approx([0.8, 0.2], abs=0.01)
    assert f"{names[0]}\n(minimize)" in texts(plot.pareto_front(study))
    assert f"{names[0]} (minimize)" in texts(plot.pareto_front(study, names[:2]))


def test_the_least_important_of_many_parameters_share_a_bar():
    opt = pt.Optimizer([(0, 1)] * 30)
    for x in np.random.default_rng(0).random((60, 30)):
        opt.add(x, x[7])
    labels = [label.get_text() for label in plot.importance(opt).get_yticklabels()]
    assert (labels[0], labels[-1], len(labels)) == ("x7", "11 others", 20)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (plot.convergence, "Choose one with objective="),
        (plot.points, "Choose one with objective="),
        (plot.slices, "Choose one with objective="),
        (plot.minorant, "for one objective.*Use pareto_front"),
        (plot.importance, "Evaluate more points"),
        (lambda opt: plot.slices(opt, objective="drag"), "no objective 'drag'"),
        (lambda opt: plot.pareto_front(opt, "value_1"), "two or more different"),
        (lambda opt: plot.pareto_front(opt, [0, "value_1"]), "two or more different"),
        (lambda opt: plot.pareto_front(opt, [0, None]), "position or its name"),
        (lambda opt: plot.pareto_front(pt.Optimizer([(0, 1)])), "Use convergence"),
    ],
)
def test_a_wrong_call_names_the_remedy_and_leaves_no_figure(call, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        call(told([[1, 2]]))
    assert pyplot.get_fignums() == []
