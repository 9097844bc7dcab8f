"""The files that will be written. One that would fail or do harm is refused at once."""

import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from lifezoo._analysis.options import several
from lifezoo.common.errors import LifezooError
from lifezoo.common.wording import as_typed, option
from lifezoo.common.writing import writable

_READ = "the file that is read"
_TABLES = (".csv", ".tsv", ".txt")


def outputs_of(source: object, options: Mapping[str, Any], *flags: str) -> dict[str, str]:
    """The paths that these flags give, by flag."""
    outputs = {flag: options[flag] for flag in flags if options[flag] is not None}
    taken = {_identity(script): "the file of --define" for script in options.get("define") or []}
    fits = [options.get("prior_from"), options.get("life"), *options.get("parts", ())]
    taken |= {_identity(p): "a fit that is read" for p in fits if isinstance(p, str | os.PathLike)}
    tables = [options.get("profile"), *several(options.get("use"))]
    taken |= {
        _identity(p): "a profile that is read" for p in tables if isinstance(p, str | os.PathLike)
    }
    with suppress(AttributeError, OSError, ValueError):  # a stream may be no file
        is_path = isinstance(source, str | os.PathLike)
        stream: Any = sys.stdin if is_path and source == "-" else source
        status = os.stat(stream) if is_path and source != "-" else os.fstat(stream.fileno())
        taken[status.st_dev, status.st_ino] = _READ
    for flag, path in outputs.items():
        if path == "-":
            raise LifezooError(
                f"{option(flag)} takes a file's name."
                + as_typed("", " For standard output, use --json.")
            )
        target = writable(path)
        if (identity := _identity(target)) in taken:
            raise _overwrites(flag, taken[identity])
        taken[identity] = f"the file of {option(flag)}"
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
    """A key that all the names of one file share."""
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
    return LifezooError(f"{option(flag)} would overwrite {what}. Give another name.")
