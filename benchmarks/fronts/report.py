"""The tables: one method's duels with each of the others, and the mean ranks of all."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from statistics import fmean

import numpy as np
from scipy.stats import rankdata, sem

from ..compare.duels import Duels, markdown, outcome
from ..compare.methods import Method
from . import runs
from .problem import Problem

GROUPINGS: dict[str, Callable[[Problem], str | int]] = {
    "problem": lambda problem: problem.name,
    "dimension": lambda problem: len(problem.space),
    "objectives": lambda problem: problem.objectives,
    "kind": lambda problem: problem.kind,
    "noise": lambda problem: "noisy" if problem.observe else "clean",
}


class Report:
    """Two methods are compared on the runs that both have made."""

    def __init__(self, subject: Method, rivals: Sequence[Method], problems: Sequence[Problem]) -> None:
        self.subject = subject
        self.runs = {
            method.name: {p.key: run for p in problems if (run := runs.load(method, p))}
            for method in (subject, *rivals)
        }
        self.rivals = [rival for rival in rivals if rival != subject and self.runs[rival.name]]
        self.problems = self._shared(problems, subject)

    def _shared(self, problems: Sequence[Problem], *methods: Method) -> list[Problem]:
        return [p for p in problems if all(p.key in self.runs[method.name] for method in methods)]

    def _score(self, method: Method, problem: Problem) -> float:
        return self.runs[method.name][problem.key].score

    def _volume(self, method: Method, problems: Sequence[Problem]) -> str:
        return f"{fmean(max(self._score(method, p), 0) for p in problems):.4f}" if problems else "-"

    def _regrets(self, method: Method, problems: Sequence[Problem]) -> np.ndarray:
        return np.array([p.scale().log_regret(self._score(method, p)) for p in problems])

    def duels(self, rival: Method, problems: Sequence[Problem]) -> Duels:
        duels = Duels()
        for p in self._shared(problems, rival):
            duels.add(p.group, outcome(-self._score(self.subject, p), -self._score(rival, p)))
        return duels

    def _overall(self) -> str:
        def row(rival: Method) -> list[str]:
            shared = self._shared(self.problems, rival)
            gaps = self._regrets(self.subject, shared) - self._regrets(rival, shared)
            return [
                rival.label,
                str(self.duels(rival, shared)),
                f"{self._volume(self.subject, shared)} : {self._volume(rival, shared)}",
                f"{gaps.mean():+.3f} ± {sem(gaps):.3f}" if len(gaps) > 1 else "-",
                f"{fmean(run.cpu_seconds for run in self.runs[rival.name].values()):.1f}",
            ]

        seconds = fmean(run.cpu_seconds for run in self.runs[self.subject.name].values())
        caption = (
            f"{self.subject.label} made {len(self.problems)} runs of {seconds:.1f} s each, with a mean "
            f"hypervolume of {self._volume(self.subject, self.problems)} and a mean log10 regret of "
            f"{self._regrets(self.subject, self.problems).mean():.3f}."
        )
        header = [
            "Against",
            "Won (95% interval)",
            "Mean hypervolumes",
            "Log10 regret, less theirs",
            "s a run",
        ]
        return markdown(caption, header, map(row, self.rivals)) or caption

    def _by(self, grouping: str) -> str:
        def row(label: str | int) -> list[object]:
            members = [p for p in self.problems if GROUPINGS[grouping](p) == label]
            cells = [
                self._volume(rival, self._shared(members, rival))
                if grouping == "problem"
                else self.duels(rival, members)
                for rival in self.rivals
            ]
            regret = self._regrets(self.subject, members).mean()
            return [label, f"{regret:.3f}", self._volume(self.subject, members), *cells]

        shown = "their mean hypervolume" if grouping == "problem" else "the duels won against them"
        header = [grouping.capitalize(), "Log10 regret", "Hypervolume", *(r.label for r in self.rivals)]
        labels = sorted(set(map(GROUPINGS[grouping], self.problems)))
        return markdown(f"By {grouping}. The rivals' columns show {shown}.", header, map(row, labels))

    def _ranks(self) -> str:
        methods = [self.subject, *self.rivals]
        shared = self._shared(self.problems, *methods)
        if not shared or not self.rivals:
            return ""
        ranks = rankdata([[-self._score(method, p) for method in methods] for p in shared], axis=1)
        ordered = sorted(zip(ranks.mean(axis=0), (method.label for method in methods), strict=True))
        listed = "; ".join(f"{label} {rank:.2f}" for rank, label in ordered)
        return f"Mean ranks over the {len(shared)} runs that all have made: {listed}."

    def text(self, groupings: Sequence[str] = ()) -> str:
        if not self.problems:
            return f"{self.subject.label} has made none of these runs."
        return "\n\n".join(filter(None, [self._overall(), self._ranks(), *map(self._by, groupings)]))
