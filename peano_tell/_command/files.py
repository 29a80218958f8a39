"""init, import, export and report. Their work is imported late, to keep ask and tell quick."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from peano_tell._command.console import OK, say
from peano_tell._files import write_atomically
from peano_tell._study import Study, create_file


def declare_init(parser: ArgumentParser) -> None:
    parser.add_argument("problem", help="a TOML file with a [parameters] table")
    parser.add_argument("study", help="the file to create; an existing one is never replaced")


def init(options: Namespace) -> int:
    """Create a study from a problem file."""
    from peano_tell._problems.toml_file import read_problem_file

    problem = read_problem_file(options.problem)
    create_file(options.study, problem)
    say(f"Created {options.study}, to {problem.direction} over {', '.join(problem.space.names)}.")
    return OK


def declare_import(parser: ArgumentParser) -> None:
    parser.add_argument("study")
    parser.add_argument("file", help="CSV with a column for each parameter and the value, or exported JSON")
    parser.add_argument("--value-column", metavar="NAME", help="the CSV column that holds the objective")


def import_(options: Namespace) -> int:
    """Add earlier evaluations from a file."""
    from peano_tell._tables.transfer import import_table

    added, known = import_table(Study(options.study), options.file, options.value_column)
    say(f"Imported {added} evaluations.{f' {known} were already in the study.' if known else ''}")
    return OK


def declare_export(parser: ArgumentParser) -> None:
    parser.add_argument("study")
    parser.add_argument("file", nargs="?", default="-", help="the default is standard output")
    parser.add_argument("--format", choices=("csv", "json"), help="the default is csv, or json for *.json")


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
    parser.add_argument("study")
    parser.add_argument("file", help="the HTML file to write")


def report(options: Namespace) -> int:
    """Write one page with the best point, pictures, failures and trials."""
    from peano_tell._report import report_page

    study, target = Study(options.study), Path(options.file)
    check_not_a_database(target)
    write_atomically(target, report_page(study, say))
    say(f"Wrote {options.file}.")
    return OK
