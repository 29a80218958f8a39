"""Suggestions for misspelt names."""

import json
from collections.abc import Iterable
from difflib import get_close_matches


def quoted(text: str) -> str:
    """For a message: short, and on one line."""
    return json.dumps(text[:100], ensure_ascii=False)


def closest(word: str, names: Iterable[str], likeness: float = 0.6) -> str | None:
    by_folded = {name.casefold(): name for name in names}
    matches = get_close_matches(word.casefold()[:200], by_folded, 1, likeness)
    return by_folded[matches[0]] if matches else None


def suggestion(word: str, names: Iterable[str]) -> str:
    known = list(names)
    if (match := closest(word, known)) is not None:
        return f'Did you mean "{match}"?'
    return f"Use one of: {', '.join(known[:30])}{', ...' if len(known) > 30 else ''}."
