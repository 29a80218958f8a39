"""Column names as people and programs write them, and tables whose cells are parted by blanks."""

import re
import unicodedata
from collections.abc import Sequence

_COMMENT_MARK = re.compile(r"\s*(?:[#%!*]+|//)")
_UNIT = re.compile(r"(?: \([^()]{1,20}\)|\[[^\[\]\d][^\[\]]{0,20}\]| \[1/?\w*\])\s*\Z")  # x (mm), not x[0]
_SCALE = re.compile(
    r"[(\[]\s*(?:[x\xd7*/]\s*|in )?"
    r"(?:10\s*(?:\^|\*\*|[\u207b\xb2\xb3\u2074-\u2079])|1(?:\.0*)?e[+-]?\d|10+\b|'000)"
    r"|\b(?:thousands|millions)\b",
    re.IGNORECASE,
)
_WORD = re.compile(r'"[^"]*"|\S+')
_WORD_WITH_UNIT = re.compile(r'"[^"]*"|[^\s\[(]*(?: *(?:\[[^\[\]]*\]|\([^()]*\)))+\S*|\S+')
_PHRASE = re.compile(r"\S+(?:(?<![\])]) \S+)*")  # a unit ends a name
_RULE = re.compile(r"[\s#%|+:]*[-=_]{2}[-=_\s|+:]*")


def fold(text: str) -> str:
    """Equal for texts that differ only in letter case, spacing or the way an accent is stored."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", text)).strip().casefold()


def without_comment_mark(line: str) -> str:
    """Blanks take its place, so that the names stay above their columns."""
    mark = _COMMENT_MARK.match(line)
    return line if mark is None else " " * mark.end() + line[mark.end() :]


def without_unit(name: str) -> str:
    if has_scale(name):
        return re.split(r"[(\[]", name)[0].strip()
    return _UNIT.sub("", name).strip()


def has_scale(name: str) -> bool:
    """Whether the name says that its numbers are multiples, as "drag (x1000)" does."""
    return _SCALE.search(name) is not None and not name.rstrip().endswith(("[10]", "[100]", "(10)", "(100)"))


def is_rule(line: str) -> bool:
    return _RULE.fullmatch(line) is not None


def words(line: str) -> list[re.Match[str]]:
    return list(_WORD.finditer(line))


def header_words(line: str) -> list[re.Match[str]]:
    """Each with its unit."""
    return list(_WORD_WITH_UNIT.finditer(without_comment_mark(line)))


def phrases(line: str) -> list[re.Match[str]]:
    """What is parted by a tab or by several blanks."""
    return list(_PHRASE.finditer(without_comment_mark(line)))


def cells_under(header: str, row: str) -> tuple[list[str], list[str]] | None:
    """The names, and the row's cell for each, or None if it is not clear which belongs to which."""
    cells, ways = words(row), (phrases(header), header_words(header))
    for names in ways if "  " in header else ():
        # Where names and cells end alike, empty cells show, and so does pandas' first column without a name.
        ends = {cell.end(): cell[0].strip('"') for cell in cells}
        index = bool(names) and len(cells) > 1 and cells[0].end() < names[0].start()
        if len(cells) > 1 and {cell.end() for cell in cells[index:]} <= {name.end() for name in names}:
            return _texts(names), [ends.get(name.end(), "") for name in names]
    for names in ways:
        if len(names) == len(cells):
            return _texts(names), _texts(cells)
    return None


def _texts(found: Sequence[re.Match[str]]) -> list[str]:
    return [each[0].strip().strip('"') for each in found]
