"""A parameter's value as the text that programs and tables get."""

import json
from typing import Any

from peano_tell._engine.savefile import write_option
from peano_tell._space import Choice


def value_text(value: Any) -> str:
    """Strings as they are, numbers with every digit, and the rest as JSON."""
    if isinstance(value, str):
        return value
    return repr(value) if type(value) in (int, float) else json.dumps(value)


def option_texts(parameter: Choice) -> list[str]:
    """A different text for each option, also where 1 and "1" are both options."""
    texts = [value_text(option) for option in parameter.choices]
    if len(set(texts)) == len(texts):
        return texts
    return [json.dumps(write_option(option)) for option in parameter.choices]
