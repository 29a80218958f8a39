"""Each value reaches its own objective or constraint, or the output is refused."""

import json
import random
from collections import Counter

import pytest

from peano_tell._engine import Engine
from peano_tell._problems.problem import Problem
from peano_tell._simulator.readers import Unreadable
from peano_tell._simulator.readers.choice import choose_reader
from peano_tell._space import Float, Space


def problem(objectives=("drag", "lift"), constraints=()):
    direction = ["minimize"] * len(objectives) if len(objectives) > 1 else "minimize"
    engine = Engine.create(Space({"x": Float(0, 1)}), "auto", direction, 0, None)
    return Problem.of(engine, list(objectives), list(constraints))


TWO, LIMITED, ONE = problem(), problem(constraints=["mass"]), problem(["drag"], ["lift"])


def read(text, study=TWO, protocol=None, position=(), pattern=(), key=(), column=(), last=False):
    reader, count = choose_reader(study, protocol, position, pattern, key, last, column, None)
    if len(numbers := reader(text)) != count:
        raise Unreadable(f"{len(numbers)} numbers")
    return numbers


@pytest.mark.parametrize(
    ("text", "options"),
    [
        *(
            (text, {})
            for text in (
                "solving\n1.5 2.5\n",
                "1.5\n2.5\n",
                "1.5,2.5",
                "Lift = 2.5\ndrag: 1.5",
                "x,lift,drag\n0.1,2.5,1.5",
                "lift\n2.5\ndrag\n1.5",
                "lift =\n\n  2.5\n\ndrag =\n\n  1.5",
                "Computing drag\n1.5 2.5",
                "Results for drag and lift:\n1.5 2.5",
                "lift = 2.5\n1.5 2.5",
                "lift = 2.5, drag = 1.5\n1.5 2.5",
                "&OUT\n LIFT=  2.5000     ,\n DRAG=  1.5000     ,\n /",
                "step=7 lift=2.5,drag=1.5",
                "lift drag\n[N] [N]\n2.5 1.5",
                "1.5\ndrag done\n2.5\nlift done",
                "1.5 2.5\n[1.5, 2.5]",
            )
        ),
        ("drag 1.5 lift 2.5", {"pattern": ["lift", "drag"]}),
        ("Final lift [N]: 2.5, drag [N]: 1.5", {"pattern": r": ([\d.]+), .*: (\S+)"}),
        ("2.5 1.5", {"pattern": r"(?P<lift>\S+) (?P<drag>\S+)"}),
        ("lift 1.5 and 2.5", {"pattern": r"(?P<drag>\S+) and (?P<lift>\S+)"}),
        ("CD at max lift = 1.5\nCL at min drag = 2.5", {"pattern": ["CD.*=", "CL.*="]}),
        ("drag at lift 0.5: 1.5\nlift at drag 0.1: 2.5", {"pattern": ["^drag.*:", "^lift.*:"]}),
        ("f = 1.5 2.5 ok\nf = 1.50 2.50", {"pattern": r"f = (\S+) (\S+) ok"}),
        ('{"f": [1.5, 2.5]}\nINFO wrote {"f": [1.5, 2.5]}', {"key": ["f.0", "f.1"]}),
        ("1.5 (drag) 2.5 (lift)", {"position": [1, 3]}),
        ("lift drag\n8 9\n\n1.5 2.5", {"position": ["-1:1", "-1:2"]}),
        ("CD=1.5 CL=2.5", {"pattern": ["CD=", "CL="]}),
        ("cruise drag = 1.5\ntakeoff drag = 2.5", {"pattern": ["cruise drag", "takeoff drag"]}),
        ("drag=9 lift=8\ndrag=1.5 lift=2.5\nFinal drag=1.5", {"pattern": ["drag=", "lift="], "last": True}),
        ("lift=2.5\ndrag=9\ndrag=1.5", {"pattern": ["drag=", "lift="], "last": True}),
        ("drag=9\nlift=2.5\ndrag=1.5\nlift=2.5", {"pattern": ["drag=", "lift="], "last": True}),
        ("i Cl Cd\n1 9 9\n2 2.5 1.5", {"column": ["Cd", "Cl"], "last": True}),
        ("drag,lift\n1.5,2.5", {"column": ["lift", "drag"]}),
        ('{"f": {"drag": 1.5, "lift": 2.5}}', {"key": ["f.lift", "f.drag"]}),
        ('{"f": [1.5, 2.5]}', {"key": "f"}),
        ('{"drag": {"mean": 1.5, "std": 2.5}}', {"key": ["drag.mean", "drag.std"]}),
        ("7 2.5 1.5", {"position": [3, 2]}),
        ("lift=2.5 drag=1.5", {"position": [2, 4]}),
        ("lift, drag = 2.5, 1.5", {"position": [-2, -1]}),
        ("drag, lift = 1.5, 2.5", {"position": [-2, -1]}),
        ("1.5 drag 2.5 lift", {"position": [1, 3]}),
        ("2.5 lift\n1.5 drag", {"position": [1, 3]}),
        ("# step lift drag\n1 9 9\n2 2.5 1.5", {"position": ["-1:2", "-1:3"]}),
        ("1.5 2.5\nlog 7", {"protocol": "nomad"}),
        ("1.5\n2.5", {"protocol": "nomad"}),
        *(
            (text, {"protocol": "dakota"})
            for text in ("1.5 f1\n2.5 f2", "2.5 obj_fn_2\n1.5 obj_fn_1", "2.5 lift\n7 moment\n1.5 drag")
        ),
        # An objective and a constraint.
        ("drag 1.5 lift 2.5", {"study": ONE, "pattern": ["lift", "drag"]}),
        ("lift = 250\n1.5 2.5", {"study": ONE}),
    ],
)
def test_reads(text, options):
    assert read(text, **options) == [1.5, 2.5]


