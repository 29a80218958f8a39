"""Hands simulators to the calling thread's supervisor, which stays: starting one takes longer than a trial's
other overheads together."""

import marshal
import os
import socket
import subprocess
import sys
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PROGRAM = "import sys; sys.path.append(sys.argv[1]); from supervisor.serve import serve; serve()"
_BUSY_THREADS = 12
_SPARE_FILES = 96  # for those threads, the study and Python itself
_of_thread = threading.local()
_turns: dict[int, threading.Semaphore] = {}  # by process, since a forked child's copy may be taken for good


@contextmanager
def turn() -> Iterator[None]:
    """Few threads at once may prepare or read a folder. The others hold one open file each."""
    with _turns.setdefault(os.getpid(), threading.Semaphore(_BUSY_THREADS)):
        yield


def allow_open_files(workers: int) -> None:
    import resource

    needed, (soft, hard) = workers + _SPARE_FILES, resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < needed:
        try:
            resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))
        except (OSError, ValueError):
            raise OSError(
                f"{workers} workers need {needed} open files, and the system allows {hard}. Use fewer "
                "workers, or raise the limit that `ulimit -n` shows."
            ) from None


def _dismiss(line: socket.socket, process: "subprocess.Popen[bytes]", parent: int) -> None:
    if os.getpid() == parent:  # a forked child has copies, which are not its own
        with suppress(OSError):
            line.shutdown(socket.SHUT_RDWR)
        with suppress(subprocess.TimeoutExpired):  # one that is busy ends after its simulator
            process.wait(1)
    line.close()


class Supervisor:
    def __init__(self) -> None:
        self._parent = os.getpid()
        self._line, theirs = socket.socketpair()
        self._line.setblocking(True)
        with theirs:
            process = subprocess.Popen(
                [sys.executable, "-I", "-S", "-c", _PROGRAM, str(Path(__file__).parent)],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        weakref.finalize(self, _dismiss, self._line, process, self._parent)

    @classmethod
    def start(
        cls,
        state: int,
        command: list[str],
        environment: dict[str, str],
        stop_files: list[str],
        seconds: float,
        results: str | None,
    ) -> "Supervisor":
        """Start the command in the folder PWD. The supervisor keeps the `state` file locked until it ends."""
        request = marshal.dumps((command, environment, stop_files, seconds, results))
        supervisor: Supervisor | None = vars(_of_thread).pop("supervisor", None)  # kept only if all goes well
        if supervisor is None or not supervisor.accepts(request, state):
            supervisor = cls()
            if not supervisor.accepts(request, state):
                raise OSError(
                    f"Cannot start {sys.executable} to watch the simulator. Check the system's limits."
                )
        return supervisor

    def wait(self) -> None:
        with suppress(ConnectionError):
            if self._line.recv(1) == b">":
                _of_thread.supervisor = self

    def accepts(self, request: bytes, state: int) -> bool:
        with suppress(ConnectionError):
            if self._parent == os.getpid():
                socket.send_fds(self._line, [b"%8d" % len(request)], [state])
                self._line.sendall(request)
                return self._line.recv(1) == b"<"
        return False
