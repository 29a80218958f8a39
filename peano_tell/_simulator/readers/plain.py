"""Reads a result that stands by itself in the output."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from peano_tell._checks import as_list
from peano_tell._problems.problem import other_names
from peano_tell._simulator.readers import column
from peano_tell._simulator.readers.fields import (
    NO_RESULT,
    SAME_QUANTITY,
    Output,
    Span,
    Unreadable,
    fields_of,
    is_damaged_number,
    looks_numeric,
    overruled,
    repeats,
    split,
    the_only,
)
from peano_tell._text import headers
from peano_tell._text.numbers import DECIMAL, OVERFLOW, has_suffix, is_overflow, parse_number

_SAY_WHERE = "Say where the result is with --pattern, --column, --position or --json-key."
_LABELLED = re.compile(r"([^=:]{1,100})[=:]\s*(\S*)\s*")
_ASSIGNMENT = re.compile(r"(?<![^\s,;])([^\s=:,;]+)[ \t]*[=:][ \t]*((?:[^\s=:,;]|,(?=\d))+) *[,;]?")
_NAME_MAY_START = re.compile(rf"(?:^|[\d,;:|>\])] |[,;:|>\]\t#*{{]|  |\.\.\.|\b{SAME_QUANTITY} )[\s\"']*\Z")
_AFTER_NAME = (
    r"""["']?(?: ?\[[^\]\d\n]{1,20}\]| \([^)\n]{1,20}\))?[ \t]*"""  # a unit
    rf"(?:(?P<sign>[=:])|(?<=\s)(?:is |-> )?(?={NO_RESULT}|[-+]?\d*\.\d))[ \t]*(?P<rest>.*)"
)
# A line of its own, which would have been the result if it were a plain number.
_NO_PLAIN_NUMBER = re.compile(
    r"(?i:fail(?:ed|ure)?|diverged|undefined|n/?a|none|null)[.!]?"
    rf"|{DECIMAL} ?(?:\([a-z ]+\)|#.*|[\xb5umckMG]?(?:N|Nm|Pa|J|W|V|A|m|g|K|Hz|dB|bar|psi|lbf?)(?:[/^]\S+)?)"
    rf"|(?:\[1\] +|ans = *){DECIMAL}|(?:\[ *|(?:np\.float\d+|tensor|array)\(\[?){DECIMAL}\]?\)?"
)
_DURATION_OR_COUNT = re.compile(r"\S+ ?(?:[mn]?s|sec\w*|min\w*|h|hours?)\b|\d+ [a-z]{3,}s\b")
_BRACKETED = re.compile(r"\s*(?:(?:array|tensor)\()?[\[(]([^\[\]()]*)[\])]\)?\s*")
_LONGEST_SHARED_LINE = 100_000
_MAX_NUMBERS = 100_000
_WIDEST_OVERFLOW = 16  # a longer line of asterisks is a banner


@dataclass
class _Found:
    bare: list[Span] = field(default_factory=list)
    labelled: dict[str, list[Span]] = field(default_factory=dict)
    below_label: int = 0  # how many of the bare numbers have one of the study's names above them


