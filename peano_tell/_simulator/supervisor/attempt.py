"""Runs a simulator once, and finds out whether it finished by itself."""

import errno
import os
import select
import signal
import time
from collections.abc import Callable
from contextlib import suppress

from . import processes
from .log import Log

STDOUT, STDERR = "stdout.txt", "stderr.txt"
MAX_PRINTED_GIGABYTES = 4
_MAX_PRINTED_BYTES = MAX_PRINTED_GIGABYTES * 2**30
_BACKGROUND_SECONDS = 10.0  # for what the program left behind, if that shows signs of work
_GRACE_SECONDS = 2.0  # for what it left behind otherwise, and between asking processes to end and ending them
_TICK_SECONDS = 0.2
_IGNORED_BY_PYTHON = (signal.SIGPIPE, signal.SIGXFSZ)
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)


class Attempt:
    def __init__(
        self, wakeup: int, daemons: set[int], stop_files: list[str], seconds: float, results: str | None
    ) -> None:
        """`wakeup` is readable after a signal. `daemons` are children that earlier attempts left alive."""
        self._wakeup, self._daemons, self._stop_files, self._results = wakeup, daemons, stop_files, results
        self._seconds, self._deadline = seconds, time.monotonic() + seconds
        self._next_look = 0.0
        self._verdict = ""  # why we end the simulator
        self._group = 0
        self._code: int | None = None
        self._logs: list[Log] = []

    def stop(self, *_: object) -> None:
        self._verdict = self._verdict or "stopped"

    def run(self, command: list[str], environment: dict[str, str]) -> str:
        """The ending, as the state file has it."""
        try:
            os.chdir(environment["PWD"])
            for name in (STDOUT, STDERR):
                self._logs.append(Log(name))
            ending = self._watch() if (error := self._spawn(command, environment)) is None else error
            self._check_room()
        except OSError as error:
            ending = f"unwritten {error.errno}"
        for log in self._logs:
            log.close()
            ending = ending if log.error is None else f"unwritten {log.error.errno}"
        os.chdir("/")
        return ending

    def _spawn(self, command: list[str], environment: dict[str, str]) -> str | None:
        os.environ["PATH"] = environment.get("PATH", os.defpath)  # where the program is looked for
        streams = [
            (os.POSIX_SPAWN_OPEN, 0, os.devnull, os.O_RDONLY, 0),
            *((os.POSIX_SPAWN_DUP2, log.sink, stream) for stream, log in enumerate(self._logs, 1)),
        ]
        try:
            self._group = os.posix_spawnp(
                command[0],
                command,
                environment,
                file_actions=streams,
                setpgroup=0,
                setsigdef=_IGNORED_BY_PYTHON,
            )
        except OSError as error:
            return f"unstarted {error.errno}"
        finally:
            for log in self._logs:
                os.close(log.sink)
        return None

    def _watch(self) -> str:
        self._wait(lambda: bool(self._verdict) or self._code is not None)
        if not self._verdict and self._any_left() and self._leaves_work_behind():
            self._verdict = self._verdict or f"background {self._code}"
        if not (ending := self._verdict):
            if self._seconds == float("inf"):  # a daemon may serve later trials too
                self._daemons.update(each.pid for each in self._family() if each.group != self._group)
            self._kill()
            return f"{'stale' if self._results_are_old() else 'exit'} {self._code}"
        self._send(signal.SIGTERM)
        self._wait(lambda: not self._any_left(), _GRACE_SECONDS, poll=True)
        self._kill()
        return ending

    def _leaves_work_behind(self) -> bool:
        """Wait for what outlives the program. An idle helper is harmless, but a solver is not done."""
        start, output = time.monotonic(), self._output_state()
        for _ in range(64):  # what the program itself printed last
            if not self._logs[0].copy():
                break
            output = self._output_state()
        before = {each.pid: (each.cpu_seconds, each.bytes_written()) for each in self._family()}

        def is_working() -> bool:
            family, stdout = self._family(), [_inode(self._logs[0].source)]
            if output != self._output_state():
                return True
            used = sum(each.cpu_seconds - before.get(each.pid, (0, 0))[0] for each in family)
            return used > 0.05 * (time.monotonic() - start) or any(
                each.can_write([_inode(self._results)] if self._results else [])
                # It has written, perhaps a first value, and nothing since.
                or (0 < each.bytes_written() == before.get(each.pid, (0, 0))[1] and each.can_write(stdout))
                for each in family
                if each.name != b"tail"  # it only shows what others write
            )

        def is_over() -> bool:
            return bool(self._verdict) or time.monotonic() >= self._deadline or not self._any_left()

        self._wait(is_over, _GRACE_SECONDS, poll=True)
        # A script that waits for a command may have more to do.
        if not is_over() and (is_working() or any(each.parent != os.getpid() for each in self._family())):
            self._wait(is_over, _BACKGROUND_SECONDS - _GRACE_SECONDS, poll=True)
        return self._any_left() and is_working()

    def _wait(self, is_done: Callable[[], bool], seconds: float = float("inf"), poll: bool = False) -> None:
        """Meanwhile, copy the output and keep the limits. `poll` is for a condition that is slow to check."""
        end, next_check = time.monotonic() + seconds, 0.0
        while (now := time.monotonic()) < end:
            if now >= next_check:
                self._reap()
                if is_done():
                    return
                next_check = now + (_TICK_SECONDS / 4 if poll else _TICK_SECONDS)
            logs = [log for log in self._logs if log.is_open]
            ready = select.select([self._wakeup, *(log.source for log in logs)], [], [], next_check - now)[0]
            for log in logs:
                if log.source in ready:
                    log.copy()
            if self._wakeup in ready:
                os.read(self._wakeup, 4096)
                next_check = 0.0
            self._reap()
            self._verdict = self._verdict or self._limit_passed()

    def _limit_passed(self) -> str:
        now = time.monotonic()
        # An idle helper that outlasts the time limit does not undo a result that came within it.
        if now >= self._deadline and self._code is None:
            return f"timeout {self._seconds!r}"
        if now >= self._next_look and self._code is None:
            self._next_look = now + _TICK_SECONDS
            if max(self._output_state()[0], *(log.size for log in self._logs)) > _MAX_PRINTED_BYTES:
                return "flooded"
            if any(map(os.path.exists, self._stop_files)) or any(log.error for log in self._logs):
                return "stopped"
        return ""

    def _reap(self) -> bool:
        """Returns whether any child is left."""
        try:
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                self._daemons.discard(ended[0])
                if ended[0] == self._group:
                    self._code = os.waitstatus_to_exitcode(ended[1])
        except ChildProcessError:
            return False
        return True

    def _family(self) -> list[processes.Process]:
        """All that this attempt started, and that still lives."""
        if not self._reap():
            return []
        everyone = [each for each in processes.living() if each.pid not in self._daemons]
        return processes.with_descendants([each for each in everyone if each.parent == os.getpid()], everyone)

    def _any_left(self) -> bool:
        return bool(self._family()) or self._send_to_group(0)

    def _send_to_group(self, number: int) -> bool:
        try:
            os.killpg(self._group, number)
        except OSError:
            return False
        return True

    def _send(self, number: int) -> None:
        others = [each for each in self._family() if each.group != self._group]
        self._send_to_group(number)
        processes.send(number, others)

    def _kill(self) -> None:
        """Again and again, since a process may start another just before it ends."""
        deadline = time.monotonic() + _GRACE_SECONDS
        while self._any_left():
            self._send(signal.SIGKILL)
            if time.monotonic() > deadline:
                break
            time.sleep(0.01)

    def _output_state(self) -> tuple[int, int]:
        """The size and the date of what the result is read from."""
        if self._results is None:
            return self._logs[0].size, 0
        with suppress(OSError):
            found = os.stat(self._results)
            return found.st_size, found.st_mtime_ns
        return 0, 0

    def _results_are_old(self) -> bool:
        """As when the program links to a file, or copies a case with its dates."""
        with suppress(OSError):
            if self._results is not None:
                written = os.stat(self._results).st_mtime
                # Some archives and file systems round a time down, by up to two seconds.
                return written < self._logs[0].created - (2 if written.is_integer() else 0.02)
        return False

    @staticmethod
    def _check_room() -> None:
        """On a full disk, a program that checks no write leaves a number cut short, and exits with 0."""
        name = f".room-{os.getpid()}"
        try:
            with open(name, "wb") as file:
                file.write(os.urandom(8192))
        except OSError as error:
            if error.errno in _NO_ROOM:
                raise
        finally:
            with suppress(OSError):
                os.unlink(name)


def _inode(file: str | int) -> tuple[int, int]:
    with suppress(OSError):
        found = os.stat(file)
        return found.st_dev, found.st_ino
    return -1, -1
