"""Builds the manual as a site with Sphinx. contributing.md has the command.

The source folder is the repository's root, so that every link works here as it does in the repository.
"""

import importlib
import inspect
import re
import shutil
from html import escape
from pathlib import Path

from docutils import nodes
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from pygments.lexers import TextLexer
from sphinx.util import logging

import peano_tell

DOCS = Path(__file__).parent
MODULES = [
    "peano_tell",
    "peano_tell.plot",
    "peano_tell.gkls",
    "peano_tell_optuna",
    "peano_tell_nevergrad",
    "peano_tell_gest",
]
# The sidebar. A page that is not listed comes at the end of the first section.
SECTIONS = {
    "Python": ["python", "spaces", "minimize", "noise", "pictures", "lower-bound"],
    "Simulators": ["simulators", "output", "cluster"],
    "Other tools": ["optuna", "nevergrad", "gest"],
    "Look up": ["reference", "command", "formats"],
    "Method and results": ["choosing", "method", "results", "paper-experiment"],
    "Development": ["contributing", "architecture"],
}
# Common LaTeX that the converter of formulas would refuse or misread.
RESPELLINGS = {
    r"\\dots\b": r"\\ldots",
    r"\\operatorname\*": r"\\operatorname",
    r"frac ?(\d)(\w)": r"frac{\1}{\2}",
}

project = "peano-tell"
release = peano_tell.__version__
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/reference/*.rst"]
exclude_patterns = [".*", "build"]
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 6
smartquotes = False  # they would turn the two hyphens of a flag into a dash

default_role = "py:obj"  # so `ask` in a docstring links to the method
autodoc_member_order = "groupwise"
autodoc_typehints = "none"  # the docstrings give the types in words
autosummary_generate = False
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"
html_copy_source = html_show_copyright = html_use_index = html_domain_indices = False


def directive(head, *lines):
    return f"\n\n.. {head}\n" + "".join(f"   {line}\n" for line in lines)


def write_reference(app):
    """Write a page for each module, and one for each of its classes and functions."""
    folder = DOCS / "reference"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()

    def write(name, title, body):
        (folder / f"{name}.rst").write_text(f"{title}\n{'=' * len(title)}{body}", encoding="utf-8")

    for name in MODULES:
        module = importlib.import_module(name)
        items = {each: getattr(module, each) for each in sorted(module.__all__, key=str.lower)}
        classes = [each for each, item in items.items() if inspect.isclass(item)]
        functions = [each for each, item in items.items() if inspect.isfunction(item)]
        table = directive("autosummary::", ":toctree:", ":nosignatures:", "", *classes, *functions)
        others = [each for each in items if each not in {*classes, *functions, "__version__"}]
        table += "".join(directive(f"autodata:: {each}", ":no-value:") for each in others)
        write(name, name, directive(f"automodule:: {name}") + "\nContents\n--------" + table)
        for each in classes:
            options = [":members:", ":inherited-members:"]
            options += [":special-members: __call__"] if "__call__" in vars(items[each]) else []
            write(f"{name}.{each}", each, directive(f"autoclass:: {name}.{each}", *options))
        for each in functions:
            write(f"{name}.{each}", each, directive(f"autofunction:: {name}.{each}"))


def skip_foreign_member(app, what, name, member, skip, options):
    """What a class inherits from Python or from a host is documented there."""
    function = (member.fget or member.fset) if isinstance(member, property) else member
    return skip or not (getattr(function, "__module__", None) or "").startswith("peano_tell")


def hide_private_signature(app, what, name, item, options, signature, result):
    """Only the library makes a `Trial` or an `Evaluation`."""
    return ("", None) if what == "class" and ", _" in (signature or "") else None


def add_contents(app, page, source):
    def toctree(pages, *options):
        return "\n\n```{toctree}\n" + "\n".join([*options, "", *pages]) + "\n```\n"

    if page == root_doc:
        listed = {name for names in SECTIONS.values() for name in names}
        others = sorted({file.stem for file in DOCS.glob("*.md")} - listed)
        for caption, names in SECTIONS.items():
            source[0] += toctree(
                [f"docs/{name}" for name in names + others], ":hidden:", f":caption: {caption}"
            )
            others = []
    elif page == "docs/reference":
        source[0] += toctree([f"reference/{name}" for name in MODULES], ":maxdepth: 2", ":titlesonly:")


def write_formula(writer, node):
    """As MathML, which browsers show without a script."""
    latex, is_block = node.astext(), isinstance(node, nodes.math_block)
    for pattern, replacement in RESPELLINGS.items():
        latex = re.sub(pattern, replacement, latex)
    try:
        formula = tex2mathml(latex, as_block=is_block)
    except MathError as error:
        logging.getLogger(__name__).warning("%s in the formula %s", error, node.astext(), location=node)
        formula = escape(node.astext())
    writer.body.append(f'<div class="formula">{formula}</div>' if is_block else formula)
    raise nodes.SkipNode


def write_home_page(app, error):
    if error is None:
        shutil.copyfile(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
    app.connect("builder-inited", write_reference)
    app.connect("source-read", add_contents)
    app.connect("autodoc-skip-member", skip_foreign_member)
    app.connect("autodoc-process-signature", hide_private_signature)
    app.connect("build-finished", write_home_page)
