"""Reads a result through regular expressions."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from peano_tell._simulator.readers.fields import (
    NO_RESULT,
    SAME_QUANTITY,
    TAKE_LAST,
    Output,
    Span,
    Unreadable,
    fields_of,
    is_damaged_number,
    looks_numeric,
    overruled,
    repeats,
    the_only,
)
from peano_tell._simulator.readers.iterations import Series, check_same_iteration, has_settled
from peano_tell._text.numbers import may_scale

_NEXT_FIELD = re.compile(r"[\s=:]*(\S*?)[,;]?(?=\s|\Z)")
_NEXT_NUMBER = re.compile(r"[ \t=:]*([^\s,;]+)")
_LETTER = r"A-Za-z\xc0-\xd6\xd8-\xf6\xf8-\u052f"  # of scripts that put blanks between words
_NAME_BEGAN = re.compile(rf"(?:(?<=[{_LETTER}\d_])|(?<=[{_LETTER}\d_][-./]))[{_LETTER}]")
_NAME_GOES_ON = re.compile(r"(?<=[^\W\d])(?:\w|[-.]\w+[ \t]*[=:])")
_STARTS_WITH_NAME = re.compile(r"(?:\(\?[a-z]*[:)]|\(\?P<\w+>|\(|\\b)*(?:\w|\[\w\w\])")
_WORD_BEFORE = re.compile(rf"(?<!\S)(?!(?:{SAME_QUANTITY}|(?i:best|total|optim\w+)) )[{_LETTER}]{{2,}}\.? \Z")
_NO_VALUE = r"(?i:failed|undefined|not found|out of)\b"
_NAME_AFTER_FILLER = re.compile(r"\^?(?:\\s| |\.)\*\??(\w+)")
_BEFORE_FIRST_GROUP = re.compile(r"(?:\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?(?!P<)|[^(\\\[])*", re.DOTALL)
_NOT_LITERAL = re.compile(
    r"\\[A-Za-z]|(?<!\\)\[(?:\\.|[^\]\\])*\]|\(\?P<\w+>|\(\?[a-z]*:?|\{[\d,]*\}"
    r"|(?<!\\)[*^]"
)

_NUMBER_GOES_ON = re.compile(
    r"\.?\d|\.?[edq][-+\u2212]?\d|e \d\d|e[+-]?(?:\n|\Z)|[+-]\d{3}|,\d|\.#|[\xb9\xb2\xb3\u2070-\u2079]",
    re.IGNORECASE,
)
_NUMBER_BEGAN = re.compile(r"(?:[\d.]|(?<![\w-])-|[\u2212\u2013]|\d[edq][+-]?|\d[-+,])\Z", re.IGNORECASE)
# These marks join digits into one number, unless the pattern names them. Each has the field between braces.
_JOINED = re.compile(
    r"""\{[+-]?\d+\}(['\u2019_/:*^kmhx\xa0\u2009\u202f])\d
    | \d(['\u2019_^*kmh\xa0\u2009\u202f])\{\d
    | \d([/:])\{\d+\} | \d(:)\{\d\d\. | \d(\^)-\{
    | (?<![\d.,])\d{1,3}(?:,\d{3})*(,)\{\d{3}\.
    | \{[+-]?[1-9]\d{0,2}(?:\.\d{3})+\}(,)\d+(?![\d.,])
    | [A-Za-z](-)\{\d""",
    re.VERBOSE,
)
_THOUSANDS_FOLLOW = re.compile(r"\{[+-]?[1-9]\d{0,2}\} \d{3}(?: \d{3})*(?:[.,]\d+)?(?![\w.]|[ \t]+[-+.]?\d)")
_THOUSANDS_BEFORE = re.compile(r"[=:] *[+-]?[1-9]\d{0,2}(?: \d{3})* \{\d{3}(?!\d)")
_NAME_ASSIGNED = re.compile(r"\b([^\W\d]\w*)[ \t]*[=:]")
_FIRST_VALUE = re.compile(r"[^=:\n]*[=:][ \t]*([^\s=:]+)(?![^\s=:]|[ \t]*[=:])")
_PART_OF_LABEL = re.compile(r"[A-Za-z_^]\{\d+\}[\])]* *[=:] *[-+.\d]|\{\d+\} *= *[-+.\d]")


@dataclass(frozen=True)
class ByPattern:
    patterns: tuple[re.Pattern[str], ...]
    last: bool
    suffixes: str | None = None
    objective_count: int = 1

    @classmethod
    def of(
        cls, patterns: Sequence[str], last: bool, suffixes: str | None = None, objective_count: int = 1
    ) -> "ByPattern":
        try:
            compiled = tuple(re.compile(pattern, re.MULTILINE) for pattern in patterns)
        except re.error as error:
            raise ValueError(f"The pattern {error.pattern!r} is not a regular expression: {error}.") from None
        return cls(compiled, last, suffixes, objective_count)

    def group_names(self) -> list[str]:
        """For each number that the patterns can give, the name of its group, or ""."""
        return [name for pattern in self.patterns for name in _group_names(pattern) or [""]]

    def __call__(self, text: str) -> list[float]:
        wants_colours = any(re.search(r"\x1b|x1[bB]|033|\\\[[\d;]+m", each.pattern) for each in self.patterns)
        output, numbers, series = Output(text, self.suffixes, wants_colours), [], []
        for pattern in self.patterns:
            matches = _whole_names(output, pattern)
            _check_word_before(output, matches)
            readings = [_captured(output, found) for found in (matches[-1:] if self.last else matches)]
            numbers += (reading := the_only(readings, f'the pattern "{pattern.pattern}"', TAKE_LAST))
            if pattern.groups and reading:
                _check_later_lines(output, matches[-1], reading)
            if self.last and self.objective_count > 1:
                starts = _line_starts(output, matches)
                settled = has_settled(matches, partial(_captured, output))
                series.append(Series(f'"{pattern.pattern}"', starts, settled))
        check_same_iteration(series)
        return numbers


def _group_names(pattern: re.Pattern[str]) -> list[str]:
    names = {group: name for name, group in pattern.groupindex.items()}
    return [names.get(group, "") for group in range(1, pattern.groups + 1)]


def _line_starts(output: Output, matches: Sequence[re.Match[str]]) -> list[int]:
    lines: list[Span] = []
    for found in matches:
        if not lines or found.end() - 1 > lines[-1].end:
            lines.append(output.line_at(max(found.end() - 1, 0)))
    return [line.start for line in lines]


def _in_longer_name(found: re.Match[str]) -> bool:
    if _NAME_BEGAN.match(found.string, found.start()) and _STARTS_WITH_NAME.match(found.re.pattern):
        return True
    if name := _NAME_AFTER_FILLER.match(found.re.pattern):
        start = found.string.rfind(name[1], found.start(), found.end())
        if start >= 0 and _NAME_BEGAN.match(found.string, start):
            return True
    # Without a group, CD must not match CD0, whose 0 would pass for the number.
    return not found.re.groups and _NAME_GOES_ON.match(found.string, found.end()) is not None


def _whole_names(output: Output, pattern: re.Pattern[str]) -> list[re.Match[str]]:
    every = list(pattern.finditer(output.text))
    if matches := [found for found in every if not _in_longer_name(found)]:
        return matches
    inside = every and output.around(Span(every[-1][0], every[-1].start()))
    but = f', except inside a longer name: "{inside}"' if inside else ""
    raise Unreadable(f'Nothing in the output matches the pattern "{pattern.pattern}"{but}.')


def _check_word_before(output: Output, matches: Sequence[re.Match[str]]) -> None:
    """`max gain` is not the gain, if the output also speaks of the gain alone."""

    def word_before(place: int) -> re.Match[str] | None:
        return _WORD_BEFORE.search(output.text, max(place - 40, 0), place)

    last = matches[-1]
    name = re.match(rf"[{_LETTER}]\w*", last[0])
    if not name or not _STARTS_WITH_NAME.match(last.re.pattern) or not (word := word_before(last.start())):
        return
    line = output.line_at(last.start())
    if re.search(r"\d", output.text[line.start : word.start()]):  # the word may be an earlier number's unit
        return
    alone = [found for found in matches if not word_before(found.start())]
    if alone and repr(_captured(output, alone[-1])) == repr(_captured(output, last)):
        return
    failed = re.compile(rf"(?<!{re.escape(word[0])})\b{name[0]}\b[^\d\n]{{0,20}}?\b{_NO_VALUE}")
    if other := alone[-1] if alone else failed.search(output.text):
        raise Unreadable(
            f'The output is ambiguous: the pattern matches "{line.text.strip()[:100]}", but it also says '
            f'"{output.line_at(other.start()).text.strip()[:100]}". Begin the pattern with ^ or "{word[0]}".'
        )


def _captured(output: Output, found: re.Match[str]) -> list[float]:
    """The groups' numbers or, without a group, the number that follows the match."""
    match = found if found.re.groups else _NEXT_FIELD.match(output.text, found.end())
    if match is None:
        return []
    groups = {group: name for group, name in enumerate(_group_names(match.re), 1) if match[group] is not None}
    fields = [Span(match[group], match.start(group)) for group in groups]
    literal, numbers = _NOT_LITERAL.sub(" ", found.re.pattern), list[float]()
    if fields:
        _check_wrapped_line(output, found, fields[0])
        _check_nothing_skipped(output, found.start(), literal, fields[0])
    for before, field in pairwise(fields):
        _check_wrapped_line(output, found, field)
        assigned = _NAME_ASSIGNED.search(output.text, before.end, field.start)
        if assigned and assigned[1] in literal:
            _check_nothing_skipped(output, assigned.start(), literal, field)
    for field, name in zip(fields, groups.values(), strict=True):
        sequel = output.sequel(field)
        known = all(word in literal for word in re.findall(r"[^\W_]+", sequel)) and field.end < found.end()
        captured = any(0 < other.start - field.end < len(sequel) for other in fields)
        numbers.append(number := output.number(field, sequel_is_known=known or captured))
        number.label = (name,)
        if _is_cut(output.text, field, fields) or _is_joined(field, found, literal):
            raise Unreadable(
                f'The pattern takes "{field.text}", which is only part of a number or a name in '
                f'"{output.around(field)}". Capture it with (\\S+), or put the rest in the pattern.'
            )
    return numbers


def _check_wrapped_line(output: Output, found: re.Match[str], field: Span) -> None:
    """Fortran wraps a long line, but a log line below an empty result is no value."""
    label = output.text[found.start() : field.start]
    if found.re.groups:
        wrapped = field.end == found.end() and re.search(r"[=:][ \t]*\n\s*\Z", label) is not None
        wrapped = wrapped and not re.search(r"\\n|\n", found.re.pattern)
    else:
        wrapped = "\n" in output.text[found.end() : field.start]
    line = output.text[field.start : field.start + 1000].partition("\n")[0]
    if wrapped and not line.rstrip().endswith(" *") and not all(map(looks_numeric, fields_of(line))):
        raise Unreadable(f'No number follows "{label.strip()}" on its line, or alone on the next.')


def _check_nothing_skipped(output: Output, start: int, literal: str, field: Span) -> None:
    """A wildcard after the name must not run over `= failed` to some other number."""
    first = _FIRST_VALUE.match(output.text, start, field.start)
    if first and re.match(NO_RESULT, first[1]) and first[1] not in literal and first[1][0] != "-":
        raise Unreadable(f'The output has "{first[0].strip()[:100]}" where a number belongs.')


def _is_cut(text: str, field: Span, fields: Sequence[Span]) -> bool:
    """Whether a sign, digits or an exponent were left outside the field."""
    after, before = text[field.end : field.end + 5], text[max(field.start - 3, 0) : field.start]
    # Beside a comma, a number with a decimal point of its own is whole.
    if "." in field.text or any(field.end + 1 == f.start or field.start - 1 == f.end for f in fields):
        after, before = after.partition(",")[0], before.rpartition(",")[2]
    if not field.text[-1].isspace() and _NUMBER_GOES_ON.match(after):
        return True
    return field.text[0] in "0123456789." and _NUMBER_BEGAN.search(before) is not None and before != "..."


def _is_joined(field: Span, found: re.Match[str], literal: str) -> bool:
    """Whether a suffix or a mark that the pattern does not name ties the field to its neighbours."""
    text = found.string
    before, after = text[max(field.start - 24, 0) : field.start], text[field.end : field.end + 24]
    marked = "{".join((re.sub("[{}]", " ", before), field.text + "}" + re.sub("[{}]", " ", after)))
    for joined in _JOINED.finditer(marked):
        mark = joined[joined.lastindex or 0]
        if mark not in (found.re.pattern if mark in ",/:" else literal):
            return True
    letters = re.match(r"\.?([^\W\d_]+)\b(?![=:])", after) if field.text[-1] in "0123456789." else None
    if letters and may_scale(letters[1]) and not re.search(rf"\)[^\w(]*{letters[1]}(?![\w?])", literal):
        return True
    if found.end() <= field.end and (_THOUSANDS_FOLLOW.search(marked) or _PART_OF_LABEL.search(marked)):
        return True
    return found.start() >= field.start and _THOUSANDS_BEFORE.search(marked) is not None


def _check_later_lines(output: Output, found: re.Match[str], numbers: Sequence[float]) -> None:
    """A later line with the same label may fail to match only because its value is NaN, or a word."""
    source, number = found.re.pattern, numbers[0]
    opening = _BEFORE_FIRST_GROUP.match(source)
    try:
        # A line with no value may have lost the blank at its end.
        label = re.compile(re.sub(r"(?<=[=:]) +\Z", " *", opening[0] if opening else ""), found.re.flags)
    except re.error:  # the first group lies inside another
        return
    if found[1] is None:
        return
    if not re.search(r"[^\W\d_]", _NOT_LITERAL.sub("", label.pattern)):
        # With no name before the number, the same text must stand on both sides of a NaN or an overflow.
        before, after = output.text[found.start() : found.start(1)], output.text[found.end(1) : found.end()]
        again = re.compile(rf"{re.escape(before)}(?<!\w)-?(?i:nan|inf|\*{{3,}}){re.escape(after)}(?!\w)")
        if (before + after).strip() and (lost := again.search(output.text, found.end())):
            raise overruled(output.line_at(lost.end()).text, number)
        return
    assigns = output.text[found.start() : found.start(1)].rstrip().endswith(("=", ":"))
    selects = re.search(r"[^\W\d_]", _NOT_LITERAL.sub("", source[source.rfind(")") :])) is not None
    for later in label.finditer(output.text, found.end()):
        if _NAME_BEGAN.match(output.text, later.start()) or _NAME_GOES_ON.match(output.text, later.end()):
            continue
        rest = output.text[later.end() : later.end() + 100].partition("\n")[0].lstrip(" \t=:")
        first = next(iter(rest.split()), "")
        if repeats(rest, number):
            _check_later_groups(output, found, later.end(), numbers)
            continue
        if selects and re.fullmatch(r"[\d.]+", first) and not _rescaled(rest):
            continue
        says_so = looks_numeric(first) or is_damaged_number(first) or re.match(NO_RESULT, first)
        if says_so or (assigns and later[0].rstrip().endswith(("=", ":"))):
            raise overruled(output.line_at(later.end()).text, number)


def _check_later_groups(output: Output, found: re.Match[str], start: int, numbers: Sequence[float]) -> None:
    """A line that repeats the first group's number may still have another value for a later group."""
    spans = [found.span(group) for group in range(1, found.re.groups + 1) if found[group] is not None]
    value = _NEXT_NUMBER.match(output.text, start)
    for ((_, end), (begin, _)), number in zip(pairwise(spans), numbers[1:], strict=True):
        again = re.compile(
            r"[ \t]*".join(map(re.escape, ["", *re.findall(r"\S+|\n", output.text[end:begin])]))
        )
        if not value or not (label := again.match(output.text, value.end())):
            return
        value = _NEXT_NUMBER.match(output.text, label.end())
        if value and not repeats(value[1], number):
            if looks_numeric(value[1]) or is_damaged_number(value[1]) or re.match(NO_RESULT, value[1]):
                raise overruled(output.line_at(label.end()).text, number)
            return


def _rescaled(rest: str) -> bool:
    """Whether the number has a unit with a prefix, and so may be the same quantity."""
    return re.match(r"\S+ [pnu\xb5mkMG](?:[A-Z]|s\b|m\b|g\b)", rest) is not None
