"""Checks the built manual: its reference has every public name, and its pages load nothing from elsewhere."""

import re
import sys
from pathlib import Path

from tests.released import interface

site = Path(sys.argv[1])
pages = {file.relative_to(site).as_posix(): file.read_text(encoding="utf-8") for file in site.rglob("*.html")}
assert {"index.html", "search.html"} <= pages.keys()

for name, page in pages.items():
    loaded = re.findall(r'<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)="((?:\w+:)?//[^"]*)', page)
    assert not loaded, f"{name} loads {loaded}"

for module in interface.MODULES:
    for name in interface.names(module):
        owner, _, member = name.partition(".")
        # What is neither a class nor a function is described on its module's page.
        page = pages.get(f"docs/reference/{module}.{owner}.html") or pages[f"docs/reference/{module}.html"]
        assert re.search(rf">{member or owner}(?:<|, )|, {member or owner}[,<]", page), f"no {module}.{name}"
print(f"The site has {len(pages)} pages.")
