"""What a command gives back: results on standard output, messages on standard error, and an exit code."""

import sys

OK, ERROR, USAGE, FINISHED, WAIT = 0, 1, 2, 3, 4
STUDY_HELP = "the study file, from `peano-tell init`"


def _write(stream_name: str, text: str) -> None:
    stream = getattr(sys, stream_name)
    # A name that the terminal's encoding lacks must not fail a command whose work is done.
    encoding = stream.encoding or "utf-8"
    stream.write(f"{text}\n".encode(encoding, "backslashreplace").decode(encoding))
    stream.flush()


def show(result: str) -> None:
    _write("stdout", result)


def say(message: str) -> None:
    _write("stderr", message)
