"""Matches the numbers that a reader found with the study's quantities, by the names that stand with them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, groupby, islice

from peano_tell._simulator.readers.column import belongs_to_header, is_row
from peano_tell._simulator.readers.fields import Output, Quantity, Span, Unreadable, repeats, split
from peano_tell._text import headers
from peano_tell._text.spelling import quoted

_MAX_NAMES = 200  # so many come as an array, and the search for their names would be slow
_LONGEST_LINE = 10_000
_ROWS_TO_HEADER = 10_000
_NUMBER = r"(?<![\w.])(?:\.?\d[\w.+-]*|nan\b|inf(?:inity)?\b)"
_ASSIGNMENT = re.compile(r"[=:]\s*[-+]?\.?\d")
# In "CD at max lift = 1.5" the number is not the lift.
_CIRCUMSTANCE = re.compile(r"\b(?:at|per|to|over|vs|versus|with|without|when|from|by)\b", re.IGNORECASE)
_SENTENCE = re.compile(r"[a-z]{3}(?:ing|ed)\b|\bdone\b|\.\.\.", re.IGNORECASE)

Place = int | None  # among the objectives and then the constraints; None for a label that is not the study's


def place_of(label: str, names: Sequence[str]) -> Place:
    """Of the name as it is written, or else of the only one that fits in any case and with any unit."""
    if label in names:
        return names.index(label)
    folded = headers.fold(headers.without_unit(label))
    places = [place for place, name in enumerate(names) if headers.fold(name) == folded]
    return places[0] if len(places) == 1 else None


def by_label(numbers: Sequence[float], meant: Sequence[Place], count: int) -> list[float] | None:
    """The numbers in the study's order, if each of its `count` quantities is meant by exactly one."""
    if any(meant.count(place) != 1 for place in range(count)):
        return None
    return [numbers[meant.index(place)] for place in range(count)]


