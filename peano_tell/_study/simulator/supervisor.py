"""Runs one simulator to its end, and records how it ended.

This is a program of its own, so that an evaluation goes on, keeps its time limit and is recorded even if the
driver is killed. It starts for every trial, and so imports next to nothing.

Arguments: the descriptor of the trial's locked state file, the file whose existence means stop, the time
limit in seconds, and the command.
"""

import os
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    import signal
else:
    import _signal as signal  # `signal` adds enums to it, which would double the start-up time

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


def _supervise(stop_file: str, seconds: float, command: list[str]) -> str:
    watch = _Watch(stop_file, seconds)
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, watch.ask_to_stop)
    signal.signal(signal.SIGALRM, watch.tick)
    try:
        ignored_by_python = (signal.SIGPIPE, signal.SIGXFSZ)
        watch.group = os.posix_spawnp(
            command[0], command, os.environ, setpgroup=0, setsigdef=ignored_by_python
        )
    except OSError as error:
        return f"unstarted {error.errno}"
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


def _main() -> None:
    state = int(sys.argv[1])
    os.set_inheritable(state, False)
    ending = _supervise(sys.argv[2], float(sys.argv[3]), sys.argv[4:])
    os.write(state, f"{ending}\n".encode())
    os._exit(0)  # a worker is waiting, and there is nothing to tidy up


if __name__ == "__main__":
    _main()
