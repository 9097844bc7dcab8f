"""The options with which every command reads its data."""

import inspect
import io
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lifezoo.common.errors import DataError
from lifezoo.common.progress import task
from lifezoo.common.wording import LONGEST_PATH, quoted

if TYPE_CHECKING:
    from lifezoo.data.lifetimes import Lifetimes

Source = Annotated[
    str,
    typer.Argument(
        metavar="FILE|DATASET",
        help="A text file, workbook or Parquet file, - for standard input, or a bundled data set.",
    ),
]

_OPTIONS = {
    "time": ("COL", "The column of times, by name or position."),
    "event": ("COL", "The status column, if 1 means failed."),
    "censored": ("COL", "The status column, if 1 means still running."),
    "failed": ("WORD", "A status that means failed; all others are running. May be repeated."),
    "left_censored": ("WORD", "A status that means failed before that time. May be repeated."),
    "count": ("COL", "The number of units in each row."),
    "entry": ("COL", "The age at which observation began."),
    "limit": ("COL", "The age by which a unit had to fail to be in the data."),
    "mode": ("COL", "Each failure's mode, for the life of each."),
    "lower": ("COL", "The last time seen running, with --upper."),
    "upper": ("COL", "The first time seen failed, with --lower."),
    "rounded": ("WAY", "Read failure times as intervals, rounded: nearest, up or down."),
    "start_date": ("COL", "The dates of installation, in place of times."),
    "failure_date": ("COL", "The dates of failure, blank if still running."),
    "end_date": ("COL", "The dates of removal or last sighting, failed or not."),
    "as_of": ("DATE", "The date up to which units with no other date have run."),
    "date_order": ("ORDER", "How to read 01/02/03: dmy, mdy or ymd."),
    "unit": ("UNIT", "The unit of time. For dates, seconds to years: by default, days."),
    "ignore": ("COL", "A column to leave out. May be repeated."),
    "decimal": ("MARK", "The decimal mark: . or ,"),
    "sheet": ("SHEET", "A workbook's sheet, by name or position."),
    "encoding": ("NAME", "A text file's code page, such as cp1251 or shift_jis."),
    "layout": ("KIND", "What rows of bare numbers are: list, table or column."),
}
"""Each keyword of `read`, with its placeholder and its help."""


def reads[F: Callable[..., None]](command: F) -> F:
    """Give a command the reading options, in place of its `**reading`."""
    signature = inspect.signature(command)
    own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    for name, (metavar, meaning) in _OPTIONS.items():
        kind: Any = (
            list[str] | None if name in ("failed", "left_censored", "ignore") else str | None
        )
        option = Annotated[kind, typer.Option(metavar=metavar, help=meaning)]
        own.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)
        )
    command.__signature__ = signature.replace(parameters=own)  # type: ignore[attr-defined]
    return command


def name_of(source: str) -> str:
    """What the output calls a source."""
    return "standard input" if source == "-" else source


def load(
    source: str,
    options: Mapping[str, Any],
    outputs: Mapping[str, str] | None = None,
    covariates: Sequence[str] = (),
) -> "Lifetimes":
    """The file, the standard input or the bundled data set that a command names.

    `outputs` are the files that will be written, none of which may be what is piped in.
    """
    if source == "-":  # a bar would draw over what is being typed
        return _load(source, options, outputs or {}, covariates)
    with task("Reading"):
        return _load(source, options, outputs or {}, covariates)


def _load(
    source: str, options: Mapping[str, Any], outputs: Mapping[str, str], covariates: Sequence[str]
) -> "Lifetimes":
    from lifezoo._command.output_files import refuse_copies
    from lifezoo.data import datasets
    from lifezoo.data.reading.files.sources import read_source
    from lifezoo.data.reading.reader import read

    given = {name: options[name] for name in _OPTIONS if options[name]}
    if source == "-":
        if sys.stdin is None:
            raise DataError("Standard input is closed. Pipe the data in, or name a file.")
        content, _ = read_source(getattr(sys.stdin, "buffer", sys.stdin))
        stream = io.BytesIO(content.encode() if isinstance(content, str) else content)
        stream.name = "<stdin>"
        refuse_copies(stream.getvalue(), outputs)
        return read(stream, covariates=covariates, **given)
    if source in datasets.names() and not os.path.isfile(source):
        if given:
            flag = next(iter(given)).replace("_", "-")
            raise DataError(f"{source} is a bundled data set, so --{flag} does not apply.")
        return datasets.load(source)
    if not os.path.exists(source):
        raise DataError(
            f"There is no file or data set called {quoted(source, LONGEST_PATH)}. The bundled "
            f"data sets are {', '.join(datasets.names())}."
        )
    return read(source, covariates=covariates, **given)
