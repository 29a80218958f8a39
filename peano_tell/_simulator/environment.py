"""The environment that a simulator starts with, here or on a cluster's worker."""

import os
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from peano_tell._simulator.supervisor.processes import Process

# Dask's nanny sets these where they are missing, for its workers and in the process that starts a cluster.
_DASK_MARK = "MALLOC_TRIM_THRESHOLD_"
_DASK_DEFAULTS = {
    _DASK_MARK: "65536",
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONHASHSEED": "6640",
}
# These describe one machine, login or batch job, and would mislead a program on another.
_LOCAL = re.compile(
    r"(SLURM|PBS|LSB|SGE|PMIX?|SSH|XDG|DBUS|DASK)_.*|.*_VISIBLE_DEVICES|HOST(NAME)?|DISPLAY|TMP(DIR)?|TEMP"
)


@cache
def _set_before_dask() -> frozenset[str]:
    """Which of Dask's variables the user had set: Linux keeps the environment that a process began with."""
    pid = os.getpid()
    try:
        while True:
            entries = Path(f"/proc/{pid}/environ").read_bytes().split(b"\0")
            names = {name for name, value in _DASK_DEFAULTS.items() if f"{name}={value}".encode() in entries}
            if _DASK_MARK not in names:
                return frozenset(names)
            pid = Process(pid).parent
    except OSError:
        return frozenset()


def own_environment() -> dict[str, str]:
    """This process's variables, without those that Dask has added."""
    variables = dict(os.environ)
    if variables.get(_DASK_MARK) == _DASK_DEFAULTS[_DASK_MARK]:
        for name, value in _DASK_DEFAULTS.items():
            if variables.get(name) == value and name not in _set_before_dask():
                del variables[name]
    return variables


def for_workers() -> dict[str, str]:
    """What `run` passes on of its own environment."""
    return {name: value for name, value in own_environment().items() if not _LOCAL.fullmatch(name)}


def on_worker(passed: Mapping[str, str]) -> dict[str, str]:
    """The worker's own variables, and the `passed` ones that it lacks. So too with the folders of PATH."""
    variables = {**passed, **own_environment()}
    for name, value in _DASK_DEFAULTS.items():
        if variables.get(name) == value and name in passed:  # meant for the worker rather than the simulator
            variables[name] = passed[name]
    folders = variables.get("PATH", os.defpath).split(os.pathsep)
    more = [folder for folder in passed.get("PATH", "").split(os.pathsep) if folder and folder not in folders]
    return variables | {"PATH": os.pathsep.join([*folders, *more])}