@dataclass(frozen=True)
class Labels:
    """A label in doubt is overlooked with one objective, since released versions read such outputs."""

    names: tuple[str, ...]  # of the objectives, and then of the constraints
    objective_count: int
    may_share: bool  # whether the options ask for one number twice, as an objective and as a constraint

    def arrange(self, numbers: list[float]) -> list[float]:
        if len(numbers) != len(self.names) or not 1 < len(numbers) <= _MAX_NAMES:
            return numbers
        self._check_apart(numbers)
        meant = [self._meant(number) for number in numbers]
        if (arranged := by_label(numbers, meant, len(numbers))) is not None:
            return arranged
        if self.objective_count > 1:
            if swap := self.misplaced(meant):
                raise Unreadable(
                    f'The output is ambiguous: the number that would be stored as "{swap[0]}" is labelled '
                    f'"{swap[1]}". Print each number with its name, or in the order {self.listed}.'
                )
            self._check_headings(numbers, meant)
            if any(place is not None for place in meant):
                self._check_not_elsewhere(numbers, meant)
        return numbers

    @property
    def listed(self) -> str:
        return ", ".join(self.names[:10]) + ", ..." * (len(self.names) > 10)

    def misplaced(self, meant: Sequence[Place]) -> tuple[str, str] | None:
        """A quantity, and the other whose label it has. One label may serve two, as in two load cases."""
        for here, place in enumerate(meant):
            if place is not None and meant[place] != place:
                return self.names[here], self.names[place]
        return None

    def place_of_path(self, path: Sequence[str]) -> Place:
        return next((at for part in reversed(path) if (at := place_of(part, self.names)) is not None), None)

    def _check_apart(self, numbers: Sequence[float]) -> None:
        """If one value is missing, the first and the last field are the same, and so may two matches be."""
        sources = [(place, source) for place, number in enumerate(numbers) if (source := _source(number))]
        for (first, (output, field)), (second, (_, other)) in combinations(sources, 2):
            if field == other and (second < self.objective_count or not self.may_share):
                raise Unreadable(
                    f'"{self.names[first]}" and "{self.names[second]}" would both be read from one number, '
                    f'in "{output.around(field)}". Check that the simulator prints both, and where.'
                )

    def _meant(self, number: float) -> Place:
        place = self.place_of_path(number.label) if isinstance(number, Quantity) else None
        if place is not None or (source := _source(number)) is None:
            return place
        output, field = source
        line = output.line_at(field.start)
        if len(line.text) > _LONGEST_LINE:
            return None
        if self._mentions(line.text):
            return self._beside(line, field)
        heading = self._heading(output, line)
        if heading is None or (_SENTENCE.search(heading.text) and len(self._mentions(heading.text)) < 2):
            return None
        above = (name for name, cell in _columns(heading, line) if cell.start <= field.start < cell.end)
        return place_of(next(above, ""), self.names)

    @cached_property
    def _name_or_number(self) -> re.Pattern[str]:
        longest_first = sorted(self.names, key=len, reverse=True)
        names = ("[ _]".join(map(re.escape, re.split("[ _]", name))) for name in longest_first)
        return re.compile(rf"(?<![\w/-])({'|'.join(names)})(?![\w/])|{_NUMBER}", re.IGNORECASE)

    def _mentions(self, text: str) -> list[Place]:
        names = (found[1] for found in self._name_or_number.finditer(text) if found[1])
        return list(dict.fromkeys(place_of(name, self.names) for name in names))

    def _beside(self, line: Span, field: Span) -> Place:
        """As in `lift = 2 drag = 1.5`, in `lift, drag: 2, 1.5` and in `2 lift 1.5 drag`."""
        words = list(self._name_or_number.finditer(line.text))
        runs = [list(run) for _, run in groupby(words, lambda word: bool(word[1]))]
        if not words[0][1] and words[-1][1] and not line.text[words[-1].end() :].strip(" \t)]"):
            pairs = zip(runs[1::2], runs[::2], strict=False)
        else:
            runs = runs if words[0][1] else runs[1:]
            pairs = zip(runs[::2], runs[1::2], strict=False)
        for names, numbers in pairs:
            begin = max((word.end() for word in words if word.end() <= names[0].start()), default=0)
            if _CIRCUMSTANCE.search(line.text, begin, names[-1].end()):
                continue
            for name, number in zip(names, numbers, strict=False) if len(names) in (1, len(numbers)) else ():
                if line.start + number.start() < field.end and field.start < line.start + number.end():
                    return place_of(name[1], self.names)
        return None

    def _heading(self, output: Output, line: Span) -> Span | None:
        """The line of words above a row of numbers, or above its table."""
        if len(line.text) > _LONGEST_LINE or not is_row(line.text):
            return None
        lines = islice(output.lines_above(line.start), _ROWS_TO_HEADER)
        for above in lines:
            if len(above.text) > _LONGEST_LINE or _ASSIGNMENT.search(above.text):
                break
            if is_row(above.text) and above.end + 1 < line.start:  # an empty line has ended that table
                break
            if not is_row(above.text) and not headers.is_rule(above.text):
                header = next(lines, None)
                is_units = header and belongs_to_header(header.text, above.text)
                return header if is_units and not self._mentions(above.text) else above
            line = above
        return None

    def _check_headings(self, numbers: Sequence[float], meant: Sequence[Place]) -> None:
        """Lines such as `Results for lift and drag:` must not suggest another order of the numbers below."""
        starts, headings = {}, {}
        for place, number in enumerate(numbers):
            if meant[place] is None and (source := _source(number)):
                output, field = source
                if heading := self._heading(output, output.line_at(field.start)):
                    starts[place], headings[heading.start] = field.start, heading.text.strip()
        text = " ... ".join(headings[start] for start in sorted(headings))
        mentioned = self._mentions(text.replace("_", " "))
        order = [starts[place] for place in mentioned if place is not None and place in starts]
        if order != sorted(order):
            raise Unreadable(
                f"The output is ambiguous: {quoted(text)} suggests another order of the numbers than "
                f"{self.listed}. Print each as `name = number` on a line of its own."
            )

    def _check_not_elsewhere(self, numbers: Sequence[float], meant: Sequence[Place]) -> None:
        """Where the output uses the study's names, a position must not miss the number that has its name."""
        for here, number in enumerate(numbers):
            is_by_position = isinstance(number, Quantity) and not number.label
            if meant[here] is not None or not is_by_position or not (source := _source(number)):
                continue
            (output, field), name = source, self.names[here]
            heading = self._heading(output, line := output.line_at(field.start))
            assigned = re.findall(rf"(?<![\w/-]){re.escape(name)}[ \t]*[=:](.*)", output.text, re.IGNORECASE)
            is_a_column = heading and here in self._mentions(heading.text) and _columns(heading, line)
            if is_a_column or (assigned and not repeats(assigned[-1], number)):
                raise Unreadable(
                    f'The output is ambiguous: "{name}" would be {number!r} by its position, but that name '
                    "stands with another number. Correct the position, or use --pattern or --column."
                )


def _source(number: float) -> tuple[Output, Span] | None:
    return number.source if isinstance(number, Quantity) else None


def _columns(heading: Span, row: Span) -> list[tuple[str, Span]]:
    """Each cell with the name above it, if there are as many of each."""
    text = headers.without_comment_mark(heading.text).strip(" |=:")
    if re.search(r"[,;|\t]", text):
        names = [name.strip(' "') for name in re.split(r"[,;|\t]", text)]
    else:
        names = [word[0].strip('"') for word in headers.header_words(text)]
    cells = split(Span(row.text.replace("|", " "), row.start))
    return list(zip(names, cells, strict=True)) if len(names) == len(cells) else []
