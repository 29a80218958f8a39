"""The files through which Dakota talks to an analysis driver."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from peano_tell._problems.problem import Problem
from peano_tell._simulator.readers.fields import Unreadable, number_in
from peano_tell._text.numbers import is_overflow, parse_number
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

    places: Mapping[str, int]  # of each response, by the labels that mean it
    count: int

    @classmethod
    def of(cls, problem: Problem) -> "DakotaResults":
        count = 1 + len(problem.constraints)
        places = {"obj_fn": 0, "obj_fn_1": 0} | {f"nln_ineq_con_{place}": place for place in range(1, count)}
        named = {
            name.casefold(): place for place, name in enumerate((problem.objective, *problem.constraints))
        }
        return cls(places | named, count)

    def __call__(self, text: str) -> list[float]:
        if text.lstrip()[:4].lower() == "fail":
            raise Unreadable(f'The results file says "{text.strip().splitlines()[0][:100]}".')
        numbers, labels = _values_and_labels(text)
        meant = [self.places.get(label.casefold()) for label in labels]
        if all(place in (None, here) for here, place in enumerate(meant)) and len(numbers) <= self.count:
            return numbers
        if all(meant.count(place) == 1 for place in range(self.count)):
            return [numbers[meant.index(place)] for place in range(self.count)]
        for here, place in enumerate(meant):
            if place not in (None, here):
                raise Unreadable(
                    f'Value {here + 1} of the results file has the label "{labels[here][:60]}" of another '
                    "response. Label each response once, or write the objective and then the constraints."
                )
        return numbers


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
