"""Hands simulators to the calling thread's supervisor, which stays: starting one takes longer than a trial's
other overheads together."""

import marshal
import os
import socket
import subprocess
import sys
import threading
import weakref
from contextlib import suppress
from pathlib import Path

_PROGRAM = str(Path(__file__).with_name("supervisor.py"))
_of_thread = threading.local()


def _dismiss(line: socket.socket, process: "subprocess.Popen[bytes]", parent: int) -> None:
    if os.getpid() == parent:  # a forked child has copies, which are not its own
        with suppress(OSError):
            line.shutdown(socket.SHUT_RDWR)
        with suppress(subprocess.TimeoutExpired):  # one that is busy ends after its simulator
            process.wait(1)
    line.close()


class _Supervisor:
    def __init__(self) -> None:
        self.parent = os.getpid()
        self.line, theirs = socket.socketpair()
        self.line.setblocking(True)
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-I", "-S", _PROGRAM],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        weakref.finalize(self, _dismiss, self.line, self.process, self.parent)

    def accepts(self, request: bytes, files: list[int]) -> bool:
        with suppress(ConnectionError):
            socket.send_fds(self.line, [b"%8d" % len(request)], files)
            self.line.sendall(request)
            return self.line.recv(1) == b"<"
        return False


def supervise(
    command: list[str], environment: dict[str, str], files: list[int], stop_file: str, seconds: float
) -> None:
    """Run the command in the folder PWD. `files` are the state file, standard output and standard error."""
    request = marshal.dumps((stop_file, seconds, command, environment))
    supervisor: _Supervisor | None = vars(_of_thread).pop("supervisor", None)  # kept only if all goes well
    if supervisor is None or supervisor.parent != os.getpid() or not supervisor.accepts(request, files):
        supervisor = _Supervisor()
        if not supervisor.accepts(request, files):
            raise OSError(f"Cannot start {sys.executable} to watch the simulator. Check the system's limits.")
    if supervisor.line.recv(1) == b">":
        _of_thread.supervisor = supervisor
