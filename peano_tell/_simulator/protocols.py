"""The files through which NOMAD and Dakota talk to a simulator."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from peano_tell._simulator.readers.fields import Unreadable, number_in
from peano_tell._text.numbers import is_overflow, parse_number
from peano_tell._text.values import value_text

NOMAD_INPUT = "x.txt"
DAKOTA_INPUT, DAKOTA_RESULTS = "params.in", "results.out"


def nomad_input(params: Mapping[str, Any]) -> str:
    return " ".join(map(value_text, params.values())) + "\n"


def dakota_input(params: Mapping[str, Any], responses: Sequence[str], trial_id: int) -> str:
    """Dakota's standard parameters file, asking for values and no derivatives."""
    real = [(number, name) for number, name in enumerate(params, 1) if type(params[name]) is float]
    lines = [
        (len(params), "variables"),
        *((f"{v:.16e}" if type(v) is float else value_text(v), name) for name, v in params.items()),
        (len(responses), "functions"),
        *((1, f"ASV_{number}:{name}") for number, name in enumerate(responses, 1)),
        (len(real), "derivative_variables"),
        *((number, f"DVV_{count}:{name}") for count, (number, name) in enumerate(real, 1)),
        (0, "analysis_components"),
        (trial_id + 1, "eval_id"),  # Dakota counts from 1
    ]
    return "".join(f"{value!s:>43} {label}\n" for value, label in lines)


def dakota_numbers(text: str) -> list[float]:
    """Values in order, each with an optional label. Derivatives come in brackets, and are passed over."""
    if text.lstrip()[:4].lower() == "fail":
        raise Unreadable(f'The results file says "{text.strip().splitlines()[0][:100]}".')
    numbers: list[float] = []
    label_may_follow = False
    for field in re.sub(r"\[[^\[\]]*\]+|\[", " ", text).split():
        if label_may_follow and parse_number(field) is None and not is_overflow(field):
            label_may_follow = False
        else:
            numbers.append(number_in(field))
            label_may_follow = True
    return numbers
