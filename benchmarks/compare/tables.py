"""Markdown tables of a suite's scores, from the point of view of one method."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from statistics import fmean, median

from . import targets
from .duels import markdown
from .methods import Method
from .problem import Problem
from .scores import Scores

GROUPINGS = ("dimension", "function", "variant")
WEAKEST_SHOWN = 6


def _percent(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:.0%}"


def groups(problems: Sequence[Problem], by: str) -> dict[str, list[Problem]]:
    result: dict[str, list[Problem]] = {}
    for problem in problems:
        label = f"N = {problem.dimension}" if by == "dimension" else getattr(problem, by)
        result.setdefault(label, []).append(problem)
    return result


def _natural_groups(scores: Scores) -> dict[str, list[Problem]]:
    """The columns that tell most about a suite; none where there would be only one."""
    by = "dimension" if scores.problems[0].name.startswith("bbob") else "function"
    varied = len({problem.variant for problem in scores.problems}) > 1
    result = groups(scores.problems, "variant" if varied else by)
    return result if len(result) > 1 else {}


def wins(scores: Scores, subject: Method) -> str:
    columns = {"All": scores.problems, **_natural_groups(scores)}
    rows = [
        [peer.label, len(scores.shared([subject, peer]))]
        + [scores.duels(subject, peer, part).percent() for part in columns.values()]
        for peer in scores.rivals(subject)
    ]
    caption = f"Share of problems on which {subject.label} is better; a tie counts half."
    caption += " The 95% interval takes each function as one draw where there are several."
    return markdown(caption, ["Against", "Problems", *columns], rows)


def ranks(scores: Scores, subject: Method) -> str:
    methods = scores.field(subject)
    columns = {"All": scores.problems, **_natural_groups(scores)}
    means = [scores.mean_ranks(methods, part) for part in columns.values()]
    rows = [
        [
            method.label,
            *("-" if math.isnan(mean[method]) else f"{mean[method]:.2f}" for mean in means),
            f"{fmean(run.cpu_seconds for run in scores.runs[method].values()):.2f}",
        ]
        for method in sorted(methods, key=means[0].__getitem__)
    ]
    caption = f"Mean rank (1 is best) on the {len(scores.shared(methods))} problems that all of these ran."
    return markdown(caption, ["Method", *columns, "CPU s a run"], rows)


def breakdown(scores: Scores, subject: Method, by: str, weakest: int | None = None) -> str:
    parts = sorted(groups(scores.problems, by).items(), key=lambda part: (len(part[0]), part[0]))
    caption = f"Share won by {subject.label}, by {by}."
    if weakest:
        parts = sorted(parts, key=lambda part: scores.share_of_field(subject, part[1]))[:weakest]
        caption = f"Where {subject.label} does worst: its share won on its {len(parts)} weakest {by}s."
    rivals = scores.rivals(subject)
    rows = [
        [label, _percent(scores.share_of_field(subject, part))]
        + [_percent(scores.share(subject, peer, part).value) for peer in rivals]
        for label, part in parts
    ]
    return markdown(caption, [by.capitalize(), "Mean", *(peer.label for peer in rivals)], rows)


def medians(scores: Scores, subject: Method) -> str:
    methods = [subject, *scores.rivals(subject)]

    def cell(method: Method, part: list[Problem]) -> str:
        values = [scores.score(method, problem) for problem in scores.shared([method], part)]
        if not values:
            return "-"
        feasible = f" ({sum(map(math.isfinite, values))}/{len(values)})" if part[0].constraints else ""
        return f"{median(values):.6g}{feasible}"

    parts = groups(scores.problems, "function")
    rows = [[label, *(cell(method, part) for method in methods)] for label, part in parts.items()]
    feasibility = " (runs that found a feasible point)" if scores.problems[0].constraints else ""
    return markdown(f"Median best value{feasibility}.", ["Problem", *(m.label for m in methods)], rows)


def ablations(scores: Scores, subject: Method, variants: Sequence[Method]) -> str:
    rivals = scores.rivals(subject)
    rows = [
        [
            method.label,
            len(scores.runs[method]),
            scores.duels(method, subject).percent() if method != subject else "-",
            f"{scores.share_of_field(method):.1%}",
            *(_percent(scores.share(method, peer).value) for peer in rivals),
        ]
        for method in (subject, *variants)
    ]
    header = ["Variant", "Problems", subject.label, "Mean of peers", *(peer.label for peer in rivals)]
    return markdown("Share won by each variant against each column.", header, rows)


def caveats(scores: Scores) -> list[str]:
    """Crashes, unspent budget and runs that are missing: anything that would make a table mislead."""
    # A variant that was never run on this suite is no gap in the comparison.
    gaps = [
        f"{m.label} {count}" for m, count in scores.missing.items() if m in scores.runs or ":" not in m.name
    ]
    lines = [f"Runs not made yet: {', '.join(gaps)}."] if gaps else []
    for method, runs in scores.runs.items():
        crashes = [(key, run.error) for key, run in runs.items() if run.error]
        if crashes:
            key, error = crashes[0]
            lines.append(
                f"{method.label} crashed in {len(crashes)} of {len(runs)} runs, which are scored on what "
                f"they had evaluated. The first was {key}: `{' '.join(error.split())[:160]}`"
            )
        made = [(runs[problem.key], problem.budget) for problem in scores.shared([method])]
        early = sum(run.evaluations < budget and not run.error for run, budget in made)
        if early:
            lines.append(f"{method.label} stopped before its budget in {early} of {len(runs)} runs.")
    return lines


def section(scores: Scores, subject: Method, by: Sequence[str] = (), full: bool = False) -> str:
    """One suite's heading and tables."""
    blocks = [f"## {scores.suite.title}", scores.suite.note]
    if any(problem.workers > 1 for problem in scores.problems):
        blocks.append(targets.rounds(scores))
    elif subject in scores.runs:
        blocks += [wins(scores, subject), ranks(scores, subject)]
        if scores.problems[0].variant == "noisy":
            blocks += [targets.regrets(scores, subject), targets.estimates(scores)]
        if not scores.problems[0].name.startswith("bbob"):
            blocks.append(medians(scores, subject))
        elif full:
            blocks.append(breakdown(scores, subject, "function", WEAKEST_SHOWN))
        blocks += [breakdown(scores, subject, grouping) for grouping in by]
        variants = [method for method in scores.runs if method != subject and method not in scores.peers]
        if variants:
            blocks.append(ablations(scores, subject, variants))
    blocks.append("\n".join(f"- {line}" for line in caveats(scores)))
    return "\n\n".join(block for block in blocks if block) + "\n"


def versions(all_scores: Iterable[Scores]) -> str:
    seen = {
        f"{method.distribution} {run.version}"
        for scores in all_scores
        for method, runs in scores.runs.items()
        for run in runs.values()
    }
    return f"Versions: {', '.join(sorted(seen, key=str.lower))}.\n"
