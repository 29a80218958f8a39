"""Runs simulators to their end, one after another, and records how each ended.

This is a program of its own, so that an evaluation goes on, keeps its time limit and is recorded even if the
driver is killed. Its standard input is a socket to one worker thread, and it ends when that closes.
"""

import marshal
import os
import signal
import socket
import time

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
_IGNORED_BY_PYTHON = (signal.SIGPIPE, signal.SIGXFSZ)
_TICK_SECONDS = 0.2
_GRACE_SECONDS = 2.0  # between asking processes to end and ending them


class _Watch:
    def __init__(self, stop_file: str, seconds: float) -> None:
        self.group = 0
        self.verdict = ""
        self._stop_file, self._deadline = stop_file, time.monotonic() + seconds
        self._stop_asked = False

    def send(self, number: int) -> bool:
        """Signal the simulator and all that it started. Returns whether any of them is left."""
        try:
            os.killpg(self.group, number)
        except OSError:
            return False
        return True

    def ask_to_stop(self, *_: object) -> None:
        self._stop_asked = True
        self.tick()

    def tick(self, *_: object) -> None:
        now = time.monotonic()
        if not self.group:
            return
        if self.verdict:
            if now >= self._deadline:
                self.send(signal.SIGKILL)
        elif now >= self._deadline or self._stop_asked or os.path.exists(self._stop_file):
            self.verdict = "timeout" if now >= self._deadline else "stopped"
            self._deadline = now + _GRACE_SECONDS
            self.send(signal.SIGTERM)


def _supervise(watch: _Watch, command: list[str], environment: dict[str, str], outputs: list[int]) -> str:
    for number in _STOP_SIGNALS:
        signal.signal(number, watch.ask_to_stop)
    signal.signal(signal.SIGALRM, watch.tick)
    os.environ["PATH"] = environment.get("PATH", os.defpath)  # where the program is looked for
    streams = [
        (os.POSIX_SPAWN_OPEN, 0, os.devnull, os.O_RDONLY, 0),
        *((os.POSIX_SPAWN_DUP2, output, stream) for stream, output in enumerate(outputs, 1)),
    ]
    try:
        os.chdir(environment["PWD"])
        watch.group = os.posix_spawnp(
            command[0], command, environment, file_actions=streams, setpgroup=0, setsigdef=_IGNORED_BY_PYTHON
        )
    except OSError as error:
        return f"unstarted {error.errno}"
    finally:
        os.chdir("/")
    signal.setitimer(signal.ITIMER_REAL, _TICK_SECONDS, _TICK_SECONDS)
    status = os.waitpid(watch.group, 0)[1]
    signal.setitimer(signal.ITIMER_REAL, 0)
    ending = watch.verdict or f"exit {os.waitstatus_to_exitcode(status)}"
    # What is left of the group may still be writing output, but must not outlive the trial.
    deadline = time.monotonic() + _GRACE_SECONDS
    while watch.send(0) and time.monotonic() < deadline:
        time.sleep(0.02)
    watch.send(signal.SIGKILL)
    return ending


def _serve(worker: socket.socket) -> None:
    while True:
        size, files, _, _ = socket.recv_fds(worker, 8, 3)
        if not size:
            return
        for file in files:
            os.set_inheritable(file, False)
        with worker.makefile("rb") as request:
            stop_file, seconds, command, environment = marshal.loads(request.read(int(size)))
        state, *outputs = files
        worker.sendall(b"<")
        ending = _supervise(_Watch(stop_file, seconds), command, environment, outputs)
        os.write(state, f"{ending}\n".encode())
        for file in files:
            os.close(file)
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)
        worker.sendall(b">")


if __name__ == "__main__":
    _serve(socket.socket(fileno=0))
