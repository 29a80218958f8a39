"""ask, tell, cancel and retry."""

import json
import math
import re
import shlex
from argparse import ArgumentParser, Namespace
from collections.abc import Collection, Iterable, Sequence

from peano_tell._checks import whole_number
from peano_tell._command.console import OK, STUDY_HELP, say, show
from peano_tell._history import Trial
from peano_tell._history.names import free_name
from peano_tell._storage.changes import changing
from peano_tell._study import Study, replica_of
from peano_tell._tables.json_table import json_params
from peano_tell._text.numbers import OVERFLOW, is_overflow, parse_number
from peano_tell._text.values import value_text

_MAX_COUNT = 10_000


def declare_ask(parser: ArgumentParser) -> None:
    parser.add_argument("study", help=STUDY_HELP)
    parser.add_argument(
        "-n", "--count", type=int, default=1, metavar="N", help="print up to N trials; the default is 1"
    )
    parser.add_argument(
        "--shell", action="store_true", help="print name=value lines for a shell's eval, not JSON"
    )
    parser.add_argument(
        "--max-evals", type=int, metavar="N", help="use this budget in place of the problem's"
    )


def _as_json(trial: Trial) -> str:
    return json.dumps({"id": trial.id, "params": json_params(trial.params)})


def _as_assignments(trial: Trial, names: Collection[str]) -> str:
    values = {free_name("id", names): trial.id} | trial.params
    lines = [f"{name}={shlex.quote(value_text(value))}" for name, value in values.items()]
    # An inactive parameter must not keep its value from the last trial.
    return "\n".join([*lines, *(f"unset {name}" for name in names if name not in values)])


def ask(options: Namespace) -> int:
    """Print the next point to evaluate, with the id of its trial."""
    count = whole_number("--count", options.count, 1, _MAX_COUNT)
    study = Study(options.study)
    if options.max_evals is not None:
        study.max_evals = options.max_evals
    for name in study.space if options.shell else ():
        if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
            raise ValueError(f"The parameter {name!r} cannot be a shell variable. Ask without --shell.")
    with changing(replica_of(study)) as changes:
        trials = changes.ask(count)
    try:
        if options.shell:
            show("\n\n".join(_as_assignments(trial, study.space) for trial in trials))
        else:
            show("\n".join(map(_as_json, trials)))
    except OSError:  # nobody got them, so nobody would tell them
        with changing(replica_of(study)) as changes:
            for trial in trials:
                changes.give_back(trial.id)
        raise
    if len(trials) < count:
        say(f"Only {len(trials)} of the {count} points could be given.")
    return OK


def declare_tell(parser: ArgumentParser) -> None:
    parser.add_argument("study", help=STUDY_HELP)
    parser.usage = "%(prog)s study id (value ... | --failed [REASON]) [--constraints G ...]"
    parser.epilog = (
        "example for two objectives and a constraint: %(prog)s study.db 7 0.031 1.25 --constraints 200"
    )
    parser.add_argument("id", type=int, help="the trial's id, as ask printed it")
    parser.add_argument(
        "values",
        nargs="*",
        metavar="value",
        help="one number for each objective, in the problem's order, such as -1e-05, -2.5D+01 or NaN",
    )
    parser.add_argument(
        "--constraints",
        nargs="+",
        action="extend",
        default=[],
        metavar="G",
        help="the constraints' values, in the problem's order",
    )
    parser.add_argument(
        "--failed",
        nargs="?",
        const="",
        metavar="REASON",
        help="record that the evaluation failed, in place of its values",
    )


def _number(token: str) -> float:
    if is_overflow(token):
        return math.nan
    if (number := parse_number(token)) is None:
        raise ValueError(
            f"{token[:100]!r} is not a number. Give one, with a decimal point, or --failed if there is none."
        )
    return number


def _split(arguments: Iterable[str]) -> list[str]:
    """A program's output may come in quotes, with several numbers in one argument."""
    return [token for argument in arguments for token in argument.split() or [argument]]


def _value_tokens(options: Namespace, objectives: Sequence[str]) -> list[str]:
    tokens: list[str] = _split(options.values) if len(objectives) > 1 else options.values
    given, count = len(tokens), len(objectives)
    if given != count and (given > 1 or math.isfinite(_number(tokens[0]))):
        wanted = "one value" if count == 1 else f"{count} values"
        hint = "constraints go after --constraints" if given > count else "write NaN for one that failed"
        options.parser.error(f"the study takes {wanted} ({', '.join(objectives)}), not {given}; {hint}")
    return tokens


def tell(options: Namespace) -> int:
    """Record the result of a trial."""
    if bool(options.values) == (options.failed is not None):
        options.parser.error("give either a value for each objective, or --failed")
    study = Study(options.study)
    tokens = _value_tokens(options, replica_of(study).problem.objectives) if options.values else []
    values, constraints = list(map(_number, tokens)), list(map(_number, _split(options.constraints)))
    reason = f"The value was {OVERFLOW}." if any(map(is_overflow, tokens)) else options.failed or ""
    told = study.tell(options.id, values or math.nan, constraints, reason=reason)
    if bad := [token.strip() for token in tokens if not math.isfinite(_number(token))]:
        say(f"Trial {told.id} is recorded as failed, since {bad[0]} is not a finite number.")
    return OK


def declare_cancel(parser: ArgumentParser) -> None:
    parser.add_argument("study", help=STUDY_HELP)
    parser.add_argument("ids", type=int, nargs="*", metavar="id", help="the pending trials to cancel")
    parser.add_argument("--all", action="store_true", help="cancel every pending trial")


def cancel(options: Namespace) -> int:
    """Give up pending trials that were never evaluated."""
    if bool(options.ids) == options.all:
        options.parser.error("give either ids or --all")
    with changing(replica_of(Study(options.study))) as changes:
        for trial in options.ids or changes.engine.pending:
            changes.cancel(trial)
    return OK


def declare_retry(parser: ArgumentParser) -> None:
    parser.add_argument("study", help=STUDY_HELP)
    parser.add_argument("ids", type=int, nargs="*", metavar="id", help="the failed trials to repeat")
    parser.add_argument("--failed", action="store_true", help="retry every failed trial")


def retry(options: Namespace) -> int:
    """Make failed trials pending, so that the next run or ask repeats them."""
    if bool(options.ids) == options.failed:
        options.parser.error("give either ids or --failed")
    count = len(Study(options.study).retry(options.ids or None))
    trials = "1 trial" if count == 1 else f"{count} trials"
    say(f"The next run or ask takes {trials} again." if count else "The study has no failed trial.")
    return OK
