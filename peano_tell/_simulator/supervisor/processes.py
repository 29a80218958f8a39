"""Finds the processes that a simulator started, also those that left its group or session.

That takes Linux. Elsewhere nothing is found, and signals reach the process group alone.
"""

import os
from collections.abc import Collection, Iterable
from contextlib import suppress

_SET_CHILD_SUBREAPER = 36


class Process:
    def __init__(self, pid: int) -> None:
        with open(f"/proc/{pid}/stat", "rb") as file:
            name, _, rest = file.read().rpartition(b")")  # the name may hold anything
        self.name, fields = name.partition(b"(")[2], rest.split()
        self.pid, self.has_ended = pid, fields[0] == b"Z" and fields[17] == b"1"
        self.parent, self.group, self.session = map(int, fields[1:4])
        self.cpu_seconds = sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")

    def bytes_written(self) -> int:
        with suppress(OSError, IndexError), open(f"/proc/{self.pid}/io") as file:
            return int(file.read().split()[3])
        return 0

    def can_write(self, files: Collection[tuple[int, int]]) -> bool:
        """Whether it has one of these open for writing. Each is a device and an inode."""
        with suppress(OSError):
            for number in os.listdir(f"/proc/{self.pid}/fd"):
                with suppress(OSError):
                    link = f"/proc/{self.pid}/fd/{number}"
                    found = os.stat(link)
                    if (found.st_dev, found.st_ino) in files and os.lstat(link).st_mode & 0o200:
                        return True
        return False

    def works_in(self, folder: str) -> bool:
        with suppress(OSError):
            return f"{os.readlink(f'/proc/{self.pid}/cwd')}/".startswith(f"{folder}/")
        return False


def adopt_orphans() -> None:
    """A process whose parent ends then becomes our child, and stays among our descendants."""
    with suppress(ImportError, OSError, AttributeError):
        import ctypes

        ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))


def living() -> list[Process]:
    found = []
    with suppress(OSError):
        for name in filter(str.isdigit, os.listdir("/proc")):
            with suppress(OSError, IndexError, ValueError):
                found.append(Process(int(name)))
    return [process for process in found if not process.has_ended]


def with_descendants(roots: Iterable[Process], everyone: Iterable[Process]) -> list[Process]:
    children: dict[int, list[Process]] = {}
    for process in everyone:
        children.setdefault(process.parent, []).append(process)
    family = list(roots)
    for process in family:
        family += children.pop(process.pid, [])
    return family


def send(number: int, processes: Iterable[Process]) -> None:
    for process in processes:
        with suppress(OSError):
            os.kill(process.pid, number)
