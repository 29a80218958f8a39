"""What the supervisor's word on an attempt means."""

import os
import re
import signal

from peano_tell._runner.loop import WORKERS_DIED
from peano_tell._simulator.supervisor.attempt import MAX_PRINTED_GIGABYTES

STOPPED, LOST = "stopped", "lost"
_FROM_OUTSIDE = ("SIGHUP", "SIGINT", "SIGKILL", "SIGTERM", "SIGUSR1", "SIGUSR2", "SIGXCPU")
_LOST_REASON = "The process that watched the simulator was killed, or could not record its end."


def _signal_name(number: int) -> str:
    return next((known.name for known in signal.Signals if known == number), f"signal {number}")


def exit_code(ending: str) -> int | None:
    """Negative for a signal."""
    return int(found[1]) if (found := re.fullmatch(r"exit (-?\d+)", ending)) else None


def reason_for(ending: str, program: str, results: str | None) -> str:
    code = exit_code(ending) or 0
    match ending.split():
        case ["timeout", *seconds]:
            limit = f" of {float(seconds[0]):g} s" if seconds else ""
            return f"The simulator timed out at its time limit{limit}."
        case ["exit", _] if code < 0:
            return f"The simulator was killed by {_signal_name(-code)}."
        case ["exit", _] if _signal_name(code - 128) in _FROM_OUTSIDE:
            return f"The simulator ended with exit code {code}, as if killed by {_signal_name(code - 128)}."
        case ["exit", _]:
            return f"The simulator ended with exit code {code}."
        case ["unstarted", number]:
            return f"Cannot start {program}: {os.strerror(int(number))}."
        case ["background" | "stale", number] if number != "0":
            return reason_for(f"exit {number}", program, results)
        case ["background", _]:
            return (
                "The simulator left a process at work in the background, which was ended. If that is the "
                "solver, let the script `wait` for it. If not, end it, or send its output to /dev/null."
            )
        case ["flooded"]:
            return f"The simulator printed more than {MAX_PRINTED_GIGABYTES} GB, and was ended."
        case ["stale", _]:
            return f"{results} is older than this attempt, so the simulator did not write it."
    return _LOST_REASON


def was_killed(reason: str) -> bool:
    """Whether a failure with this reason came from outside the simulator, as at the end of a batch job."""
    return reason in (_LOST_REASON, WORKERS_DIED) or any(
        f"killed by {name}." in reason for name in _FROM_OUTSIDE
    )