@pytest.mark.parametrize(
    ("text", "options", "reason"),
    [
        ("1.5", {}, "1 numbers"),
        ("1.5 2.5 3.5", {}, "3 numbers"),
        ("drag = 1.5", {}, 'no number for "lift"'),
        ("drag = 1.5\nlift = failed", {}, 'no number for "lift"'),
        ("drag = 1.5\n12\n2.5", {}, "by its name"),
        ("lift =\n 2.5\n 1.5", {}, "by its name"),
        ("lift =\n 2.5\n 1.5", {"study": ONE}, "by its name"),
        ("lift moment\n2.5 7", {}, 'labelled "lift"'),
        ("Results for lift and drag:\n2.5 1.5", {}, "another order"),
        ("Lift force:\n2.5\nDrag force:\n1.5", {}, "another order"),
        ("mean_lift mean_drag\n2.5 1.5", {}, "another order"),
        ("drag=1,5 lift=2,5", {}, "one number or two"),
        ("drag=9 lift=8\ndrag=9 lift=failed", {}, "also says"),
        *((text, {}, "also says") for text in ("0 0\n[1.5, 2.5]", "1.5\nfailed\n12", "1.5\n*****\n12")),
        # A fault in a later value, while the first looks right.
        *(
            (
                f"drag = 9 lift = 8\ndrag = 9 lift = {end}",
                {"pattern": r"drag = (\S+) lift = ([\d.]+)"},
                "also",
            )
            for end in ("failed", "NaN", "-2.5")
        ),
        ("drag = 1.5 lift = failed time = 3", {"pattern": r"drag = (\S+) lift\D*([\d.]+)"}, "lift = failed"),
        ("drag = 1.5 lift =\n12 steps", {"pattern": r"drag = (\S+) lift =\s*(\S+)"}, "No number follows"),
        *((f'{{"f": [9, 8]}}\n{{"f": [9, {end}', {"key": "f"}, "also says") for end in ("nan]}", "2.", "")),
        ("1.5", {"position": [1, -1]}, "from one number"),
        ("1.5", {"study": ONE, "position": [1, -1]}, "from one number"),
        ("lift=2.5 moment=7", {"position": [2, 4]}, 'labelled "lift"'),
        ("drag = \nlift = 2.5", {"pattern": [r"drag\D*([\d.]+)", "lift ="]}, "from one number"),
        *(
            (text, {"pattern": ["drag=", "lift="], "last": True}, "last iteration")
            for text in (
                "drag=9 lift=8\ndrag=1.5",
                "drag=9\nlift=8\ndrag=1.5",
                "drag=9\nlift=8\n" * 2 + "lift=2",
            )
        ),
        ('{"drag": 9, "lift": 8}\n{"drag": 1.5}', {"key": ["drag", "lift"], "last": True}, "last iteration"),
        ("drag,lift\n9,8\n\nx,drag\n1,1.5", {"column": ["drag", "lift"], "last": True}, "last iteration"),
        ('{"f": [1.5, 2.5, 3.5]}', {"key": "f"}, "3 numbers"),
        ('{"f": [1.5], "g": [2, 3]}', {"study": LIMITED, "key": ["f", "g"]}, "one objective, or all 2"),
        ('{"f": [1, 2, 3], "g": []}', {"study": LIMITED, "key": ["f", "g"]}, "one objective, or all 2"),
        *(
            (text, {"protocol": "nomad"}, reason)
            for text, reason in (
                ("1.5", "1 value,"),
                ("1.5 2.5 3.5", "3 values"),
                ("12\n1.5\n2.5", "3 values"),
                ("1.5 1e20", "for a failure"),
            )
        ),
        *(
            (text, {"protocol": "dakota"}, reason)
            for text, reason in (
                ("1.5 drag", "1 numbers"),
                ("1.5\n2.5\n3.5", "3 numbers"),
                ("2.5 lift\n1.5", "another response"),
                ("2.5 f2\n1.5 f1", "out of order"),
                ("1.5 drag\n7 moment", '"moment"'),
                ("1.5\n-1 nln_ineq_con_1", '"nln_ineq_con_1"'),
            )
        ),
    ],
)
def test_never_guesses(text, options, reason):
    with pytest.raises(Unreadable, match=reason):
        read(text, **options)


