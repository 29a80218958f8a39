"""The files through which Dakota talks to an analysis driver."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from peano_tell._history.names import objective_names
from peano_tell._problems.problem import Problem
from peano_tell._simulator.readers.fields import Unreadable, number_in
from peano_tell._simulator.readers.labels import Place, by_label
from peano_tell._text.numbers import is_overflow, parse_number
from peano_tell._text.spelling import quoted
from peano_tell._text.values import value_text

INPUT, RESULTS = "params.in", "results.out"
# Dakota overlooks every exit code but 255. From 129 to 159 a shell reports a crash, which we do not overlook.
OVERLOOKED_EXIT_CODES = frozenset({*range(1, 129), *range(160, 255)})

_APREPRO_NAMES = {
    "variables": "DAKOTA_VARS",
    "functions": "DAKOTA_FNS",
    "derivative_variables": "DAKOTA_DER_VARS",
    "analysis_components": "DAKOTA_AN_COMPS",
    "eval_id": "DAKOTA_EVAL_ID",
}
_NO_LABEL = re.compile(r"[-+.,]*\d.*|[ed][-+]\d+|fail(?:ed|ure)?", re.IGNORECASE)
_DEFAULT_LABEL = re.compile(r"(?:obj_fn|nln_(?:in)?eq_con)_\d+", re.IGNORECASE)


def _objective_labels(count: int) -> list[str]:
    return ["obj_fn"] if count == 1 else [f"obj_fn_{number}" for number in range(1, count + 1)]


def response_names(problem: Problem) -> tuple[str, ...]:
    """Objectives that the user has not named get Dakota's default descriptors."""
    count = len(problem.objectives)
    is_unnamed = problem.objectives == objective_names(count, ())
    return (*(_objective_labels(count) if is_unnamed else problem.objectives), *problem.constraints)


def parameters_file(params: Mapping[str, Any], responses: Sequence[str], trial_id: int, aprepro: bool) -> str:
    """It asks for values and no derivatives."""

    def line(label: str, value: Any) -> str:
        text = f"{value:.16e}" if type(value) is float else value_text(value)
        if not aprepro:
            return f"{text:>43} {label}\n"
        text = text if type(value) in (int, float) else f'"{text}"'
        return f"{'':20}{{ {label:<15} = {text:>22} }}\n"

    def count(label: str, number: int) -> str:
        return line(_APREPRO_NAMES[label] if aprepro else label, number)

    real = [(number, name) for number, name in enumerate(params, 1) if type(params[name]) is float]
    lines = [
        count("variables", len(params)),
        *(line(name, value) for name, value in params.items()),
        count("functions", len(responses)),
        *(line(f"ASV_{number}:{name}", 1) for number, name in enumerate(responses, 1)),
        count("derivative_variables", len(real)),
        *(line(f"DVV_{place}:{name}", number) for place, (number, name) in enumerate(real, 1)),
        count("analysis_components", 0),
        count("eval_id", trial_id + 1),  # Dakota counts from 1
    ]
    if aprepro:  # In the standard format, drivers may rely on eval_id being last, as it was in older Dakotas.
        lines.append(line("DAKOTA_METADATA", 0))
    return "".join(lines)


@dataclass(frozen=True)
class DakotaResults:
    """Values, each with an optional label. Derivatives come in brackets, and are passed over."""

    names: tuple[str, ...]  # of the objectives, and then of the constraints
    defaults: dict[str, int]  # the place of each response, by Dakota's own label for it
    objective_count: int

    @classmethod
    def of(cls, problem: Problem) -> "DakotaResults":
        count = len(problem.objectives)
        constraints = (f"nln_ineq_con_{number}" for number in range(1, len(problem.constraints) + 1))
        defaults = {label: place for place, label in enumerate((*_objective_labels(count), *constraints))}
        return cls((*problem.objectives, *problem.constraints), defaults | {"obj_fn_1": 0}, count)

    def __call__(self, text: str) -> list[float]:
        if text.lstrip()[:4].lower() == "fail":
            raise Unreadable(f'The results file says "{text.strip().splitlines()[0][:100]}".')
        numbers, labels = _values_and_labels(text)
        known = self.defaults | {name.casefold(): place for place, name in enumerate(self.names)}
        exact = {name: place for place, name in enumerate(self.names)}
        meant = [exact.get(label, known.get(label.casefold())) for label in labels]
        if (arranged := by_label(numbers, meant, len(self.names))) is not None:
            return arranged
        for here, place in enumerate(meant):
            if place not in (None, here):
                raise Unreadable(
                    f'Value {here + 1} of the results file has the label "{labels[here][:60]}" of another '
                    "response. Label each response once, or write the objectives and then the constraints."
                )
        if self.objective_count > 1 and len(numbers) == len(self.names):
            self._check_foreign_labels(labels, meant)
        return numbers

    def _check_foreign_labels(self, labels: Sequence[str], meant: Sequence[Place]) -> None:
        """After `1.5 drag`, a line `7 moment` is hardly the lift. Labels such as f1 and f2 show an order."""
        numbered = [re.fullmatch(r"(\D+)(\d{1,9})", label) for label in labels[: self.objective_count]]
        order = [(found[1], int(found[2])) for found in numbered if found]
        if len({stem for stem, _ in order}) == 1 and order != sorted(order):
            raise Unreadable(
                f"The objectives' labels {quoted(' '.join(labels[: self.objective_count]))} are out of "
                f"order. Write them in the order of problem.toml, or label them with its names."
            )
        uses_names = any(place is not None for place in meant[: self.objective_count])
        for here, (label, place) in enumerate(zip(labels, meant, strict=True)):
            is_suspect = _DEFAULT_LABEL.fullmatch(label) or (uses_names and here < self.objective_count)
            if label and place is None and is_suspect:
                raise Unreadable(
                    f'Value {here + 1} of the results file has the label "{label[:60]}", where the study '
                    f'expects "{self.names[here]}". Use the same names in the driver and in problem.toml.'
                )


def _values_and_labels(text: str) -> tuple[list[float], list[str]]:
    numbers: list[float] = []
    labels: list[str] = []
    for field in re.sub(r"\[[^\[\]]*\]+|\[", " ", text).split():
        is_label = parse_number(field) is None and not is_overflow(field) and not _NO_LABEL.fullmatch(field)
        if is_label and labels[-1:] == [""]:
            labels[-1] = field
        else:
            numbers.append(number_in(field))
            labels.append("")
    return numbers, labels
