"""Puts the page together."""

import base64
import hashlib
import math
from collections import defaultdict
from collections.abc import Callable
from importlib.resources import files
from typing import Any

from peano_tell._engine import Engine
from peano_tell._engine.document import write_method
from peano_tell._engine.importance import importance
from peano_tell._history import Evaluation
from peano_tell._history.limits import Limit
from peano_tell._problems.problem import Problem
from peano_tell._report.markup import Markup, join, table, tag, void
from peano_tell._report.pictures import front_picture, pictures
from peano_tell._report.trials import front_table, trial_table
from peano_tell._space import Choice, Parameter
from peano_tell._study import Note, Study, replica_of
from peano_tell._tables.columns import constraint_columns
from peano_tell._text.values import condition_text, value_text
from peano_tell._version import __version__

_MOST_REASONS = 30
_MOST_IMPORTANCES = 30
_MOST_LISTED = 20  # ids for a reason, and options of a choice
_OUTPUTS_PER_REASON = 3


def _listed(texts: list[str]) -> str:
    more = len(texts) - _MOST_LISTED
    return ", ".join(texts[:_MOST_LISTED]) + f" and {more:,} more" * (more > 0)


def _allowed(parameter: Parameter) -> str:
    if isinstance(parameter, Choice):
        return _listed([value_text(option) for option in parameter.choices])
    step = f", in steps of {parameter.step}" * (
        parameter.step not in (None, 1) or isinstance(parameter.step, float)
    )
    return f"{parameter.low} to {parameter.high}{step}{', on a log scale' * parameter.log}"


def _counts(engine: Engine) -> Markup:
    history = engine.history
    if len(engine.directions) > 1:
        found = {"on the Pareto front": f"{len(engine.pareto_front):,}"}
    else:
        found = {"best value": f"{engine.best.value:.6g}" if engine.best else "none yet"}
    failed, budget = sum(told.failed for told in history), engine.max_evals
    tiles = {
        **found,
        "evaluations": f"{len(history):,}" + (f" of {budget:,}" if budget else ""),
        "failed": f"{failed:,}",
        "infeasible": f"{sum(not told.feasible for told in history) - failed:,}",
        "pending": f"{len(engine.pending):,}",
    }
    return tag("dl", *(tag("div", tag("dt", name), tag("dd", text)) for name, text in tiles.items()))


def _point_table(problem: Problem, params: dict[str, Any] | None, told: Evaluation | None, id: str) -> Markup:
    rows = []
    for name, parameter in problem.space.parameters.items():
        value = "" if params is None else value_text(params[name]) if name in params else "(inactive)"
        condition = condition_text(parameter)
        rows.append([name, value, _allowed(parameter) + f", if {condition}" * bool(condition)])
    quantities = told.constraints if told else ()
    for number, name in enumerate(constraint_columns(problem, len(quantities))):
        limit = problem.limits[number] if problem.limits else Limit()
        rows.append([name, repr(quantities[number]) if quantities else "", f"a constraint: {limit}"])
    if len(problem.objectives) > 1:  # then no single point is shown
        return table(["name", "allowed"], (row[::2] for row in rows), id=id)
    return table(["name", "value", "allowed"], rows, id=id)


def _nothing_found(engine: Engine) -> str:
    return "No evaluation is feasible yet." if engine.history else "There are no evaluations yet."


def _parameter_constraints(problem: Problem) -> list[Markup]:
    if not (texts := problem.space.constraint_texts):
        return []
    return [
        tag("p", "Every trial that is asked for meets these parameter constraints:"),
        tag("ul", *(tag("li", tag("code", text)) for text in texts), id="parameter-constraints"),
    ]


def _best(problem: Problem, engine: Engine) -> Markup:
    best = engine.best
    summary = (
        f"Trial {best.id} gave {problem.objectives[0]} = {best.value!r}." if best else _nothing_found(engine)
    )
    point = _point_table(problem, best.params if best else None, best, "best")
    return tag("section", tag("h2", "Best point"), tag("p", summary), point, *_parameter_constraints(problem))


def _front(problem: Problem, engine: Engine) -> list[Markup]:
    if not engine.pareto_front:
        return [tag("p", _nothing_found(engine))]
    summary = (
        "These are the feasible evaluations that no other one dominates: to improve on one of them in some "
        "objective, you must accept a worse value in another. To narrow the choice, enter the worst value "
        "that you would accept for an objective."
    )
    return [tag("p", summary), *front_table(problem, engine)]


def _importance(problem: Problem, engine: Engine) -> list[Markup]:
    try:
        found = importance(engine, dict(enumerate(problem.objectives)))
    except ValueError as error:
        return [tag("p", str(error))]
    several = len(problem.objectives) > 1
    columns = [found.shares, *found.by_objective.values()] if several else [found.shares]
    rows = [
        [name, tag("progress", value=f"{share:.4f}"), *(f"{column[name]:.1%}" for column in columns)]
        for name, share in list(found.shares.items())[:_MOST_IMPORTANCES]
    ]
    summary = (
        f"Each parameter's share of the variance of {'each objective' if several else problem.objectives[0]} "
        "over the whole space, estimated from a model of the evaluations. In cross-validation, the model "
        f"{'that fits worst ' * several}predicts {max(found.explained, 0):.0%} of that variance."
    )
    if len(rows) < len(found.shares):
        summary += f" These are the {len(rows)} most important of {len(found.shares):,} parameters."
    return [
        tag("p", summary),
        *(tag("p", doubt, class_="notice") for doubt in found.doubts),
        table(["parameter", "", *(["mean share", *problem.objectives] if several else ["share"])], rows),
    ]


