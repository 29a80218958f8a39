"""Fills {name} in a command's arguments and in templates."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from peano_tell._text.spelling import closest
from peano_tell._text.values import value_text

TRIAL_ID = "trial_id"
_FIELD = r"[ \t]*([^{}:\s](?:[^{}:\r\n]{0,200}[^{}:\s])?)[ \t]*(?::([^{}\r\n]{1,30}))?"
_PLACEHOLDER = re.compile(rf"\{{\{{{_FIELD}\}}\}}|\{{{_FIELD}\}}")


def fill(text: str, values: Mapping[str, Any]) -> str:
    """Other braces stay, because many input languages use them. {{name}} gives {name}."""

    def replace(found: re.Match[str]) -> str:
        escaped, name, style = found[1], found[3], found[4]
        if escaped in values:
            return found[0][1:-1]
        if name not in values:
            return found[0]
        try:
            return value_text(values[name]) if style is None else format(values[name], style)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{found[0]} cannot format {values[name]!r}: {error}.") from None

    return _PLACEHOLDER.sub(replace, text)


def names_in(texts: Iterable[str]) -> set[str]:
    return {found[3] for text in texts for found in _PLACEHOLDER.finditer(text) if found[3]}


def check_spelling(used: set[str], arguments: Iterable[str], names: Collection[str]) -> None:
    """Refuse an unknown name that looks like a parameter that nothing uses, or is an argument by itself."""
    unused = [name for name in names if name not in used]
    for name in sorted(used - {*names, TRIAL_ID}):
        meant = closest(name, unused)
        if meant or (unused and name.isidentifier() and f"{{{name}}}" in arguments):
            raise ValueError(f"{{{name}}} is not a parameter. Did you mean {{{meant or unused[0]}}}?")