@dataclass(frozen=True)
class Plain:
    """Lines that hold nothing but numbers, or lines such as `value = 1.5` with the study's names."""

    names: tuple[tuple[str, ...], ...]  # for each objective and constraint: its own, then others for it
    parameters: frozenset[str]
    case_matters: frozenset[str]  # names that two of the study's quantities share but for the case
    suffixes: str | None = None
    objective_count: int = 1

    @classmethod
    def of(
        cls,
        objective: str | Sequence[str],
        constraints: Sequence[str],
        parameters: Sequence[str],
        suffixes: str | None = None,
    ) -> "Plain":
        first, *rest = objectives = as_list(objective)
        taken = Counter(name.casefold() for name in (*objectives, *constraints, *parameters))
        others = [name for name in other_names(first, parameters) if name not in taken and not rest]
        shared = frozenset(name for name, count in taken.items() if count > 1)
        names = ((first, *others), *((name,) for name in (*rest, *constraints)))
        folded = frozenset(name if name.casefold() in shared else name.casefold() for name in parameters)
        return cls(names, folded, shared, suffixes, len(objectives))

    def _key(self, name: str) -> str:
        name = name.strip()
        return name if name.casefold() in self.case_matters else name.casefold()

    def __call__(self, text: str) -> list[float]:
        output = Output(text, self.suffixes)
        found = self._scan(output)
        if found.bare and (tabled := self._under_header(output, found.bare)):
            return tabled
        bare = [output.number(number) for number in found.bare]
        named = self._named(output, found)
        if named and found.below_label == len(bare):
            bare = []
        wanted = len(self.names)
        if len(bare) > wanted:
            shown = ", ".join(map(repr, bare[:4])) + (", ..." if len(bare) > 4 else "")
            raise Unreadable(
                f"The output is ambiguous: it has {len(bare)} numbers ({shown}), and the study "
                f"takes {wanted}. {_SAY_WHERE}"
            )
        if not bare and not named:
            raise self._lack(found) or _nothing_in(output.text, wanted)
        numbers = the_only([reading for reading in (bare, named) if reading], "the result", _SAY_WHERE)
        if bare:
            _check_later_numbers(output, found.bare[-1], numbers[-1])
        if bare and self.objective_count > 1:
            _check_whole_vector(output, found.bare, numbers)
        if len(numbers) == wanted:
            for names, number in zip(self.names, numbers, strict=True):
                self._check_other_mentions(output, names, number, found)
            if not named and wanted > 1:
                self._check_few_labels(numbers, found)
        return numbers

    def _labelled(self, names: Sequence[str], found: _Found) -> list[Span]:
        return [value for name in names for value in found.labelled.get(self._key(name), ())]

    def _lack(self, found: _Found) -> Unreadable | None:
        lacking = [names[0] for names in self.names if not self._labelled(names, found)]
        if len(lacking) == len(self.names):
            return None
        return Unreadable(
            f'The output has no number for "{lacking[0]}". Print `{lacking[0]} = NUMBER` on a line of its '
            f"own, with no unit after it. {_SAY_WHERE.replace('Say', 'Or say')}"
        )

    def _check_few_labels(self, numbers: Sequence[float], found: _Found) -> None:
        """Where only some quantities are named, those can still show that the order is another."""
        for names, number in zip(self.names, numbers, strict=True):
            for value in self._labelled(names, found)[-1:]:
                given = parse_number(value.text)
                agrees = repr(given) == repr(number) or repeats(value.text, number)
                if not agrees and (self.objective_count > 1 or given in numbers):
                    raise Unreadable(
                        f'The output is ambiguous: "{names[0]}" is {number!r} by the order of the numbers, '
                        f"and {value.text[:60]} by its name. Print each number with its name."
                    )

    def _scan(self, output: Output) -> _Found:
        found, label = _Found(), None
        wanted = {self._key(name) for names in self.names for name in names}
        for line in output.lines_from():
            above, label = label, None
            if line.text.lstrip()[0] in "+-\u2212.,;0123456789nNiI" and _holds_only_numbers(
                cells := split(line)
            ):
                # MATLAB prints a name, and its value on a line below.
                if above and above in wanted and len(cells) == 1:
                    found.labelled.setdefault(above, []).append(cells[0])
                    found.below_label += 1
                if above not in self.parameters:
                    found.bare += cells
                if len(found.bare) > _MAX_NUMBERS:
                    raise Unreadable(f"The output is ambiguous: it has very many numbers. {_SAY_WHERE}")
                continue
            for match in self._assignments(line.text):
                key, value = self._key(match[1]), Span(match[2], line.start + match.start(2))
                if not value.text:
                    label = key
                elif key in wanted and (looks_numeric(value.text) or is_damaged_number(value.text)):
                    found.labelled.setdefault(key, []).append(value)
        return found

    def _assignments(self, line: str) -> list[re.Match[str]]:
        """Several objectives may share a line, as in `drag = 1.5, lift = 2.5`, if it holds nothing else."""
        if match := _LABELLED.fullmatch(line):
            return [match]
        if self.objective_count == 1 or len(line) > _LONGEST_SHARED_LINE or _ASSIGNMENT.sub("", line).strip():
            return []
        return list(_ASSIGNMENT.finditer(line))

    def _named(self, output: Output, found: _Found) -> list[float]:
        numbers = []
        for names in self.names:
            if not (values := self._labelled(names, found)):
                return []
            numbers += the_only([[output.number(value)] for value in values], "the result", _SAY_WHERE)
        return numbers

    def _under_header(self, output: Output, bare: Sequence[Span]) -> list[float]:
        """The numbers by their columns' names, if they all are in a table that has the study's names."""
        own = [names[0] for names in self.names]
        above = output.lines_above(output.line_at(bare[0].start).start)
        header = next((line for line in above if not headers.is_rule(line.text)), None)
        if header is None or not all(column.has_column(header.text, name) for name in own):
            return []
        # A sentence such as "Computing drag" is no header.
        words = [self._key(word[0]) for word in headers.header_words(header.text)]
        is_marked = re.search(r"^\s*[#%]|\S[,;]\S|\S(?:\t|  )\s*\S", header.text) is not None
        if not is_marked and not set(words) <= {*map(self._key, own), *self.parameters}:
            return []
        rows = column.rows_below(output, header)
        if not rows or rows[-1].end < bare[-1].start:
            return []
        try:
            readings = [[column.number_under(output, header, name, row) for name in own] for row in rows]
        except Unreadable:
            if re.search(r"\S[,;]\S", header.text) or len(bare) != len(own):
                raise
            return []
        return the_only(readings, "the table", "Take its last row with --column and --last.")

    def _check_other_mentions(
        self, output: Output, names: Sequence[str], number: float, found: _Found
    ) -> None:
        """A line that cannot be read, such as `drag = failed`, must not leave an earlier one standing."""
        for name in names:
            read = found.labelled.get(self._key(name), [])
            is_own = name == names[0] or bool(read)
            flags = 0 if name.casefold() in self.case_matters else re.IGNORECASE
            mentions = re.compile(re.escape(name) + _AFTER_NAME, flags)
            last, lead = None, ""
            for mention in mentions.finditer(output.text, read[-1].end if read else 0):
                before = output.text[max(mention.start() - 20, 0) : mention.start()].rpartition("\n")[2]
                if not before.strip() or (is_own and _NAME_MAY_START.search(before)):
                    last, lead = mention, before.strip()
            if last is None or repeats(rest := last["rest"].strip(), number):
                continue
            is_later = bool(read) or last.start() > max((span.start for span in found.bare), default=-1)
            if re.match(r"[-+\u2212]?\.?\d", rest):
                doubt = (
                    (is_later or not lead) if is_own else (is_later and not _DURATION_OR_COUNT.match(rest))
                )
            else:
                says_so = re.search(rf"(?<!\w){NO_RESULT}", rest) or (is_own and last["sign"] == "=")
                doubt = bool(read) or (is_later and bool(says_so))
            if doubt:
                raise overruled(output.line_at(last.start()).text, number)


