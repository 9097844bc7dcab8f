"""The options with which every command reads its data."""

import inspect
from collections.abc import Callable, Mapping
from inspect import Parameter
from typing import Annotated, Any

import typer

from lifezoo.common.questions import NOT_OF_REPAIRS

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
    "at_risk": ("COL", "The units on test or shipped, of which --count failed."),
    "id": ("COL", "Each unit's identifier, where one has several rows."),
    "profile": ("FILE", "The steps of covariates that all the units went through."),
    "entry": ("COL", "The age at which observation began."),
    "limit": ("COL", "The age by which a unit had to fail to be in the data."),
    "mode": ("COL", "Each failure's mode, for the life of each."),
    "lower": ("COL", "The last time seen running, with --upper."),
    "upper": ("COL", "The first time seen failed, with --lower."),
    "rounded": ("WAY", "How failure times were rounded: nearest, up, down, readout or exact."),
    "warranty": ("AGE", "The age beyond which no failure is reported."),
    "start_date": ("COL", "The dates of installation, in place of times."),
    "failure_date": ("COL", "The dates of failure, blank if still running."),
    "end_date": ("COL", "The dates of removal or last sighting, failed or not."),
    "as_of": ("DATE", "The date up to which units with no other date have run."),
    "date_order": ("ORDER", "How to read 01/02/03: dmy, mdy or ymd."),
    "unit": ("UNIT", "The unit of time. For dates, seconds to years: by default, days."),
    "ignore": ("COL", "A column to leave out. May be repeated."),
    "covariates": ("COL", "A column that is only a covariate. May be repeated."),
    "as_written": ("COL", "A column whose doubted values are right. May be repeated."),
    "where": ("COL=VALUE", "Keep only these rows; COL!=VALUE leaves them out. May be repeated."),
    "drop_missing": ("", "Leave out the rows that lack a value which is needed."),
    "decimal": ("MARK", "The decimal mark: . or ,"),
    "sheet": ("SHEET", "A workbook's sheet, by name or position."),
    "encoding": ("NAME", "A text file's code page, such as cp1251 or shift_jis."),
    "layout": ("KIND", "What rows of bare numbers are: list, table or column."),
}
"""Each keyword of `read`, with its placeholder and its help."""
_REPEATED = ("failed", "left_censored", "ignore", "covariates", "as_written", "where")
_KINDS: dict[str, Any] = {"warranty": float | None, **dict.fromkeys(_REPEATED, list[str] | None)}


def reads[F: Callable[..., None]](command: F) -> F:
    """Give a command the reading options, in place of its `**reading`."""
    signature = inspect.signature(command)
    parameters = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    left_out = NOT_OF_REPAIRS if command.__name__ == "repairs" else ()
    for name, (metavar, meaning) in ((k, v) for k, v in _OPTIONS.items() if k not in left_out):
        kind = _KINDS.get(name, str | None)
        option: Any = Annotated[kind, typer.Option(metavar=metavar, help=meaning)]
        if name == "drop_missing":
            option = Annotated[bool | None, typer.Option("--drop-missing", help=meaning)]
        parameters.append(Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=option))
    command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return command


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of `read` that were given among a command's options."""
    return {name: options[name] for name in _OPTIONS if options.get(name) not in (None, [], ())}
