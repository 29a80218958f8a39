"""init, import, export and report. Their work is imported late, to keep ask and tell quick."""

import shlex
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from peano_tell._command.console import OK, STUDY_HELP, say, show
from peano_tell._files import write_atomically
from peano_tell._study import Study, create_file

_MAX_PROBLEM_MEGABYTES = 8


def declare_init(parser: ArgumentParser) -> None:
    parser.add_argument("problem", help="a TOML file with a [parameters] table, or NOMAD's parameter file")
    parser.add_argument("study", help="the file to create; an existing one is never replaced")


def init(options: Namespace) -> int:
    """Create a study from a problem file."""
    from peano_tell._problems.nomad_file import is_nomad_file, read_nomad_file
    from peano_tell._problems.problem import within
    from peano_tell._problems.toml_file import read_toml_file
    from peano_tell._text.decoding import read_text

    path = Path(options.problem)
    text = read_text(path, _MAX_PROBLEM_MEGABYTES)
    with within(options.problem):
        nomad = read_nomad_file(text, path.parent) if is_nomad_file(text) else None
        problem = nomad.problem if nomad else read_toml_file(text)
    create_file(options.study, problem)
    goal = problem.goals() if len(problem.objectives) > 1 else problem.directions[0]
    say(f"Created {options.study}, to {goal} over {', '.join(problem.space.names)}.")
    if nomad:
        for remark in nomad.remarks:
            say(remark)
        if nomad.history:
            earlier = shlex.join(["peano-tell", "import", options.study, str(nomad.history)])
            say(f"To go on from NOMAD's evaluations: {earlier}")
        say("Each trial runs in its own folder, so add --link for files that the blackbox opens. To start:")
        show(shlex.join(["peano-tell", "run", options.study, *nomad.run_arguments]))
    return OK


def declare_import(parser: ArgumentParser) -> None:
    parser.add_argument("study", help=STUDY_HELP)
    parser.add_argument(
        "file",
        help="a CSV or .xlsx table, Optuna's trials, NOMAD's history, Dakota's tabular file, exported JSON, "
        "or another study",
    )
    parser.add_argument(
        "--value-column",
        action="append",
        default=[],
        metavar="[OBJECTIVE=]COLUMN",
        help="the column that holds an objective, if it has another name; repeat it for several objectives",
    )
    parser.add_argument(
        "--sheet", metavar="NAME", help="the sheet to read, if several in a workbook have a table"
    )
    parser.add_argument(
        "--format", choices=("nomad",), help="read the file as NOMAD's history, which has no header"
    )
    parser.add_argument(
        "--skip-outside",
        action="store_true",
        help="leave out points outside the study's space, in place of stopping with an error",
    )


def import_(options: Namespace) -> int:
    """Add earlier evaluations from a file."""
    from peano_tell._tables.transfer import ImportOptions, import_table

    settings = ImportOptions(
        options.value_column, options.sheet, options.format == "nomad", options.skip_outside
    )
    added, table = import_table(Study(options.study), options.file, settings)
    known = len(table.records) - added
    say(f"Imported {added} evaluations.{f' {known} were already in the study.' if known else ''}")
    for remark in table.remarks:
        say(remark)
    if table.unfinished:
        say(f"Left out {table.unfinished} that never finished.")
    if table.outside:
        say(f"Left out {len(table.outside)} outside the study's space. The first is {table.outside[0]}")
    return OK


def declare_export(parser: ArgumentParser) -> None:
    parser.add_argument("study", help=STUDY_HELP)
    parser.add_argument(
        "file", nargs="?", default="-", help="the file to write; the default is standard output"
    )
    parser.add_argument(
        "--format", choices=("csv", "json"), help="the default is csv, unless the file ends in .json"
    )


def check_not_a_database(path: Path) -> None:
    """Before an output file replaces it."""
    if path.is_file():
        with path.open("rb") as file:
            if file.read(16) == b"SQLite format 3\0":
                raise FileExistsError(f"{path} is a study or another database. Write to another file.")


def export(options: Namespace) -> int:
    """Write the evaluations as CSV or JSON."""
    from peano_tell._tables.transfer import export_table

    target = Path(options.file)
    if options.format is None and target.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise ValueError(
            f"Workbooks cannot be written. Export to {target.stem}.csv, which spreadsheets open."
        )
    content = export_table(Study(options.study), options.format or target.suffix.lower().lstrip("."))
    if options.file == "-":
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
    else:
        check_not_a_database(target)
        write_atomically(target, content)
    return OK


def declare_report(parser: ArgumentParser) -> None:
    parser.add_argument("study", help=STUDY_HELP)
    parser.add_argument("file", help="the HTML file to write")


def report(options: Namespace) -> int:
    """Write an HTML page with the results, pictures, failures and trials."""
    from peano_tell._report import report_page

    study, target = Study(options.study), Path(options.file)
    check_not_a_database(target)
    write_atomically(target, report_page(study, say))
    say(f"Wrote {options.file}.")
    return OK