def _holds_only_numbers(cells: Sequence[Span]) -> bool:
    """A line such as "3ms" or "12MB" belongs to the log."""
    return all(
        not cell.text or (looks_numeric(cell.text) and not (has_suffix(cell.text) and cell.text[-1] in "sB"))
        for cell in cells
    )


def _check_later_numbers(output: Output, last: Span, number: float) -> None:
    """A later number that came out damaged, or a word in its place, may be the true result."""
    own = output.line_at(last.start)
    later = Counter(line.text for line in output.lines_from(own.end + 1))
    for line, count in later.items():
        if _NO_PLAIN_NUMBER.fullmatch(line.strip()):
            again = re.search(DECIMAL, line)
            if again is None or not repeats(again[0], number):
                raise overruled(line, number)
        cells = fields_of(line)
        if not cells or not all(looks_numeric(cell) or is_damaged_number(cell) for cell in cells):
            continue
        if all(map(is_overflow, cells)):
            is_banner = len(line) > max(_WIDEST_OVERFLOW, len(own.text)) or len(cells) > 4
            if is_banner or count > 1 or output.text.find(line, 0, own.start) >= 0:
                continue
        if any(map(is_damaged_number, cells)):
            raise overruled(line, number)


def _check_whole_vector(output: Output, bare: Sequence[Span], numbers: Sequence[float]) -> None:
    """A log's number must not move up for a value that came out damaged, nor stand for a later list."""
    for line in output.lines_from(output.line_at(bare[0].start).end + 1):
        text = line.text.strip()
        if line.start < bare[-1].start:
            is_damaged = is_damaged_number(text) and len(text) <= _WIDEST_OVERFLOW
            if is_damaged or _NO_PLAIN_NUMBER.fullmatch(text):
                raise overruled(text, numbers[0])
        elif inside := _BRACKETED.fullmatch(text):
            cells = fields_of(inside[1])
            if (
                len(cells) == len(numbers)
                and all(map(looks_numeric, cells))
                and not all(map(repeats, cells, numbers))
            ):
                raise overruled(text, numbers[0])


def _nothing_in(text: str, wanted: int) -> Unreadable:
    if any(map(is_overflow, text.split("\n"))):
        return Unreadable(f"The output has no number on a line of its own, only {OVERFLOW}.")
    several = sum(map(looks_numeric, fields_of(text[:100_000]))) > wanted
    cause = "is ambiguous: it has several numbers, but none" if several else "has no number"
    return Unreadable(f"The output {cause} on a line of its own. {_SAY_WHERE}")