def test_an_objective_may_also_be_a_constraint():
    assert read("drag,lift\n1.5,2.5", LIMITED, column=["drag", "lift", "drag"]) == [1.5, 2.5, 1.5]
    assert read("1.5 2.5", LIMITED, position=[1, 2, 1]) == [1.5, 2.5, 1.5]


def test_names_that_differ_only_in_case():
    study = problem(["T", "t"])
    assert read("t = 2\nT = 300", study) == read("2 t\n300 T", study, "dakota") == [300, 2]


def layouts(values):
    """Outputs that name their values, each with the options that read it."""
    names, numbers, wanted = list(values), list(map(repr, values.values())), ["drag", "lift", "mass"]
    lines = "\n".join(f"{name} = {value!r}" for name, value in values.items())
    yield lines, {}
    yield lines, {"position": ["1:2", "2:2", "3:2"]}
    yield lines.replace("\n", ", "), {"pattern": [f"{name} =" for name in reversed(wanted)]}
    yield "\n".join(f"{name}\n{value!r}" for name, value in values.items()), {}
    yield "\n".join(f"{value!r} {name}" for name, value in values.items()), {"protocol": "dakota"}
    yield json.dumps(values), {"key": wanted[::-1]}
    for gap in (",", "\t", "  ", " "):
        table = f"{gap.join(names)}\n{gap.join(numbers)}"
        for options in ({}, {"column": wanted}, {"position": ["-1:1", "-1:2", "-1:3"]}):
            yield table, options


def test_named_values_in_any_order_with_one_missing_or_added():
    rng, verdicts = random.Random(0), Counter()
    for _ in range(60):
        truth = {name: round(rng.uniform(-9, 9), 6) for name in ("drag", "lift", "mass", "moment")}
        printed = rng.sample(list(truth), rng.choice([3, 3, 4]))
        for text, options in layouts({name: truth[name] for name in printed}):
            try:
                numbers = read(text, LIMITED, **options)
            except Unreadable:
                assert "moment" in printed, (text, options)
                verdicts["refused"] += 1
                continue
            verdicts["read"] += 1
            # A label that is not the study's may be the user's own word for the quantity in that place.
            for name, number in zip(("drag", "lift", "mass"), numbers, strict=True):
                assert number == truth[name if name in printed else "moment"], (text, options)
    assert min(verdicts["read"], verdicts["refused"]) > 200
