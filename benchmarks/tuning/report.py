"""Markdown tables of the duels of one method. Each is over the runs that both sides have."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from ..compare import noise
from ..compare.duels import Duels, markdown, outcome
from . import store
from .methods import CHECKPOINTS, METHODS, PRUNED_CHECKPOINTS, PRUNERS
from .task import Case, CurveTask


def _label(name: str) -> str:
    return METHODS[name].label if name in METHODS else name


def _kind(noisy: bool) -> str:
    return "noisy" if noisy else "clean"


@dataclass(frozen=True)
class Report:
    subject: str
    rivals: Sequence[str]
    cases: Sequence[Case]
    """Without a pruner. Their number of trials is the highest that is shown."""
    by_task: bool = False

    def _cases(self, noisy: bool, trials: int, pruner: str | None = None) -> list[Case]:
        return [
            replace(case, trials=trials, pruner=pruner)
            for case in self.cases
            if case.noisy == noisy and trials <= case.trials
        ]

    def duels(
        self, rival: str, cases: Iterable[Case], recommended: bool = False, unpruned: bool = False
    ) -> Duels:
        """`unpruned` gives the rival the same epochs with no pruner."""
        duels = Duels()
        for case in cases:
            mine = store.score(self.subject, case)
            theirs = mine and store.score(rival, replace(case, pruner=None) if unpruned else case)
            if mine and theirs and not recommended:
                duels.add(case.task.name, outcome(mine.true, theirs.true))
            elif mine and theirs and mine.recommended:
                duels.add(case.task.name, outcome(mine.recommended.true, theirs.answer))
        return duels

    def overall(self, recommended: bool) -> str:
        rows = [
            [_label(rival), _kind(noisy), *cells]
            for noisy in ([True] if recommended else [False, True])
            for rival in self.rivals
            if any(cells := [self.duels(rival, self._cases(noisy, n), recommended) for n in CHECKPOINTS])
        ]
        caption = (
            "By the recommended point. SMAC's is its incumbent; other peers' is where they saw the lowest."
            if recommended
            else "By the point with the lowest value seen."
        )
        return markdown(caption, ["Against", "Tasks", *(f"{n} trials" for n in CHECKPOINTS)], rows)

    def by_family(self, noisy: bool, trials: int) -> str:
        parts: dict[str, list[Case]] = {}
        for case in self._cases(noisy, trials):
            parts.setdefault(case.task.name if self.by_task else case.task.family, []).append(case)
        duels = {rival: [self.duels(rival, parts[name]) for name in sorted(parts)] for rival in self.rivals}
        duels = {rival: column for rival, column in duels.items() if any(column)}
        rows = list(zip(sorted(parts), *duels.values(), strict=True)) if duels else []
        return markdown(f"{_kind(noisy).capitalize()}, {trials} trials.", ["", *map(_label, duels)], rows)

    def estimates(self) -> str:
        rows = []
        for trials in CHECKPOINTS:
            scores = [
                (s, c.task.noise) for c in self._cases(True, trials) if (s := store.score(self.subject, c))
            ]
            if scores:
                rows.append([trials, *noise.honesty(scores)])
        return markdown(noise.HONESTY_CAPTION, ["Trials", *noise.HONESTY_HEADER], rows)

    def pruners(self) -> str:
        rows = []
        for pruner in PRUNERS:
            for noisy in (False, True):
                columns = [
                    [case for case in self._cases(noisy, n, pruner) if isinstance(case.task, CurveTask)]
                    for n in PRUNED_CHECKPOINTS
                ]
                lines = {
                    f"{_label(rival)}, same pruner": [self.duels(rival, cases) for cases in columns]
                    for rival in self.rivals
                }
                lines["itself, no pruner"] = [self.duels(self.subject, c, unpruned=True) for c in columns]
                rows += [[pruner, _kind(noisy), name, *cells] for name, cells in lines.items() if any(cells)]
        header = ["Pruner", "Tasks", "Against", *(f"{n} trainings" for n in PRUNED_CHECKPOINTS)]
        return markdown("Learning curves, with the epochs of so many whole trainings to spend.", header, rows)

    def costs(self) -> str:
        rows = []
        for name in (self.subject, *self.rivals):
            if runs := [run for case in self._shortest(name) if (run := store.load(name, case))]:
                milliseconds = 1000 * sum(run.cpu_seconds for run in runs) / sum(run.trials for run in runs)
                versions = ", ".join(sorted({str(run.version) for run in runs}))
                rows.append([_label(name), versions, len(runs), f"{milliseconds:.1f}"])
        return markdown("Runs without a pruner.", ["Method", "Version", "Runs", "CPU ms a trial"], rows)

    def _shortest(self, name: str) -> list[Case]:
        """Each case at the lowest checkpoint for which the method has a run."""
        options = ([replace(case, trials=n) for n in CHECKPOINTS] for case in self.cases)
        return [next((case for case in cases if store.load(name, case)), cases[0]) for cases in options]

    def text(self) -> str:
        blocks = [
            f"Share of duels won by {_label(self.subject)}, on true values; a tie counts half. Then the 95% "
            "interval, which takes each task as one draw where there are several, and the number of duels.",
            self.overall(recommended=False),
            self.overall(recommended=True),
            self.estimates(),
            *(self.by_family(noisy, trials) for noisy in (False, True) for trials in CHECKPOINTS[1:]),
            self.pruners(),
            self.costs(),
        ]
        return "\n\n".join(filter(None, blocks))