def _recommended(problem: Problem, engine: Engine) -> list[Markup]:
    """A section, unless it would only repeat the best point."""
    advice, best = engine.recommend(), engine.best
    if advice is None or best is None or (advice.value, advice.error) == (best.value, 0):
        return []
    summary = (
        f"The objective is noisy, so the best value is partly luck. The point of trial {advice.id} is "
        f"believed best: its {problem.objectives[0]} is estimated at {advice.value:.6g}, with a standard "
        f"error of {advice.error:.2g}."
    )
    told = next(told for told in engine.history if told.id == advice.id)
    point = _point_table(problem, advice.params, told, "recommended")
    return [tag("section", tag("h2", "Recommended point"), tag("p", summary), point)]


def _pictures(study: Study, engine: Engine, say: Callable[[str], None]) -> tuple[list[Markup], Markup]:
    """That of the Pareto front, if there is one to draw, and the others."""
    if not engine.history:
        return [], tag("p", "There is nothing to draw yet.")
    try:
        front = front_picture(study) if len(engine.directions) > 1 else []
        return front, tag("div", *pictures(study), class_="pictures")
    except ImportError as error:
        say(f"The report has no pictures. {error}")
        return [], tag("p", str(error), class_="notice")


def _failures(engine: Engine, notes: dict[int, Note]) -> list[Markup]:
    """By reason, the most common first."""
    groups: dict[str, list[int]] = defaultdict(list)
    for told in engine.history:
        if told.failed:
            reason = notes[told.id].reason if told.id in notes else ""
            what = "value was" if len(told.values) == 1 else "values were"
            shown = ", ".join(str(value) if not math.isfinite(value) else "a number" for value in told.values)
            groups[reason or f"The {what} {shown}, with no reason given."].append(told.id)
    parts = [] if groups else [tag("p", "No evaluation failed.")]
    for reason, ids in sorted(groups.items(), key=lambda group: -len(group[1]))[:_MOST_REASONS]:
        printed = [trial for trial in ids if trial in notes and notes[trial].output][-_OUTPUTS_PER_REASON:]
        outputs = (
            tag(
                "details",
                tag("summary", f"The end of trial {trial}'s output"),
                tag("pre", notes[trial].output),
            )
            for trial in printed
        )
        which = f"Trial {ids[0]}" if len(ids) == 1 else f"{len(ids):,} trials: {_listed(list(map(str, ids)))}"
        parts.append(
            tag("div", tag("p", reason), tag("p", which, class_="aside"), *outputs, class_="failure")
        )
    if len(groups) > _MOST_REASONS:
        parts.append(tag("p", f"{len(groups) - _MOST_REASONS:,} more reasons are in the table of trials."))
    return parts


def _allow(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


def report_page(study: Study, say: Callable[[str], None]) -> bytes:
    problem, engine, notes = replica_of(study).problem, replica_of(study).current(), study.notes
    style, script = (
        files(__package__).joinpath(name).read_text("utf-8") for name in ("page.css", "trials.js")
    )
    settings = write_method(problem.method)["name"]
    several = len(problem.objectives) > 1
    # The text first: drawing looks at the file again, and a running search may have moved on by then.
    top = [
        tag("h1", study.path.name),
        tag(
            "p",
            f"A search to {problem.goals()}, with the method {settings} and the seed {problem.seed}. "
            f"{engine.stop_reason or ''}",
            class_="aside",
        ),
        _counts(engine),
    ]
    if several:
        front = _front(problem, engine)
        space = _point_table(problem, None, None, "space")
        found = [
            tag("section", tag("h2", "Parameters and constraints"), space, *_parameter_constraints(problem))
        ]
    else:
        front, found = [], [_best(problem, engine), *_recommended(problem, engine)]
    found.append(tag("section", tag("h2", "Importance"), *_importance(problem, engine), id="importance"))
    trials = trial_table(problem, engine, notes) if engine.ledger.points else [tag("p", "None yet.")]
    bottom = [
        tag("section", tag("h2", "Failures"), *_failures(engine, notes), id="failures"),
        tag("section", tag("h2", "Trials"), *trials),
        tag("footer", f"Written by peano-tell {__version__}.", class_="aside"),
    ]
    drawn_front, drawn = _pictures(study, engine, say)
    if several:
        top.append(tag("section", tag("h2", "Pareto front"), *drawn_front, *front))
    body = tag("main", *top, *found, tag("section", tag("h2", "Pictures"), drawn), *bottom)
    policy = f"default-src 'none'; img-src data:; style-src {_allow(style)}; script-src {_allow(script)}"
    head = tag(
        "head",
        void("meta", charset="utf-8"),
        void("meta", http_equiv="Content-Security-Policy", content=policy),
        void("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"{study.path.name}: peano-tell report"),
        tag("style", Markup(style)),
    )
    page = tag("html", head, tag("body", body, tag("script", Markup(script))), lang="en")
    return join([Markup("<!doctype html>\n"), page, "\n"]).encode("utf-8", "backslashreplace")
