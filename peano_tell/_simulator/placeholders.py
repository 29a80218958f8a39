"""Fills {name} in a command's arguments and in templates."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

from peano_tell._text.spelling import closest
from peano_tell._text.values import value_text

TRIAL_ID = "trial_id"
_FIELD = r"[ \t]*([^{}:\s](?:[^{}:\r\n]{0,200}[^{}:\s])?)[ \t]*(?::([^{}\r\n]{1,30}))?"
_PLACEHOLDER = re.compile(rf"\{{\{{{_FIELD}\}}\}}|\{{{_FIELD}\}}")
_WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?(0?)(\d*)")
_WIDEN = "Widen the field, print fewer digits, or give no width if the columns are free."


def _formatted(name: str, value: Any, style: str) -> str:
    try:
        text = format(value, style)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{{{name}:{style}}} cannot format {value!r}: {error}.") from None
    if isinstance(value, str) and value not in text:
        raise ValueError(f"{{{name}:{style}}} would cut {value!r} short. Drop the precision.")
    return text


def _overflow(name: str, style: str, text: str) -> str | None:
    zeros, width = found.groups() if (found := _WIDTH.match(style)) else ("", "")
    # Zeros before an id make file names sort, and no column.
    if width and len(text) > int(width) and not (name == TRIAL_ID and zeros):
        return f"{{{name}:{style}}} is too narrow for {text}"
    return None


def _is_free(field: re.Match[str]) -> bool:
    """Whether an equals sign or a comma shows that the field's columns do not matter."""
    before = field.string[max(field.start() - 80, 0) : field.start()].rstrip(" \t")
    after = field.string[field.end() : field.end() + 80].partition("\n")[0].strip()
    return after.startswith((",", ";")) or (before.endswith(("=", ",")) and after[:1] in "!#/")


def fill(text: str, values: Mapping[str, Any], in_columns: bool = False) -> str:
    """Other braces stay, because many input languages use them. {{name}} gives {name}."""

    def replace(found: re.Match[str]) -> str:
        escaped, name, style = found[1], found[3], found[4]
        if escaped in values:
            return found[0][1:-1]
        if name not in values:
            return found[0]
        if style is None:
            return value_text(values[name])
        field = _formatted(name, values[name], style)
        if in_columns and (overflow := _overflow(name, style, field)) and not _is_free(found):
            raise ValueError(f"{overflow}, which would shift the columns after it. {_WIDEN}")
        return field

    return _PLACEHOLDER.sub(replace, text)


def names_in(texts: Iterable[str]) -> set[str]:
    return {found[3] for text in texts for found in _PLACEHOLDER.finditer(text) if found[3]}


def check_formats(
    text: str, samples: Mapping[str, Sequence[Any]], in_columns: bool, warn: Callable[[str], None]
) -> None:
    """Try each format on different values of its parameter, so that a bad one costs no trial."""
    fields = (found for found in _PLACEHOLDER.finditer(text) if found[4] and found[3] in samples)
    for name, style, is_free in dict.fromkeys((found[3], found[4], _is_free(found)) for found in fields):
        every = [_formatted(name, value, style) for value in samples[name]]
        overflows = [overflow for each in every if in_columns and (overflow := _overflow(name, style, each))]
        if overflows and is_free:
            warn(f"{overflows[0]}. The field will grow, which is harmless unless the columns are fixed.")
        elif 2 * len(overflows) >= len(every):
            raise ValueError(f"{overflows[0]}, which would shift the columns after it. {_WIDEN}")
        elif overflows:  # the search may never go there
            warn(f"{overflows[0]}, and the run will stop at a trial with such a value. {_WIDEN}")
        texts = set(every)
        if len(texts) == 1 < len(samples[name]):
            raise ValueError(
                f"{{{name}:{style}}} turns every value into {texts.pop().strip()}. Print more digits."
            )
        if len(texts) < 0.9 * len(samples[name]):
            warn(f"{{{name}:{style}}} rounds different values of {name} to the same. Print more digits.")


def check_spelling(used: set[str], arguments: Iterable[str], names: Collection[str]) -> None:
    """Refuse an unknown name that looks like a parameter that nothing uses, or is an argument by itself."""
    unused = [name for name in names if name not in used]
    for name in sorted(used - {*names, TRIAL_ID}):
        meant = closest(name, unused)
        if meant or (unused and name.isidentifier() and f"{{{name}}}" in arguments):
            raise ValueError(f"{{{name}}} is not a parameter. Did you mean {{{meant or unused[0]}}}?")
