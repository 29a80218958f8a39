"""HTML in which a plain string is always text."""

import html
from collections.abc import Iterable


class Markup(str):
    """HTML that is already safe."""


def join(parts: Iterable[str]) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else html.escape(part) for part in parts))


def void(name: str, /, **attributes: str) -> Markup:
    """A tag with no content. `class_` is class, and `aria_label` is aria-label."""
    pairs = (f' {key.strip("_").replace("_", "-")}="{html.escape(text)}"' for key, text in attributes.items())
    return Markup(f"<{name}{''.join(pairs)}>")


def tag(name: str, /, *content: str, **attributes: str) -> Markup:
    return Markup(f"{void(name, **attributes)}{join(content)}</{name}>")


def table(header: Iterable[str], rows: Iterable[Iterable[str]], **attributes: str) -> Markup:
    head = tag("thead", tag("tr", *(tag("th", cell) for cell in header)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    return tag("div", tag("table", head, body, **attributes), class_="scrolls")
