"""Reads the command line, calls the subcommand, and turns errors into messages and exit codes."""

import argparse
import gc
import os
import re
import signal
import sys
from collections.abc import Sequence

from peano_tell._command import files, run, status, trials
from peano_tell._command.console import ERROR, FINISHED, USAGE, WAIT, say
from peano_tell._engine import SearchFinished, TrialsPending
from peano_tell._version import __version__

_NEGATIVE = re.compile(r"-(?:[\d.]|inf|[sq]?nan)", re.IGNORECASE)
_DESCRIPTION = """Find the best parameters for an expensive simulator in few evaluations.

Describe the parameters in a file such as problem.toml:

  [parameters]
  x = { low = -1.0, high = 2.0 }

Create a study, which keeps every trial, and let it run your program:

  peano-tell init problem.toml study.db
  peano-tell run study.db --max-evals 50 -- ./simulate {x}

To start the program yourself, use ask and tell in place of run.
`peano-tell COMMAND --help` explains each command."""
_EPILOG = """exit codes: 0 done, 1 error, 2 wrong usage, 3 the search is finished (ask),
4 only pending trials are left (ask, run), 130 interrupted"""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="peano-tell",
        description=_DESCRIPTION,
        epilog=_EPILOG,
        allow_abbrev=False,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"peano-tell {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, declare, handler in (
        ("init", files.declare_init, files.init),
        ("ask", trials.declare_ask, trials.ask),
        ("tell", trials.declare_tell, trials.tell),
        ("cancel", trials.declare_cancel, trials.cancel),
        ("retry", trials.declare_retry, trials.retry),
        ("status", status.declare_status, status.status),
        ("run", run.declare_run, run.run),
        ("import", files.declare_import, files.import_),
        ("export", files.declare_export, files.export),
        ("report", files.declare_report, files.report),
    ):
        summary = handler.__doc__
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(handler=handler, parser=command)
        declare(command)
    return parser


def _unshield(value: object) -> object:
    if isinstance(value, list):
        return [_unshield(item) for item in value]
    return value[1:] if isinstance(value, str) and value[:1] == " " and _NEGATIVE.match(value[1:]) else value


def _parse(words: list[str]) -> argparse.Namespace:
    simulator: list[str] = []
    if words[:1] == ["run"] and "--" in words:
        words, simulator = words[: words.index("--")], words[words.index("--") + 1 :]
    # argparse takes -1e-05 for an option, but not with a blank before it.
    shielded = [f" {word}" if _NEGATIVE.match(word) else word for word in words]
    options, extra = _parser().parse_known_args(shielded)
    if extra:
        hint = {
            "run": " (the simulator's command goes after --)",
            "tell": " (the values follow the id, and constraints go after --constraints)",
        }
        options.parser.error(
            f"unrecognized arguments: {' '.join(map(str.strip, extra))}{hint.get(words[0], '')}"
        )
    return argparse.Namespace(
        **{key: _unshield(value) for key, value in vars(options).items()}, command=simulator
    )


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}."
    return str(error)


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is not None:
        return _execute(list(arguments))
    # A brief process makes many objects and little garbage. Looking for it would take a third of the time.
    if sys.argv[1:2] != ["run"]:
        gc.disable()
    code = _execute(sys.argv[1:])
    gc.freeze()
    return code


def _execute(words: list[str]) -> int:
    try:
        options = _parse(words)
        code: int = options.handler(options)
    except SystemExit as leaving:  # argparse's way out
        return leaving.code if isinstance(leaving.code, int) else USAGE
    except SearchFinished as end:
        say(str(end))
        return WAIT if isinstance(end, TrialsPending) else FINISHED
    except KeyboardInterrupt as interrupt:
        say("Interrupted. Every finished evaluation is kept. Repeat the command to go on.")
        return 128 + int(interrupt.args[0] if interrupt.args else signal.SIGINT)
    except BrokenPipeError:  # as under `| head`; Python would complain again on its way out
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return ERROR
    except (OSError, ValueError, TypeError, RuntimeError, ImportError) as error:
        say(f"peano-tell: error: {_describe(error)}")
        return ERROR
    return code
