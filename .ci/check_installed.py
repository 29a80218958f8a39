"""Uses an installed peano-tell that has no extras, as a user would from another folder."""

import importlib
import importlib.metadata
import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import peano_tell as pt

HOSTS = {"peano_tell_optuna": "optuna", "peano_tell_nevergrad": "nevergrad", "peano_tell_gest": "gest"}

assert Path(sys.prefix) in Path(pt.__file__).parents, f"not the installed copy: {pt.__file__}"
files = {file.as_posix() for file in importlib.metadata.files("peano-tell") or []}
packages = {file.partition("/")[0] for file in files if file.endswith(".py")}
assert packages == {"peano_tell", *HOSTS}, packages
assert all(f"{package}/py.typed" in files for package in packages)

for package, extra in HOSTS.items():
    try:
        importlib.import_module(package)
    except ImportError as error:
        assert f"[{extra}]" in str(error), error
    else:
        raise AssertionError(f"{package} imported without its host")

for name in set(pt.__all__) - {"__version__"}:  # Python 3.13 finds a class's source in a new way
    assert re.search(rf"^(class|def) {name}\b", inspect.getsource(getattr(pt, name)), re.MULTILINE), name

assert pt.minimize(lambda x: float(((x - 0.3) ** 2).sum()), [(-1, 1)] * 2, max_evals=30).fun < 1e-6


def command(*arguments: str) -> str:
    program = Path(sys.executable).with_name("peano-tell")
    return subprocess.run([program, *arguments], check=True, stdout=subprocess.PIPE, text=True).stdout


Path("problem.toml").write_text("[parameters]\nx = { low = -1.0, high = 2.0 }\n")
command("init", "problem.toml", "study.db")
command("run", "study.db", "--max-evals", "10", "--", sys.executable, "-c", "print(({x} - 1) ** 2)")
assert json.loads(command("status", "study.db", "--json"))["best"]["value"] < 1e-6
command("report", "study.db", "report.html")
assert "<html" in Path("report.html").read_text(encoding="utf-8")
print(f"peano-tell {pt.__version__} works on Python {sys.version.split()[0]}")
