"""Every public name has a complete NumPy-style docstring, and its examples run."""

import doctest
import importlib
import inspect
from functools import cached_property

import pytest
from numpydoc.docscrape import NumpyDocString

from tests.released.interface import MODULES, members

NEED_EXAMPLES = {
    *["Optimizer", "Optimizer.ask", "Optimizer.tell", "Optimizer.recommend", "Float", "Int", "Choice"],
    *["Optimizer.importance", "Study", "minimize", "scipy_method", "run", "convergence", "GKLS"],
    *["PeanoSampler", "ConfiguredPeano", "PeanoGenerator"],
}
# Whatever else takes arguments can refuse them, and must say how.
NEVER_RAISE = {"PeanoSampler.infer_relative_search_space"}


def public_items():
    """By dotted name, the public modules, classes, functions, methods and properties that we define."""
    found = {}
    for module_name in MODULES:
        found[module_name] = module = importlib.import_module(module_name)
        for name in module.__all__:
            item = getattr(module, name)
            if inspect.isfunction(item) or inspect.isclass(item):
                found[name if name not in found else f"{module_name}.{name}"] = item
            for member in members(item) if inspect.isclass(item) else ():
                each = getattr(item, member, None)
                if inspect.isroutine(each) or isinstance(each, property | cached_property):
                    found[f"{name}.{member}"] = each
    return found


ITEMS = public_items()


def names_in(*sections):
    return [
        name.strip().lstrip("*\\")
        for section in sections
        for entry in section
        for name in entry.name.split(",")
    ]


def faults(item, needs_example=False):
    """What its own docstring lacks. One that it would inherit from a host does not count."""
    if not item.__doc__:
        return ["no docstring"]
    doc, found = NumpyDocString(inspect.cleandoc(item.__doc__)), []
    if needs_example and not any(">>>" in line for line in doc["Examples"]):
        found.append("no example")
    if not callable(item) or (inspect.isclass(item) and issubclass(item, Exception)):
        return found
    signature, sections = inspect.signature(item), [doc["Parameters"], doc["Other Parameters"]]
    arguments, documented = [name for name in signature.parameters if name != "self"], names_in(*sections)
    if any(name.startswith("_") for name in arguments):
        arguments = []  # a record that only the library makes
    found += [f"argument {name} is not documented" for name in arguments if name not in documented]
    found += [f"there is no argument {name}" for name in documented if name not in arguments]
    entries = [*sections[0], *sections[1], *doc["Attributes"], *doc["Returns"], *doc["Raises"]]
    found += [f"{entry.name or entry.type} has no description" for entry in entries if not entry.desc]
    if arguments and not doc["Raises"] and item.__qualname__ not in NEVER_RAISE:
        found.append("no Raises")
    if inspect.isclass(item):
        fields = [name for name in members(item) if not hasattr(getattr(item, name, None), "__get__")]
        fields = [name for name in fields if not inspect.isroutine(getattr(item, name, None))]
        described = documented + names_in(doc["Attributes"])
        found += [f"attribute {name} is not documented" for name in fields if name not in described]
    elif signature.return_annotation not in (None, "None") and not (doc["Returns"] or doc["Yields"]):
        found.append("no Returns")
    return found


def test_the_check_sees_each_kind_of_gap():
    def function(a, b) -> int:
        """Do it.

        Parameters
        ----------
        a : int
        c : int
            Gone.
        """

    class Record:
        """Hold it."""

        __module__ = "peano_tell"
        size: int

    assert faults(function, needs_example=True) == [
        "no example",
        "argument b is not documented",
        "there is no argument c",
        "a has no description",
        "no Raises",
        "no Returns",
    ]
    assert faults(Record) == ["attribute size is not documented"]
    assert faults(property(lambda self: 0)) == ["no docstring"]
    assert ITEMS.keys() >= NEED_EXAMPLES


@pytest.mark.parametrize("name", ITEMS)
def test_the_docstring_is_complete(name):
    assert faults(ITEMS[name], name in NEED_EXAMPLES) == []


# By text, so that a method that two classes share runs once.
EXAMPLES = {item.__doc__: name for name, item in ITEMS.items() if ">>>" in (item.__doc__ or "")}


@pytest.mark.parametrize("text", EXAMPLES, ids=EXAMPLES.values())
def test_the_example_runs(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {"__name__": "__main__"}, EXAMPLES[text], None, 0)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failed, attempted = runner.run(example, out=report.append)
    assert attempted and not failed, "".join(report)
