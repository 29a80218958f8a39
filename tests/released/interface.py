"""Describes the public interface as plain data.

Run as a script, it prints that of the installed release, to be kept as tests/data/interface-v<number>.json.
"""

import importlib
import inspect
import json
import re
import subprocess
import sys

MODULES = [
    "peano_tell",
    "peano_tell.plot",
    "peano_tell.gkls",
    "peano_tell_optuna",
    "peano_tell_nevergrad",
    "peano_tell_gest",
]
COMMANDS = ["init", "ask", "tell", "cancel", "retry", "status", "run", "import", "export", "report"]


def arguments(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("peano_tell")]
    names = {name for base in ours for name in (*vars(base), *vars(base).get("__annotations__", ()))}
    return sorted(name for name in names if not name.startswith("_"))


def names(module_name):
    """By dotted name, the arguments of each function and class, and None for any other member."""
    module, found = importlib.import_module(module_name), {}
    for name in module.__all__:
        item = getattr(module, name)
        is_class = inspect.isclass(item) and not issubclass(item, Exception)
        found[name] = arguments(item) if is_class or inspect.isfunction(item) else None
        for member in members(item) if inspect.isclass(item) else ():
            function = getattr(item, member, None)
            found[f"{name}.{member}"] = arguments(function) if inspect.isroutine(function) else None
    return found


def flags(command):
    words = [sys.executable, "-m", "peano_tell", command, "--help"]
    text = subprocess.run(words, capture_output=True, text=True, check=True).stdout
    return sorted(set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", text)))


if __name__ == "__main__":
    entries = [(f"{module}:{name}", entry) for module in MODULES for name, entry in names(module).items()]
    entries += [(f"peano-tell {command}", flags(command)) for command in COMMANDS]
    print("{\n" + ",\n".join(f"{json.dumps(key)}: {json.dumps(entry)}" for key, entry in entries) + "\n}")
