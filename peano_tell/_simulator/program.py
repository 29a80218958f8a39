"""Finds the simulator's program, and the reasons why a script cannot start."""

import os
import shutil

_SHELLS = ("sh", "bash", "dash", "ksh", "csh", "tcsh", "zsh")
_LINE_ENDS = "has Windows line ends (CRLF). Convert it with dos2unix, or save it with Unix line ends."


def _first_line(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.readline(1024)
    except OSError:
        return b""


def lacks_first_line(path: str) -> bool:
    """Whether it is a text that names no interpreter."""
    line = _first_line(path)
    is_binary = b"\0" in line or line.startswith((b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe"))
    return bool(line) and not is_binary and b"#!" not in line[:5]


def script_fault(path: str, search_path: str | None) -> str | None:
    """Why the system cannot start this script. With no `search_path`, the interpreter is not looked for."""
    line = _first_line(path)
    if line.startswith((b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff")):
        return f"{path} begins with a byte-order mark, which hides its #! line. Save it as UTF-8 without one."
    if lacks_first_line(path):
        return f"{path} names no interpreter. A script needs a first line such as #!/bin/sh."
    words = [os.fsdecode(word) for word in line[2:].rstrip(b"\n").replace(b"\t", b" ").split(b" ") if word]
    if not line.startswith(b"#!") or not words:
        return None
    through_env = os.path.basename(words[0]) == "env" and len(words) == 2 and words[1][0] != "-"
    interpreter = words[1] if through_env else words[0]
    if "\r" in interpreter or ("\r" in words[-1] and os.path.basename(interpreter) in _SHELLS):
        return f"{path} {_LINE_ENDS}"
    if search_path is not None and not shutil.which(interpreter, path=search_path if through_env else "."):
        return (
            f"The #! line of {path} names the interpreter {interpreter}, which is missing. Correct that line."
        )
    return None


def line_end_warning(program: str, arguments: list[str]) -> str | None:
    """A shell that is named in the command runs such a script, but takes the line ends for text."""
    if os.path.basename(program) in _SHELLS and arguments and _first_line(arguments[0]).endswith(b"\r\n"):
        return f"{arguments[0]} {_LINE_ENDS}"
    return None


def explain_missing(path: str) -> str | None:
    if os.path.islink(path) and not os.path.exists(path):
        return f"{path} is a link to {os.readlink(path)}, which does not exist. Repair the link."
    return None


def find_program(program: str, runs_here: bool, protocol: str | None) -> list[str]:
    """The words that start it from another folder."""
    here_first = protocol == "dakota" and os.path.isfile(program) and os.access(program, os.X_OK)
    if os.sep not in program and not here_first and (found := shutil.which(program)):
        # Each worker looks in its own PATH, unless the program was found from this folder.
        path, program = found, program if os.path.isabs(found) else os.path.abspath(found)
    elif os.path.isfile(program):
        if not os.access(program, os.X_OK):
            raise PermissionError(
                f"{program} is not executable. Run chmod +x on it, or name its interpreter first."
            )
        path = program = os.path.abspath(program)
    elif not runs_here:
        return [program]
    else:
        hint = "It is a folder." if os.path.isdir(program) else explain_missing(program) or "Check its path."
        if " " in program and not os.path.lexists(program):
            hint = "Give each argument by itself, with no quotes around the whole."
        raise FileNotFoundError(f"Cannot find the program {program}. {hint}")
    if protocol is not None and lacks_first_line(path):
        return ["/bin/sh", os.path.abspath(path)]  # as NOMAD and Dakota would start it
    search_path = f"{os.environ.get('PATH', os.defpath)}{os.pathsep * (protocol == 'dakota')}"
    if fault := script_fault(path, search_path if runs_here else None):
        raise OSError(fault)
    return [program]
