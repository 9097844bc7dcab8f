"""The files that a command will write. One that would fail or do harm is refused at once."""

import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from lifezoo.common.errors import LifezooError
from lifezoo.common.writing import writable

_READ = "the file that is read"
_TABLES = (".csv", ".tsv", ".txt")


def outputs_of(source: str, options: Mapping[str, Any], *flags: str) -> dict[str, str]:
    """The paths that these flags give, by flag."""
    outputs = {flag: options[flag] for flag in flags if options[flag] is not None}
    taken = {_identity(script): "the file of --define" for script in options["define"] or []}
    with suppress(AttributeError, OSError, ValueError):  # standard input may be no file
        status = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
        taken[status.st_dev, status.st_ino] = _READ
    for flag, path in outputs.items():
        if path == "-":
            raise LifezooError(f"--{flag} takes a file's name. For standard output, use --json.")
        target = writable(path)
        if (identity := _identity(target)) in taken:
            raise _overwrites(flag, taken[identity])
        taken[identity] = f"the file of --{flag}"
        if flag == "save" and target.suffix.lower() in _TABLES and _is_text(target):
            raise _overwrites(flag, f"the table {path!r} with a NetCDF file")
    return outputs


def refuse_copies(content: bytes, outputs: Mapping[str, str]) -> None:
    """Refuse a file that holds what was piped in, and so is likely to be its source."""
    for flag, path in outputs.items():
        target = writable(path)
        with suppress(OSError):
            if content and target.stat().st_size == len(content) and target.read_bytes() == content:
                raise _overwrites(flag, _READ)


def _identity(path: str | os.PathLike[str]) -> tuple[int, int] | str:
    """The same for every name of one file."""
    try:
        status = os.stat(path)
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def _is_text(path: os.PathLike[str]) -> bool:
    """Whether a file is there, and holds something other than a saved fit."""
    try:
        with open(path, "rb") as file:
            return file.read(4) not in (b"", b"\x89HDF")
    except OSError:
        return False


def _overwrites(flag: str, what: str) -> LifezooError:
    return LifezooError(f"--{flag} would overwrite {what}. Give another name.")
